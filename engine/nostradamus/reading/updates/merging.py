"""Old and new records as one history: which old ones the new ones replace."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from nostradamus.reading.common.context import Notes, count
from nostradamus.reading.common.rows import clock_of
from nostradamus.reading.grid.placing import ADDING, Rule
from nostradamus.utils import timestamps
from nostradamus.utils.timestamps import DAY

_STAMP = ["series", "ds"]


class Merged(NamedTuple):
    records: pd.DataFrame
    added: int  # new values that take no old one's place
    replaced: int  # old values that gave way
    changed: int  # those of them that did not come again as they were


def merge(old: pd.DataFrame, new: pd.DataFrame, rule: Rule, notes: Notes) -> Merged:
    """Both tables have the columns series, ds, y, order and summed, and perhaps covariates."""
    totals, old = old[old["summed"]], old[~old["summed"]]
    superseded = 0
    if len(totals):
        remaining, new = _against_totals(totals, new, rule, notes)
        totals, superseded = remaining, len(totals) - len(remaining)
    values = new[new["y"].notna()]
    if rule.events:
        gone, new = _replaced_events(old, values), values
    else:  # a blank cell takes nothing away
        gone = _among(old, values, _STAMP) | (old["y"].isna().to_numpy() & _among(old, new, _STAMP))
        new = new[new["y"].notna().to_numpy() | ~_among(new, old[~gone], _STAMP)]
    replaced = old[gone & old["y"].notna().to_numpy()]
    changed = int((~_matched(replaced, values)).sum())
    records = pd.concat([each for each in (totals, old[~gone], new) if len(each)], ignore_index=True)
    return Merged(records, max(len(values) - len(replaced), 0), len(replaced) + superseded, changed + superseded)


def _among(rows: pd.DataFrame, others: pd.DataFrame, keys: list[str]) -> np.ndarray:
    return np.asarray(pd.MultiIndex.from_frame(rows[keys]).isin(pd.MultiIndex.from_frame(others[keys])))


def _matched(rows: pd.DataFrame, others: pd.DataFrame) -> np.ndarray:
    """Mark the rows that have an equal among the others. Each of those is the equal of one row only."""
    keys = [*_STAMP, "order", "y"]
    rows, others = (each.assign(nth=each.groupby(keys).cumcount()) for each in (rows, others))
    return _among(rows, others, [*keys, "nth"])


def _replaced_events(old: pd.DataFrame, new: pd.DataFrame) -> np.ndarray:
    """Mark the old events in the stretch that the new ones cover, for the series that they have."""
    if not len(old) or not len(new):
        return np.zeros(len(old), bool)
    clock, fresh = (clock_of(pd.Index(each["ds"])) for each in (old, new))
    gone = (clock >= fresh.min()) & (clock <= fresh.max()) & old["series"].isin(new["series"]).to_numpy()
    if isinstance(old["ds"].iloc[0], pd.Timestamp):
        days, covered = (timestamps.local(pd.Index(each["ds"])) // DAY for each in (old, new))
        active = np.unique(days[gone])
        if np.isin(active, covered).sum() < 0.8 * len(active):  # late entries, not an export of the whole stretch
            reach = pd.Series(fresh).groupby(covered).agg(["min", "max"])
            places = reach.index.get_indexer(days)
            gone &= (
                (places >= 0) & (clock >= reach["min"].to_numpy()[places]) & (clock <= reach["max"].to_numpy()[places])
            )
    # An export may be cut among rows that share a stamp, as all of a day's do in a log without times.
    for edge in {fresh.min(), fresh.max()}:
        places = np.flatnonzero(gone & (clock == edge))
        before, after = old.iloc[places], new[fresh == edge]
        missing, extra = ~_matched(before, after), after[~_matched(after, before)]
        corrected = before["order"].isin(extra["order"]).to_numpy()
        if edge == fresh.min() == clock.max() and len(places):
            if before["order"].any():  # the first new order may be the rest of the last old one
                corrected &= not (missing.all() and fresh.max() > edge)
            elif missing[0] and (missing.sum() != len(extra) or fresh.max() > edge):
                corrected &= False
        gone[places[missing & ~corrected]] = False
    return gone


def _against_totals(
    totals: pd.DataFrame, new: pd.DataFrame, rule: Rule, notes: Notes
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Settle the periods of which only the total is kept. Return the totals that stand, and the new rows to add."""
    totals, new = (each.assign(period=rule.periods(pd.Index(each["ds"]))) for each in (totals, new))
    keys = ["series", "period"]
    inside = new["ds"].array <= new[keys].merge(totals, "left", on=keys)["ds"].array
    again = (
        new[inside].groupby(keys)["y"].agg({"count": "count", "distinct": "nunique"}.get(rule.aggregate or "", "sum"))
    )
    sums = again.reindex(pd.MultiIndex.from_frame(totals[keys])).to_numpy(float)
    # At either end the new rows may be only a part of the period, which a smaller sum gives away.
    at_edge = totals["period"].isin([new["period"].min(), new["period"].max()]).to_numpy()
    partial = at_edge & (sums < totals["y"].to_numpy() * (1 - 1e-9)) & (rule.aggregate in ADDING)
    if partial.any():
        first = timestamps.written(pd.Index(totals["period"][partial]))[0]
        notes.warn(
            f"{count(partial.sum(), 'total', 'were')} kept, as the rows seem to cover only a part of the period (first"
            f" at {first}), and its own rows were not stored. To correct it, send an export that starts earlier."
        )
    new = new[~(inside & _among(new, totals[partial], keys))]
    return totals[np.isnan(sums) | partial].drop(columns="period"), new.drop(columns="period")
