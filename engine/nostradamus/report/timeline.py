"""How a series' times are written, and what its seasons are called."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from nostradamus.utils.formatting import count

_HOUR, _DAY = 3600, 86_400
_CYCLES = {"hour": _HOUR, "day": _DAY, "week": 7 * _DAY, "month": 30.44 * _DAY, "year": 365.25 * _DAY}
# The shortest step, in seconds, that each format suits. The codes are those of Plotly's d3-time-format.
_FORMATS = (
    (360 * _DAY, "%Y"),
    (88 * _DAY, "Q%q %Y"),
    (27 * _DAY, "%b %Y"),
    (5 * _DAY, "%-d %b %Y"),
    (22 * _HOUR, "%a %-d %b %Y"),
    (60, "%a %-d %b %Y, %H:%M"),
    (0, "%-d %b %Y, %H:%M:%S"),
)


def wall_clock(times: pd.Series) -> np.ndarray:
    """Times as the file's author read them: Plotly knows no time zones."""
    return (times.dt.tz_localize(None) if isinstance(times.dtype, pd.DatetimeTZDtype) else times).to_numpy()


def _written(time: pd.Timestamp, pattern: str) -> str:
    # strftime has no quarters, and its %-d is missing on Windows.
    return time.strftime(pattern.replace("%q", str(time.quarter)).replace("%-d", str(time.day)))


@dataclass(frozen=True)
class TimeAxis:
    times: pd.Series  # one series' ds, in order
    unit: str

    @property
    def dated(self) -> bool:
        return pd.api.types.is_datetime64_any_dtype(self.times)

    def _seconds_over(self, steps: int) -> float:
        recent = wall_clock(self.times.iloc[-steps - 200 :])
        if not self.dated or len(recent) < 2:
            return 0
        lag = min(steps, len(recent) - 1)
        return float(np.median((recent[lag:] - recent[:-lag]) / np.timedelta64(1, "s"))) * steps / lag

    @cached_property
    def pattern(self) -> str:
        step = self._seconds_over(1) or _DAY
        return next(pattern for shortest, pattern in _FORMATS if step >= shortest)

    def label(self, time: pd.Timestamp | int) -> str:
        return _written(pd.Timestamp(time), self.pattern) if self.dated else f"{self.unit} {time:,}"

    def cycle(self, period: int) -> str | None:
        """The calendar's name for so many steps, if it has one."""
        seconds = self._seconds_over(period)
        return next((name for name, length in _CYCLES.items() if abs(seconds / length - 1) < 0.03), None)

    def cycle_name(self, period: int) -> str:
        return self.cycle(period) or f"cycle of {count(period, self.unit)}"

    def phases(self, period: int) -> tuple[int, list[str]]:
        """The index, modulo the period, at which cycles begin, and a name for each step of a cycle."""
        cycle, numbered = self.cycle(period), [str(step + 1) for step in range(period)]
        if cycle in (None, "month") or len(self.times) < period:
            return 0, numbered
        last = pd.DatetimeIndex(wall_clock(self.times.iloc[-period:]))
        clock = last.hour * _HOUR + last.minute * 60 + last.second
        if cycle == "year":
            position, pattern = last.dayofyear * _DAY + clock, "Q%q" if period == 4 else "%-d %b"
            pattern = "%b" if period in (2, 3, 6, 12) else pattern
        elif cycle == "week":
            position, pattern = last.dayofweek * _DAY + clock, "%a" if period <= 7 else "%a %H:%M"
        else:
            position, pattern = (clock, "%H:%M") if cycle == "day" else (clock % _HOUR, ":%M")
        first = int(np.argmin(position))
        names = [_written(last[(first + step) % period], pattern) for step in range(period)]
        return (len(self.times) + first) % period, names if len(set(names)) == period else numbered
