"""Rows that share a series and a stamp: copies of one reading, rival readings, or separate events."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nostradamus.reading.common.rows import Rows


@dataclass(frozen=True)
class Repeats:
    copies: np.ndarray  # rows with the stamp and the value of an earlier row
    rivals: np.ndarray  # rows with the stamp of an earlier row and a new value
    crowded: bool  # whether several rows to a stamp is the rule, as in a log of sales


def find_repeats(rows: Rows, fresh: np.ndarray) -> Repeats:
    if fresh.all():
        return Repeats(~fresh, ~fresh, crowded=False)
    stamp = np.cumsum(fresh) - 1
    copies = pd.DataFrame({"stamp": stamp, "y": rows.y}).duplicated().to_numpy()
    rivals = ~fresh & ~copies
    sizes = np.bincount(stamp)
    if rivals.sum() > max(0.2 * len(sizes), 1):
        first = rows.y[fresh][stamp[rivals]]
        revised = sizes.max() == 2 and (np.abs(rows.y[rivals] - first) <= 0.05 * np.abs(first)).mean() > 0.9
        return Repeats(copies, rivals, crowded=not revised)
    tallied = copies.sum() > 0.3 * len(sizes) and sizes.min() < sizes.max() and len(pd.unique(rows.y)) <= 3
    return Repeats(copies, rivals, crowded=bool(tallied))


def copied_events(rows: Rows, repeats: Repeats, details: Callable[[], np.ndarray]) -> np.ndarray:
    """Among events, the rows exported twice. Two sales of one amount on one day are not copies.

    ``details`` gives a key for each table row that sums up its other columns.
    """
    if not repeats.copies.any():
        return repeats.copies
    keys = details()[rows.source]
    twins = pd.DataFrame({"series": rows.series, "ds": rows.clock, "y": rows.y, "keys": keys}).duplicated().to_numpy()
    identified = len(pd.unique(keys)) >= 0.9 * (~twins).sum()  # such as by an order number
    beyond_chance = not repeats.crowded and twins.sum() > repeats.rivals.sum() and len(pd.unique(rows.y)) > 3
    return twins if identified or beyond_chance else np.zeros(len(rows), bool)
