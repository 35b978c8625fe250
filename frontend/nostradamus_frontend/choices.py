"""What the forms offer, in a planner's words."""

from functools import cache
from itertools import groupby
from typing import NamedTuple

from nostradamus.models.registry import MODELS, Entry


class Setting(NamedTuple):
    label: str
    values: dict[str, str]  # as REST takes them, and as people read them; none for a field that is typed in
    example: str = ""


READING = {
    "frequency": Setting(
        "Step",
        {
            "min": "Every minute",
            "5min": "Every 5 minutes",
            "15min": "Every 15 minutes",
            "30min": "Every 30 minutes",
            "h": "Hourly",
            "D": "Daily",
            "B": "Monday to Friday",
            "W": "Weekly",
            "MS": "Monthly",
            "QS": "Quarterly",
            "YS": "Yearly",
        },
    ),
    "aggregate": Setting(
        "Rows in one step",
        {
            "sum": "Add them up",
            "mean": "Average them",
            "median": "Take the median",
            "min": "Take the lowest",
            "max": "Take the highest",
            "first": "Take the first",
            "last": "Take the last",
            "count": "Count them",
            "distinct": "Count the different ones",
        },
    ),
    "fill": Setting("Gaps", {"interpolate": "Estimate them", "previous": "Repeat the last value", "zero": "Mean zero"}),
    "unfinished": Setting("The last period", {"true": "Is still under way", "false": "Is whole"}),
    "common_end": Setting("Forecast each series", {"true": "From the file's end", "false": "From its last value"}),
    "day_first": Setting("01/02 means", {"true": "1 February", "false": "January 2"}),
    "decimal": Setting("Decimal mark", {".": "Point: 1,234.5", ",": "Comma: 1.234,5"}),
    "missing_values": Setting("Cells that mean no value", {}, "Such as -999; n/a"),
    "header_row": Setting("Row of the headings", {}, "0 for none"),
    "separator": Setting(
        "Between cells",
        {",": "Comma", ";": "Semicolon", "tab": "Tab", "space": "Spaces", "|": "Bar", "none": "Nothing"},
    ),
    "encoding": Setting(
        "Text encoding",
        {
            "utf-8": "UTF-8",
            "utf-16": "UTF-16",
            "cp1252": "Western European",
            "cp1250": "Central European",
            "cp1251": "Cyrillic",
            "cp932": "Japanese",
            "gb18030": "Simplified Chinese",
            "big5": "Traditional Chinese",
            "cp949": "Korean",
        },
    ),
}

# A column's role: the reading option that lists it, and its name for people.
ROLES = {
    "time": ("time_column", "Dates"),
    "target": ("target", "Forecast this"),
    "id": ("id_columns", "Names the series"),
    "known": ("known_covariates", "Helps, known ahead"),
    "past": ("past_covariates", "Helps, past only"),
    "unused": ("", "Not used"),
}

QUESTIONS = {"what": "Forecast", "per": "Per", "split": "Split by", "time": "Dated by"}

TUNERS = {"bayesian": "Bayesian search", "genetic": "Genetic algorithm", "grid": "Grid search"}

PRESETS = {
    "fast": "A few quick models, with no search",
    "balanced": "Searches many models and combines the best",
    "best": "A longer search that also trains networks. Helps most with many series",
    "paper": "The Nostradamus paper's protocol: one winner",
}


@cache
def countries() -> dict[str, str]:
    """The countries whose public holidays are known, by code, in the order of their names."""
    from babel import Locale
    from holidays.registry import COUNTRIES

    names = Locale("en").territories
    known = {entry[1]: names.get(entry[1], entry[0]) for entry in COUNTRIES.values()}
    return dict(sorted(known.items(), key=lambda country: country[1].replace("Å", "A")))


def regions(country: str) -> dict[str, str]:
    """The regions of a country that have holidays of their own, by the code that the option takes."""
    import holidays

    if country not in countries():
        return {}
    known = holidays.country_holidays(country)
    # Of a region's aliases, the longest is its name.
    names = {code: name for name, code in sorted(known.subdivisions_aliases.items(), key=lambda alias: len(alias[0]))}
    found = {
        f"{country}-{code}": names.get(code, code) for code in known.subdivisions if code.isupper() or code.isdigit()
    }
    return dict(sorted(found.items(), key=lambda region: region[1]))


def model_families() -> list[tuple[str, list[Entry]]]:
    order = list(dict.fromkeys(entry.family for entry in MODELS.values()))
    entries = sorted(MODELS.values(), key=lambda entry: order.index(entry.family))
    return [
        (family.replace("plugin", "plug-ins"), list(members))
        for family, members in groupby(entries, lambda entry: entry.family)
    ]
