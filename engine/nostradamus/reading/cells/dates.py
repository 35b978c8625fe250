"""One column as dates and times."""

import re
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from nostradamus.reading.cells.clocks import Clocks, clock_pattern, cut_clocks, without_clock
from nostradamus.reading.cells.date_cells import split_date
from nostradamus.reading.cells.days import NONE, Hints, evenness, lacks_years, order_matters, read_days
from nostradamus.reading.cells.zones import with_zone
from nostradamus.reading.common.context import Notes, quote
from nostradamus.reading.common.table import TEXT, Column
from nostradamus.utils import timestamps
from nostradamus.utils.timestamps import DAY, SECOND

_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d{1,6})?)?(?P<zone>Z|[-+]\d\d:\d\d)?)?")
_AMOUNT = re.compile(
    r"[-+(]?[1-9]\d{0,2}(([, '\xa0]\d{3})+\.\d+|([. '\xa0]\d{3})+,\d+|([,.]\d{3}){2,}|([ '\xa0]\d{3})+)\)?"
)
_EXCEL_1970 = 25569
_EPOCH_UNITS = {"seconds": SECOND, "milliseconds": 1000, "microseconds": 1, "nanoseconds": 0.001}


@dataclass(frozen=True)
class Times:
    wall: np.ndarray  # microseconds on the local clock; NONE where a row has no date
    grain: str  # year, half, quarter, month, week, day or time
    offsets: np.ndarray | None = None
    zoned: pd.DatetimeIndex | None = None  # the stamps themselves, if they came with a zone
    coarser: np.ndarray | None = None  # rows that name a longer period than the rest
    day_first: bool | None = None
    notes: Notes = field(default_factory=Notes)  # to be passed on if these times are used

    @property
    def valid(self) -> np.ndarray:
        return self.wall != NONE

    def stamps_at(self, rows: np.ndarray, notes: Notes) -> pd.DatetimeIndex:
        if self.zoned is not None:
            return timestamps.index(timestamps.elapsed(self.zoned[rows]), self.zoned.tz)
        if self.offsets is not None:
            return with_zone(self.wall[rows], self.offsets[rows], notes)
        return timestamps.index(self.wall[rows])


def looks_like_date(text: str) -> bool:
    """Whether a cell that is not a plain number could be a date, or a month or quarter without its year."""
    if _AMOUNT.fullmatch(text):
        return False
    date = without_clock(text)
    parts = split_date(text if date is None else date)
    if parts is None or (parts.unit == "roman" and not parts.numbers):
        return False
    lengths = [len(number) for number in parts.numbers]
    if parts.unit or len(lengths) == 1:
        return max(lengths, default=0) <= 4 if parts.unit else lengths[0] in (4, 6, 8)
    return max(lengths) <= 4 and (min(lengths) <= 2 or lengths in ([4, 4], [4, 3], [3, 4]))


def read_times(column: Column, hints: Hints) -> Times | None:
    """None if the cells are days of a month, or months, without a year."""
    if pa.types.is_timestamp(column.cells.type):
        ds = pd.DatetimeIndex(column.cells.to_pandas())
        return _from_wall(timestamps.local(ds), zoned=None if ds.tz is None else ds)
    return _read_iso(column) or _read_text(_with_years(column), hints)


def read_numeric_times(column: Column, values: np.ndarray, hints: Hints) -> Times | None:
    """Numbers that may be compact dates, years, spreadsheet serials or Unix times: the reading that fits best."""
    seen = values[np.isfinite(values)]
    if not len(seen):
        return None
    low, high = np.quantile(seen, [0.02, 0.98], method="nearest")
    readings: list[Times | None] = []
    whole_floats = not (seen % 1).any() and "." in column.sample[0]
    if (low >= 1000 and high < 1e14 and not 1e8 <= low < 1.8e9) or (column.is_text and 1 <= low <= high < 13):
        text = column if column.is_text and not whole_floats else replace(column, cells=_digits(values))
        readings.append(_read_text(text, hints))
    if 1000 <= low <= high < 2300 and (seen % 1).any():
        readings.append(_decimal_years(values))
    if 3000 <= low <= high < 80_000:
        readings.append(_counted(np.round((values - _EXCEL_1970) * 86_400), SECOND, "spreadsheet serial numbers"))
    for unit, size in _EPOCH_UNITS.items():
        if 1.5e8 * SECOND <= high * size < 4.2e9 * SECOND:
            readings.append(_counted(values, size, f"Unix time in {unit}, which is UTC"))
    found = [each for each in readings if each and each.valid.any()]
    return max(
        found, key=lambda each: (round(each.valid.mean(), 1), round(evenness(each.wall[each.valid]), 1)), default=None
    )


def _from_wall(wall: np.ndarray, **details: object) -> Times:
    wall = np.where((wall >= timestamps.EARLIEST) & (wall < timestamps.LATEST), wall, NONE)
    return Times(wall, "time" if (wall[wall != NONE] % DAY).any() else "day", **details)  # type: ignore[arg-type]


def _read_iso(column: Column) -> Times | None:
    """The fast way, for a column in which every cell is plain ISO 8601."""
    found = [_ISO.fullmatch(text) for text in column.sample]
    if not found or not all(found) or len(zones := {len(each["zone"] or "") for each in found if each}) > 1:
        return None
    cells, offsets, size = column.cells, None, zones.pop()
    if size:
        codes, suffixes = replace(column, cells=pc.utf8_slice_codeunits(cells, -size)).distinct
        if not all(re.fullmatch(r"Z|[-+](0\d|1[0-4]):[0-5]\d", each) for each in suffixes.to_pylist()):
            return None
        sizes = [pd.Timestamp(f"2000-01-01T00:00{each}").utcoffset().total_seconds() for each in suffixes.to_pylist()]
        cells, offsets = pc.utf8_slice_codeunits(cells, 0, -size), np.array([*sizes, np.nan])[codes] * SECOND
    try:
        wall = pc.cast(cells, pa.timestamp("us")).cast(pa.int64()).fill_null(NONE).to_numpy()
    except pa.ArrowInvalid:
        return None
    return _from_wall(wall, offsets=offsets)


def _read_text(column: Column, hints: Hints) -> Times | None:
    if pattern := clock_pattern(column.sample):
        clocks = cut_clocks(column.cells, pattern)
    else:
        codes, distinct = column.distinct
        clocks = Clocks(codes, distinct.to_pylist(), np.zeros(len(codes), np.int64), None)
    parts = [split_date(text) for text in clocks.dates]
    if lacks_years(parts) or not any(each and each.numbers for each in parts):
        return None
    notes = Notes()
    continental = hints.continental or "." in clocks.dates[0]
    varies = len(pd.unique(clocks.times[:1000])) > 1
    days = read_days(parts, clocks.dates, replace(hints, daily=hints.daily or varies, continental=continental), notes)
    day = np.append(days.days, NONE)[clocks.codes]
    valid = (day != NONE) & (clocks.times >= 0)
    wall = np.where(valid, np.where(valid, day, 0) * DAY + clocks.times, NONE)
    grain = "time" if (clocks.times > 0).any() else days.grain.removesuffix(" of year")
    day_first = days.style == "dmy" if order_matters(days, parts) else None
    return Times(wall, grain, clocks.offsets, None, np.append(days.coarser, False)[clocks.codes], day_first, notes)


def _with_years(column: Column) -> Column:
    """Statistical tables often write the year once, on or above its first month or quarter."""
    if not any(each and each.unit and not each.numbers for each in map(split_date, column.sample)):
        return column
    codes, distinct = column.distinct
    parts = [split_date(text) for text in distinct.to_pylist()]
    years = [next((number for number in each.numbers if len(number) == 4), None) if each else None for each in parts]
    year = pc.fill_null_forward(pa.array([*years, None], TEXT).take(codes % (len(parts) + 1)))
    lacking = np.array([*(bool(each and not each.numbers) for each in parts), False])[codes]
    completed = pc.binary_join_element_wise(column.cells, year, pa.scalar(" ", TEXT))
    return replace(column, cells=pc.coalesce(pc.if_else(lacking, completed, column.cells), column.cells))


def _digits(values: np.ndarray) -> pa.Array:
    cells = pa.array(np.where(np.abs(values) < 1e15, values, np.nan), from_pandas=True)
    return (cells if (values[np.isfinite(values)] % 1).any() else cells.cast(pa.int64())).cast(TEXT)


def _counted(values: np.ndarray, size: float, kind: str) -> Times:
    usable = np.abs(values) < timestamps.LATEST / size
    times = _from_wall(np.where(usable, np.round(np.where(usable, values, 0) * size).astype(np.int64), NONE))
    if times.valid.any():
        row = int(times.valid.argmax())
        first = timestamps.written(timestamps.naive(times.wall[[row]]))[0]
        times.notes.guess(f"The times were read as {kind}: the first is {first}.", "time_column")
    return times


def _decimal_years(values: np.ndarray) -> Times:
    """Such as 1958.2027, or R's 1949.083."""
    usable = (values >= 1) & (values < 9999)
    years = np.where(usable, values, 1970) - 1970
    gaps = np.diff(np.unique(years[usable]))
    if len(gaps) and np.median(gaps) < 0.06:
        start, end = (timestamps.first_day((np.floor(years).astype(np.int64) + ahead) * 12) for ahead in (0, 1))
        days = start + np.floor(years % 1 * (end - start) + 0.25).astype(np.int64)
    else:
        days = timestamps.first_day(np.floor(years * 12 + 0.12).astype(np.int64))
    times = _from_wall(np.where(usable, days * DAY, NONE))
    times.notes.guess(f"The times were read as years with a fraction, such as {quote(values[usable][-1])}.")
    return times
