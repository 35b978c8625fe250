"""A calendar in words, its gaps, and a horizon that suits it."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from nostradamus.calendar import Calendar, Counted, Monthly, Opening
from nostradamus.reading.common.context import Notes, count, listing, quote
from nostradamus.reading.grid.even import Layout
from nostradamus.understood import Fill
from nostradamus.utils import timestamps
from nostradamus.utils.timestamps import DAY, MINUTE

_DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_ADVERBS = {"hour": "hourly", "day": "daily", "week": "weekly", "month": "monthly"}
_ADVERBS |= {"quarter": "quarterly", "year": "yearly"}
_HORIZONS = {"hour": 48, "day": 28, "business day": 20, "week": 13, "month": 12, "quarter": 8, "year": 5}
_FILLS = {"interpolate": "a value between its neighbours", "previous": "the value before it", "zero": "zero"}


def step_in_words(calendar: Calendar) -> str:
    if isinstance(calendar, Counted):
        return "numbered steps, without dates"
    unit = calendar.unit.replace("open ", "").replace("business ", "")
    text = _ADVERBS.get(unit, f"every {unit}")
    if isinstance(calendar, Opening):
        return ", ".join([text, *_open_times(calendar)])
    return text + _anchor(calendar) if isinstance(calendar, Monthly) else text


def _open_times(calendar: Opening) -> list[str]:
    days = sorted({slot // DAY for slot in calendar.slots})
    times = sorted({slot % DAY for slot in calendar.slots})
    parts = []
    if len(days) < 7:
        run = len(days) > 2 and days[-1] - days[0] == len(days) - 1
        parts.append(f"{_DAYS[days[0]]} to {_DAYS[days[-1]]}" if run else listing(_DAYS[day] for day in days))
    if len(times) < DAY // calendar.step:
        clock = [f"{time // MINUTE // 60:02}:{time // MINUTE % 60:02}" for time in times]
        run = times[-1] - times[0] == (len(times) - 1) * calendar.step
        parts.append(f"{clock[0]} to {clock[-1]}" if run else f"at {listing(dict.fromkeys(clock), 4)}")
    if len(set(Counter(slot // DAY for slot in calendar.slots).values())) > 1:
        parts.append("with shorter hours on some days")
    return parts


def _anchor(calendar: Monthly) -> str:
    if calendar.anchor == "own" or (calendar.anchor, calendar.days) == ("day", (1,)):
        return ""
    noun = {"day": "day", "business": "business day", "weekday": _DAYS[calendar.weekday]}[calendar.anchor]
    return f", on the {listing(map(_ordinal, calendar.days))} {noun} of the month"


def _ordinal(number: int) -> str:
    if number in (-1, 31):
        return "last"
    return f"{number}{'th' if number // 10 == 1 else {1: 'st', 2: 'nd', 3: 'rd'}.get(number % 10, 'th')}"


def note_step(calendar: Calendar, notes: Notes) -> None:
    if isinstance(calendar, Opening):
        text = (
            f"The data runs {step_in_words(calendar)}. Other times never occur, so they count as closed, not missing."
        )
        notes.guess(text, "frequency")
    elif not isinstance(calendar, Counted):
        notes.guess(f"The data runs {step_in_words(calendar)}.", "frequency")


def extent(layout: Layout, ahead: pd.DataFrame, fill: Fill, notes: Notes) -> dict[str, Any]:
    """Return the fields of Understood that change as rows are added."""
    grid, ds = layout.grid, pd.Index(layout.frame["ds"])
    first, last = timestamps.written(ds[[ds.argmin(), ds.argmax()]])
    return {
        "rows": len(ds),
        "series": len(grid.names),
        "first": first,
        "last": last,
        "gaps": _note_gaps(layout.frame, len(grid.names) > 1, fill, notes),
        "suggested_horizon": steps_ahead(ahead, len(grid.names)) or _suggest_horizon(grid.calendar, grid.lengths),
    }


def steps_ahead(ahead: pd.DataFrame, series: int) -> int:
    """How far the known covariates reach for every series."""
    steps = ahead["unique_id"].value_counts() if len(ahead) else ()
    return int(min(steps)) if len(steps) == series else 0


def _note_gaps(frame: pd.DataFrame, many: bool, fill: Fill, notes: Notes) -> int:
    missing = np.flatnonzero(np.isnan(frame["y"].to_numpy()))
    if len(missing):
        place = timestamps.written(pd.Index(frame["ds"].iloc[missing[:1]]))[0]
        if many:
            place += f" in {quote(frame['unique_id'].iloc[missing[0]])}"
        share = len(missing) / len(frame)
        text = (
            f"{count(len(missing), 'step', 'have')} no value (of {len(frame):,}; first at {place})."
            f" In a gap, models see {_FILLS[fill]}; gaps are never scored."
        )
        if share > 0.2 and fill != "zero":
            notes.warn(f"{text} If a missing row means that nothing happened, set fill to zero.", "fill")
        else:
            notes.repair(text, "fill")
    return len(missing)


def _suggest_horizon(calendar: Calendar, lengths: np.ndarray) -> int:
    """A stretch that people plan over, but at most a third of a typical series."""
    usual = _HORIZONS.get(calendar.unit)
    if usual is None:
        cycles = [season for season in calendar.seasons if 12 <= season <= 300]
        usual = cycles[-1] if cycles else 12
    return max(1, min(usual, int(np.median(lengths)) // 3))
