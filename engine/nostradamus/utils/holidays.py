"""A country's holidays by name: the statutory ones, and those that it keeps by custom."""

import re
from collections.abc import Iterable
from datetime import date, timedelta
from functools import lru_cache
from typing import Any

from dateutil.easter import easter

from nostradamus.errors import InputError

CUSTOMARY = ("optional", "unofficial", "de_facto", "bank", "half_day")
DAY_IN_LIEU = "Day off in lieu"
_IN_LIEU = re.compile(r"observed|substitut|in lieu|day off|bridge", re.IGNORECASE)
_EPOCH = date(1970, 1, 1)


def holidays_of(code: str, years: Iterable[int] = (), **options: Any) -> Any:
    import holidays

    country, _, region = code.upper().partition("-")
    if not country.isalpha() or len(country) not in (2, 3):
        country = "??"
    try:
        return holidays.country_holidays(country, subdiv=region or None, years=years, expand=False, **options)
    except NotImplementedError:
        raise InputError(
            f"No holidays are known for {code!r}. Give an ISO country code such as BR or US, or a region such as DE-BY."
        ) from None


def _trading_days(year: int) -> dict[date, str]:
    """Days that move trade in many countries and are in few statutes. Where they do nothing, they cost nothing."""
    black_friday = date(year, 11, 23) + timedelta((4 - date(year, 11, 23).weekday()) % 7)
    return {
        easter(year) - timedelta(48): "Carnival Monday",
        easter(year): "Easter Sunday",
        black_friday: "Black Friday",
        date(year, 12, 24): "Christmas Eve",
        date(year, 12, 31): "New Year's Eve",
    }


@lru_cache(maxsize=512)
def _named_days(code: str, year: int) -> dict[date, str]:
    known = holidays_of(code)
    language = "en_US" if "en_US" in known.supported_languages else None
    customary = [name for name in CUSTOMARY if name in known.supported_categories]
    days = _trading_days(year)
    for categories in (customary, None) if customary else (None,):
        for day, names in holidays_of(code, [year], categories=categories, language=language).items():
            if own := [name for name in names.split("; ") if not _IN_LIEU.search(name)]:
                days[day] = own[0]
            else:
                days.setdefault(day, DAY_IN_LIEU)
    return days


def named_days(code: str, first: int, last: int) -> dict[int, str]:
    """Return the holidays of the years around days ``first`` to ``last``, in order. Days are counted from 1970."""
    years = range(max(1970 + (first - 31) // 365 - 1, 1900), min(1970 + (last + 31) // 365 + 1, 2200) + 1)
    days = {(day - _EPOCH).days: name for year in years for day, name in _named_days(code, year).items()}
    return dict(sorted(days.items()))
