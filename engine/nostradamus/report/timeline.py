"""How a series' times are written, and what its seasons are called."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from nostradamus.utils import timestamps
from nostradamus.utils.formatting import count
from nostradamus.utils.timestamps import DAY, HOUR, MINUTE, WEEK, YEAR

Zoom = tuple[np.datetime64, np.datetime64] | tuple[float, float]  # on the local clock, or in steps
_CYCLES = {"hour": HOUR, "day": DAY, "week": WEEK, "month": YEAR / 12, "year": YEAR}
# The shortest step that each format suits. The codes are those of Plotly's d3-time-format.
_FORMATS = (
    (360 * DAY, "%Y"),
    (88 * DAY, "Q%q %Y"),
    (27 * DAY, "%b %Y"),
    (5 * DAY, "%-d %b %Y"),
    (22 * HOUR, "%a %-d %b %Y"),
    (MINUTE, "%a %-d %b %Y, %H:%M"),
    (0, "%-d %b %Y, %H:%M:%S"),
)


def wall_clock(times: pd.Series) -> np.ndarray:
    """Times as the file's author read them: Plotly knows no time zones."""
    return (times.dt.tz_localize(None) if isinstance(times.dtype, pd.DatetimeTZDtype) else times).to_numpy()


def written(time: pd.Timestamp, pattern: str) -> str:
    # strftime has no quarters, and its %-d is missing on Windows.
    return time.strftime(pattern.replace("%q", str(time.quarter)).replace("%-d", str(time.day)))


@dataclass(frozen=True)
class TimeAxis:
    times: pd.Series  # one series' ds, in order
    unit: str
    view: str = ""  # the ends of a zoomed axis as Plotly writes them, with a comma between

    @property
    def dated(self) -> bool:
        return pd.api.types.is_datetime64_any_dtype(self.times)

    @cached_property
    def zoom(self) -> Zoom | None:
        try:
            first, last = self.view.split(",")
            return (
                (np.datetime64(first, "ms"), np.datetime64(last, "ms")) if self.dated else (float(first), float(last))
            )
        except ValueError:
            return None

    @cached_property
    def step(self) -> float:
        """In microseconds; 0 without dates."""
        return self._length_of(1)

    def _length_of(self, steps: int) -> float:
        recent = wall_clock(self.times.iloc[-steps - 200 :])
        if not self.dated or len(recent) < 2:
            return 0
        lag = min(steps, len(recent) - 1)
        return float(np.median((recent[lag:] - recent[:-lag]) / np.timedelta64(1, "us"))) * steps / lag

    @cached_property
    def pattern(self) -> str:
        step = self.step or DAY
        return next(pattern for shortest, pattern in _FORMATS if step >= shortest)

    def label(self, time: pd.Timestamp | int) -> str:
        if not self.dated:
            return f"{self.unit} {time:,}"
        time = pd.Timestamp(time)
        # When the clocks go back, an hour comes twice.
        twice = time.tz and time.tz_localize(None).tz_localize(time.tz, ambiguous="NaT") is pd.NaT
        return written(time, self.pattern + " %Z" * bool(twice and "%H" in self.pattern))

    def cycle(self, period: int) -> str | None:
        """The calendar's name for so many steps, if it has one."""
        span = self._length_of(period)
        return next((name for name, length in _CYCLES.items() if abs(span / length - 1) < 0.03), None)

    def cycle_name(self, period: int) -> str:
        return self.cycle(period) or f"cycle of {count(period, self.unit)}"

    def phases(self, period: int) -> tuple[int, list[str]]:
        """The index, modulo the period, at which cycles begin, and a name for each step of a cycle."""
        cycle, numbered = self.cycle(period), [str(step + 1) for step in range(period)]
        if cycle in (None, "month") or len(self.times) < period:
            return 0, numbered
        last = pd.DatetimeIndex(wall_clock(self.times.iloc[-period:]))
        clock = timestamps.local(last) % DAY
        if cycle == "year":
            position, pattern = last.dayofyear.to_numpy(np.int64) * DAY + clock, "Q%q" if period == 4 else "%-d %b"
            pattern = "%b" if period in (2, 3, 6, 12) else pattern
        elif cycle == "week":
            position, pattern = last.dayofweek.to_numpy(np.int64) * DAY + clock, "%a" if period <= 7 else "%a %H:%M"
        else:
            position, pattern = (clock, "%H:%M") if cycle == "day" else (clock % HOUR, ":%M")
        first = int(np.argmin(position))
        names = [written(last[(first + step) % period], pattern) for step in range(period)]
        return (len(self.times) + first) % period, names if len(set(names)) == period else numbered
