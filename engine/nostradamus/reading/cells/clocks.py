"""Times of day, and the offsets from UTC that follow them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nostradamus.reading.common.table import TEXT, without_empty
from nostradamus.utils.timestamps import DAY, HOUR, MINUTE, SECOND

_DATE = r"\d{1,4}[-/.]\w{1,9}[-/.]\d{1,4}"
# Each has the groups before, h, m, s and after, and is read by both Python and Arrow. Seconds may have a fraction.
_PATTERNS = [
    r"^(?P<before>(?:.*?\D)??)(?P<h>\d\d?):(?P<m>\d\d?)(?::(?P<s>\d\d?(?:[.,]\d+)?))?(?P<after>.*)$",
    r"^(?P<before>(?:.*?\D)??)(?P<h>\d\d?) ?[h时時시] ?(?P<m>\d\d?)?[m分분]?(?P<s>\d\d?)?[s秒초]?(?P<after>)$",
    r"^(?P<before>(?:.*?\D)??)(?P<h>\d\d?)(?:\.(?P<m>\d\d))?(?P<s>)(?P<after> ?[AaPp]\.? ?[Mm]\b.*)$",
    rf"^(?P<before>{_DATE}[ T_]+)(?P<h>\d\d?)(?:[-.]?(?P<m>\d\d))?(?:[-.]?(?P<s>\d\d))?(?P<after>(?:[ Z+].*)?)$",
    r"^(?P<before>\d{8}[ T_:-]?)(?P<h>\d\d)(?P<m>\d\d)?(?P<s>\d\d)?(?P<after>(?:[ Z+-].*)?)$",
    r"^(?P<before>)(?P<h>\d\d)(?P<m>\d\d)(?P<s>)(?P<after> ?(?:UTC|GMT|Z))$",
]
_COMPILED = [re.compile(pattern, re.ASCII) for pattern in _PATTERNS]
_HALF_DAY = re.compile(r"(?<![a-z])([ap])\.? ?m\b\.?|(上午|午前|오전)|(下午|午後|오후)", re.IGNORECASE)
_OFFSET = re.compile(r"^ ?(?:(?:UTC|GMT) ?)?([-+−])(\d\d?)(?::?(\d\d))?(?![\d:])")
_ZONE_NAME = re.compile(r"^ ?([A-Z]{1,4})\b")
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2}
_ZONES |= {"EET": 2, "EEST": 3, "MSK": 3, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11, "BRT": -3, "BRST": -2}
_ZONES |= {"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}


@dataclass(frozen=True)
class Clocks:
    """A column's cells, cut into the date and the time of day."""

    codes: np.ndarray  # for each row, the place of its date among `dates`; -1 if blank
    dates: list[str]
    times: np.ndarray  # microseconds after midnight; negative if there is no such time
    offsets: np.ndarray | None  # microseconds; NaN where a cell has none


def clock_pattern(sample: Sequence[str]) -> str | None:
    shares = {each.pattern: sum(bool(each.match(text[:80])) for text in sample) for each in _COMPILED}
    best = max(shares, key=shares.__getitem__)
    return best if shares[best] else None


def without_clock(text: str) -> str | None:
    """What is left of a cell without its time of day; None if it has none."""
    for pattern in _COMPILED if len(text) < 80 else ():
        if (found := pattern.match(text)) and int(found["h"]) <= 24:
            return _surroundings(found["before"], found["after"])[0]
    return None


def cut_clocks(cells: pa.Array, pattern: str) -> Clocks:
    found = pc.extract_regex(cells, pattern)
    before, hours, minutes, seconds, after = found.flatten()
    joined = pc.binary_join_element_wise(before, after, pa.scalar("\x1f", TEXT))
    encoded = pc.coalesce(joined, cells).dictionary_encode()  # a cell without a time is at midnight
    codes = encoded.indices.fill_null(-1).to_numpy().astype(np.int64)
    around = [_surroundings(*text.partition("\x1f")[::2]) for text in encoded.dictionary.to_pylist()]
    places: dict[str, int] = {}
    date_of = np.array([*(places.setdefault(date, len(places)) for date, _, _ in around), -1])
    afternoon = np.array([*(each[1] for each in around), np.nan])[codes]
    offsets = np.array([*(each[2] for each in around), np.nan])[codes]

    hour, minute, second = (_numbers(each) for each in (hours, minutes, pc.replace_substring(seconds, ",", ".")))
    hour = np.where(np.isnan(afternoon) | (hour > 12), hour, hour % 12 + 12 * afternoon)
    times = np.round(hour * HOUR + minute * MINUTE + second * SECOND).astype(np.int64)
    times[(times > DAY) | (minute > 59) | (second >= 61)] = -1
    return Clocks(date_of[codes], list(places), times, None if np.isnan(offsets).all() else offsets)


def _numbers(cells: pa.Array) -> np.ndarray:
    return pc.cast(without_empty(cells), pa.float64()).fill_null(0).to_numpy()


def _surroundings(before: str, after: str) -> tuple[str, float, float]:
    """The date; 1 for the afternoon, 0 for the morning; and the offset. The last two may be NaN."""
    after = re.split(r" ?[-–~] ?(?=\d\d?[:./]\d\d? ?[ap]m)| [-–~] | to |^[–~]", after, maxsplit=1, flags=re.I)[0]
    afternoon, offset = np.nan, np.nan
    if half := _HALF_DAY.search(after) or _HALF_DAY.search(before):
        afternoon = float(bool(half[3]) or (half[1] or "").lower() == "p")
        before, after = _HALF_DAY.sub("", before), _HALF_DAY.sub("", after).lstrip()
    if zone := _OFFSET.match(after):
        hours = int(zone[2]) + int(zone[3] or 0) / 60
        offset = (hours if zone[1] == "+" else -hours) * HOUR if hours <= 15 else np.nan
    elif (zone := _ZONE_NAME.match(after)) and zone[1] in _ZONES:
        offset = _ZONES[zone[1]] * HOUR
    year = re.search(r"(?<![-+\d])\d{4}$", after[zone.end() :] if zone else after)  # as in "Mon Jan 2 15:04:05 2006"
    rest = after if not before and not zone and re.search(r"\d[-/.]\w+[-/.]\d", after) else year[0] if year else ""
    return f"{re.sub(r'(?<=[0-9])T$', '', before).rstrip(' ,_:@-')} {rest}".strip(), afternoon, offset
