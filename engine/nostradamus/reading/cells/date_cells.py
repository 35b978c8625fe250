"""One cell as a date. Its numbers get their meaning from a style, which is chosen for the whole column."""

import re
from typing import NamedTuple

from nostradamus.reading.cells.date_words import FILLERS, MARKERS, ROMAN, month_of, weekday_of
from nostradamus.reading.common.words import fold

ORDERS = ("dmy", "mdy", "ymd")
# Ways to read a year and one more number, such as 2019/20, 2019-07 or 201907, likeliest first.
PAIRINGS = ("fiscal", "month", "padded", "quarter", "half", "week", "day of year")

_PLAIN = re.compile(r"(\d{1,4})[-/.](\d\d?)[-/.](\d{1,4})", re.ASCII)
_ASIDES = re.compile(r"\(.*?\)|\[.*?\]|[¹²³⁰⁴-⁹]|^=| \d\)$|.曜日|(?:星期|周)[一二三四五六日天]")
_RANGE = re.compile(r" (?:-|–|to|a|al|bis|au) |[~–]|(?<=\d{4}-\d\d-\d\d)/")
_WEEK_OF = re.compile(r"^w(?:[/.] ?[ecbso]\.?|[ecb])(?![a-z])[ :]*|^(?:week|wk)\.? (?:end|beg|comm)\w*[.:]+ ?")
_ERAS = {
    "令和": 2018,
    "平成": 1988,
    "昭和": 1925,
    "大正": 1911,
    "民國": 1911,
    "民国": 1911,
    "r": 2018,
    "h": 1988,
    "s": 1925,
}
_ERA = re.compile(rf"({'|'.join(_ERAS)}) ?(元|\d{{1,3}})(?= ?年|[./]\d\d?(?!\d))")
_TAIWANESE = re.compile(r"1[01]\d(年|/\d\d/\d\d$)")
_CENTURIES = ("18", "19", "20")
_SIZES = {"month": 12, "quarter": 4, "half": 2, "week": 53, "half or week": 53, "roman": 12}


class Parts(NamedTuple):
    numbers: tuple[str, ...]  # the groups of digits that no word explains
    unit: str = ""  # what a name or a marker says: month, quarter, half, week, "half or week" or roman
    position: int = 0  # which month, quarter, half or week


class Date(NamedTuple):
    year: str  # two or four digits
    grain: str  # year, half, quarter, month, week, day, or "day of year"
    position: int = 1  # which of those in the year; for a day, its month
    day: int = 1


def split_date(text: str) -> Parts | None:
    if plain := _PLAIN.fullmatch(text):
        return Parts(plain.groups())
    if len(text) > 70:
        return None
    text = _in_common_era(_WEEK_OF.sub("", fold(_ASIDES.sub(" ", text))))
    if len(ends := _RANGE.split(text)) == 2:  # a period is dated by its start
        start, end = map(_split, ends)
        if start and end and len(end.numbers) + bool(end.unit) == 3:
            if len(start.numbers) + bool(start.unit) == 3:
                return start
            if start.unit == end.unit == "month" and len(start.numbers) == 1 and len(end.numbers[-1]) == 4:
                year = int(end.numbers[-1]) - (start.position > end.position)
                return start._replace(numbers=(*start.numbers, str(year)))
    return _split(text)


def _in_common_era(text: str) -> str:
    """Rewrite a year of a Japanese era or of Taiwan's calendar, such as 令和2年 or R2.4.1."""
    found = _ERA.match(f"民國{text}" if _TAIWANESE.match(text) else text)
    if not found or (
        found[1] in "hs" and found[2] in "12" and text.count(".") + text.count("/") == 1
    ):  # H1/20 is a half
        return text
    return f"{_ERAS[found[1]] + (1 if found[2] == '元' else int(found[2]))}{found.string[found.end() :]}"


def _split(text: str) -> Parts | None:
    if re.search(r"[%$€£<>@:]|^#\d+$", text):
        return None
    tokens = re.findall(r"\d+|[^\W\d_]+", text)
    numbers = {place: str(int(token)).zfill(len(token)) for place, token in enumerate(tokens) if token.isdecimal()}
    dated = len(numbers) > 1 or (len(numbers) == 1 and len(tokens) > 2)  # enough for a weekday; SO-2023 is a code
    months, markers, romans = [], [], []
    for place, token in enumerate(tokens):
        if place in numbers or token in FILLERS:
            continue
        if token in MARKERS:
            markers.append(place)
        elif token in ROMAN:
            romans.append(ROMAN[token])
        elif month := month_of(token):
            months.append((month, token))
        elif not dated or weekday_of(token) is None:
            return None
    if len(numbers) > 3 or len(romans) > 1:
        return None
    if months:
        return _with_month(months, tuple(numbers.values()))
    for place in markers:
        unit = MARKERS[tokens[place]]
        if romans:
            return Parts(tuple(numbers.values()), unit, romans[0]) if romans[0] <= _SIZES[unit] else None
        if len(numbers) == 3 and (unit != "week" or len(tokens[place]) > 1):
            continue  # "week of 5/1/2020", or a weekday that looks like a marker
        sides = (place + 1, place - 1, place - 2) if tokens[place].isascii() else (place - 1, place + 1)
        for side in sides:
            if (
                len(numbers.get(side, "---")) <= (1 if _SIZES[unit] < 5 else 2)
                and 0 < int(numbers[side]) <= _SIZES[unit]
            ):
                index = int(numbers.pop(side))
                return Parts(tuple(numbers.values()), unit, index)
        return None
    if romans:
        return Parts(tuple(numbers.values()), "roman", romans[0])
    return Parts(tuple(numbers.values())) if numbers else None


def _with_month(months: list[tuple[int, str]], numbers: tuple[str, ...]) -> Parts | None:
    if len(numbers) > 2:
        return None
    if len(months) == 1 or (len(numbers) == 2 and weekday_of(months[0][1]) is not None):  # "mar" is also Tuesday
        return Parts(numbers, "month", months[-1][0])
    first, last = months[0][0], months[-1][0]  # "Nov-Jan 2020" starts in 2019
    if first > last and len(numbers) == 1 and len(numbers[0]) == 4:
        numbers = (str(int(numbers[0]) - 1),)
    return Parts(numbers, "month", first) if len(numbers) < 2 else None


def resolve(parts: Parts, style: str) -> Date | None:
    """The date under one of ORDERS or PAIRINGS. Whether that day exists is checked later."""
    if parts.unit:
        return _named(parts, style) if style in ORDERS else None
    numbers = parts.numbers
    if len(numbers) == 1:
        if len(numbers[0]) == 4:
            return Date(numbers[0], "year")
        numbers = _cut(numbers[0], style)
    if len(numbers) == 2:
        return _pair(*numbers, style=style)
    if len(numbers) != 3 or style not in ORDERS:
        return None
    fields = dict(zip("ymd" if len(numbers[0]) == 4 else style, numbers, strict=True))
    if len(fields["y"]) not in (2, 4) or len(fields["m"]) > 2 or len(fields["d"]) > 2:
        return None
    return Date(fields["y"], "day", int(fields["m"]), int(fields["d"]))


def _named(parts: Parts, style: str) -> Date | None:
    numbers, unit = parts.numbers, parts.unit
    if len(numbers) == 2:
        year, other = numbers if len(numbers[0]) == 4 or (style == "ymd" and len(numbers[1]) < 4) else numbers[::-1]
        if len(year) not in (2, 4):
            return None
        if unit in ("quarter", "half"):  # the fiscal year 2019/20
            return Date(year, unit, parts.position) if int(other) % 100 == (int(year) + 1) % 100 else None
        return Date(year, "week" if unit == "week" else "day", parts.position, int(other)) if len(other) < 3 else None
    return Date(numbers[0], unit, parts.position) if len(numbers) == 1 and len(numbers[0]) in (2, 4) else None


def _cut(digits: str, style: str) -> tuple[str, ...]:
    """Compact dates such as 20230102. A spreadsheet may have dropped a leading zero."""
    if style in PAIRINGS:
        if len(digits) not in (5, 6, 7):
            return ()
        if digits[:2] in _CENTURIES:
            return digits[:4], digits[4:]
        return (digits[-4:], digits[:-4]) if digits[-4:-2] in _CENTURIES else ()
    if len(digits) == 8 and style == "ymd":
        return digits[:4], digits[4:6], digits[6:]
    if len(digits) == 6 or (len(digits) in (7, 8) and style != "ymd" and digits[-4:-2] in _CENTURIES):
        digits = digits.zfill(len(digits) + len(digits) % 2)
        return digits[:2], digits[2:4], digits[4:]
    return ()


def _pair(first: str, second: str, *, style: str) -> Date | None:
    if len(first) <= 2 and len(second) <= 2:
        if style in ORDERS:
            year, month = (first.zfill(2), second) if style == "ymd" else (second, first)
            return Date(year, "month", int(month)) if len(year) == 2 else None
        fiscal = style == "fiscal" and len(first) == 2 and second == f"{(int(first) + 1) % 100:02}"
        return Date(first, "year") if fiscal else None
    year, other = (first, second) if len(first) == 4 else (second, first)
    if len(year) != 4 or style in ORDERS:
        return None
    if style == "fiscal":
        return Date(year, "year") if other in (str(int(year) + 1), str(int(year) + 1)[2:]) else None
    if style == "padded":  # 2019.1 is October where a spreadsheet took 2019.10 for a number
        style, other = "month", other.ljust(2, "0")
    return (
        Date(year, style, int(other)) if len(other) <= (3 if style in ("day of year", "month", "week") else 2) else None
    )
