"""From local times with offsets to stamps in one time zone."""

import datetime as dt
import zoneinfo

import numpy as np
import pandas as pd
import pyarrow as pa

from nostradamus.reading.common.context import Notes
from nostradamus.utils import timestamps
from nostradamus.utils.timestamps import DAY, MINUTE

# Many zones change their clocks together. One that people know stands for each group.
_FAMILIAR = (
    *("Europe/Berlin", "Europe/London", "Europe/Athens", "America/New_York", "America/Chicago", "America/Denver"),
    *("America/Los_Angeles", "America/Sao_Paulo", "America/Santiago", "Australia/Sydney", "Pacific/Auckland"),
)


def stored_zone(name: str) -> dt.tzinfo:
    """The zone object that Parquet gives back, so that a stored dataset equals the original."""
    zone: dt.tzinfo = pa.array([0], pa.timestamp("us", name)).to_pandas().dt.tz
    return zone


def with_zone(wall: np.ndarray, offsets: np.ndarray, notes: Notes) -> pd.DatetimeIndex:
    if np.isnan(offsets).any():
        notes.warn("Some times have no offset from UTC; each was given that of the row before it.")
        offsets = pd.Series(offsets).ffill().bfill().fillna(0).to_numpy()
    offsets = offsets.astype(np.int64)
    elapsed = wall - offsets
    latest = int(offsets[elapsed.argmax()]) // MINUTE
    fixed = f"{'-' if latest < 0 else '+'}{abs(latest) // 60:02}:{abs(latest) % 60:02}" if latest else "UTC"
    if (offsets == offsets[0]).all():
        return timestamps.index(elapsed, stored_zone(fixed))
    if name := _matching_zone(elapsed, offsets):
        notes.guess(f"The offsets change as the clocks of {name} do, so the forecast follows that zone.")
        return timestamps.index(elapsed, stored_zone(name))
    if not (wall % DAY).any():
        notes.repair("The dates have differing offsets from UTC, which were dropped.")
        return timestamps.index(wall)
    notes.repair(f"The times have differing offsets from UTC. All are shown at the latest, {fixed}.")
    return timestamps.index(elapsed, stored_zone(fixed))


def _matching_zone(elapsed: np.ndarray, offsets: np.ndarray) -> str | None:
    order = np.argsort(elapsed, kind="stable")
    changes = np.flatnonzero(np.diff(offsets[order]))[:400]
    telling = order[np.concatenate([changes, changes + 1, [0, -1]])]
    if elapsed.min() < timestamps.start_of(1900) or elapsed.max() > timestamps.start_of(2200):
        return None
    moments = [(int(elapsed[row]) / timestamps.SECOND, dt.timedelta(microseconds=int(offsets[row]))) for row in telling]
    for group in (lambda: _FAMILIAR, lambda: sorted(name for name in zoneinfo.available_timezones() if "/" in name)):
        for name in group():
            zone = zoneinfo.ZoneInfo(name)
            if all(dt.datetime.fromtimestamp(moment, zone).utcoffset() == offset for moment, offset in moments):
                return name
    return None
