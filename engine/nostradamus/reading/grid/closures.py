"""Days and hours that never occur."""

import numpy as np
import pandas as pd

from nostradamus.calendar import Opening
from nostradamus.utils.timestamps import DAY, MONDAY, SECOND, WEEK


def find_opening(wall: np.ndarray, step: int) -> Opening | None:
    """The open slots of the week, if some others are absent more steadily than chance would explain."""
    if DAY % step or step < SECOND:
        return None
    ticks, phase = np.divmod(wall - MONDAY, step)
    if (phase != phase[0]).any():
        return None
    per_week = WEEK // step
    if np.bincount(ticks % per_week, minlength=per_week).all():
        return None
    ticks = pd.unique(ticks)
    seen = np.bincount(ticks % per_week, minlength=per_week).reshape(7, -1)
    # How often each slot could have occurred, in the weeks that have any data.
    slot = np.arange(per_week).reshape(7, -1)
    weeks = len(pd.unique(ticks // per_week))
    chances = weeks - (slot < ticks.min() % per_week) - (slot > ticks.max() % per_week)

    days_seen = np.bincount(pd.unique(ticks // seen.shape[1]) % 7, minlength=7)
    day_chances = np.maximum(chances.min(axis=1), days_seen)
    closed_days = _closed(days_seen, day_chances, least=2)
    if not days_seen[5:].any() and day_chances[5:].all() and days_seen[:5].sum() >= 0.8 * day_chances[:5].sum() > 4:
        closed_days[5:] = True  # one weekend is enough
    open_days = days_seen > 0
    closed_times = _closed(seen[open_days].sum(axis=0), chances[open_days].sum(axis=0), least=2)
    is_open = ~closed_days[:, None] & ~closed_times
    is_open[is_open] = ~_closed(seen[is_open], chances[is_open], least=3)  # such as Saturday afternoons
    if is_open.all() or is_open.sum() < 2:
        return None
    return Opening(step=step, slots=tuple((slot[is_open] * step + phase[0]).tolist()))


def _closed(seen: np.ndarray, chances: np.ndarray, least: int) -> np.ndarray:
    offered = chances[seen > 0].sum()
    miss_rate = (offered - seen.sum() + 1) / (offered + 2)
    return (seen == 0) & (chances >= least) & (miss_rate ** np.maximum(chances, 0) * min(len(seen), 50) < 0.05)
