"""Totals and stock: sums over stretches of the horizon, with their bands."""

from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from nostradamus.errors import InputError
from nostradamus.hierarchy.structure import Hierarchy
from nostradamus.models.base import Array
from nostradamus.options import Options, bound_columns
from nostradamus.planning import periods
from nostradamus.planning.inputs import so_far
from nostradamus.planning.paths import Names, Paths, Places
from nostradamus.record import Record
from nostradamus.utils import timestamps


class TotalsOptions(Options):
    target: float | None = None


class StockOptions(Options):
    lead_time: int = Field(ge=1)
    service_level: float = Field(95, gt=0, le=99.9)


def band_probabilities(levels: tuple[float, ...]) -> list[float]:
    """In the order of ``bound_columns``."""
    return [0.5 + side * level / 200 for level in levels for side in (-1, 1)]


def quantiles(draws: Array, probabilities: list[float]) -> Array:
    """A row for each row of draws. Each is a value that was drawn, so counts stay whole."""
    ranks = np.ceil(np.array(probabilities) * draws.shape[1] - 1e-9).astype(int) - 1
    return np.sort(draws, axis=1)[:, ranks]


def totals(record: Record, by: Any = None, target: float | None = None, series: Names = None) -> pd.DataFrame:
    paths, target = Paths.of(record), TotalsOptions.parse(target=target).target
    places, levels = paths.places(series), record.summary.options.levels
    ds = pd.Index(record.forecast["ds"])[(places[:, None] * paths.steps + np.arange(paths.steps)).ravel()]
    if by is None:
        firsts = np.arange(len(places)) * paths.steps
        table = pd.DataFrame({"ds": ds[firsts], "actual": 0.0, "complete": True})
    else:
        firsts, table = _by_period(record, paths, places, ds, by)
    owners, starts = places[firsts // paths.steps], firsts % paths.steps
    ends, actual = starts + np.diff(firsts, append=len(ds)), table["actual"].to_numpy()
    bands, chance = np.empty((len(firsts), 2 * len(levels))), np.empty(len(firsts))
    for rows, draws in paths.sums(owners, starts, ends):
        draws += actual[rows, None]
        bands[rows] = quantiles(draws, band_probabilities(levels))
        if target is not None:
            chance[rows] = (draws >= target).mean(axis=1)
    # An unfinished step is forecast whole, so its part is shown as recorded but not added again.
    begun = np.where(starts == 0, _so_far(record, paths)[owners], 0)
    table.insert(0, "unique_id", paths.traits["unique_id"].to_numpy()[owners])
    table["forecast"] = actual + np.add.reduceat(paths.mean[places].ravel(), firsts)
    table[bound_columns(levels)] = bands
    table["actual"] = actual + begun
    table["complete"] = table.pop("complete")
    return table if target is None else table.assign(chance=chance)


def _so_far(record: Record, paths: Paths) -> Array:
    assert record._dataset
    ids, nodes = paths.traits["unique_id"].to_numpy(), record._evidence.nodes
    if nodes is None:
        return so_far(record._dataset, ids)
    hierarchy = Hierarchy(nodes)
    return np.asarray(hierarchy.summing @ so_far(record._dataset, ids[hierarchy.sums :]))


def _by_period(record: Record, paths: Paths, places: Places, ds: pd.Index, by: Any) -> tuple[Places, pd.DataFrame]:
    """Where each series' periods begin in ``ds``, and for each its ds, actual and complete."""
    assert record._dataset
    calendar, history, steps = record._dataset._calendar, record._evidence.history, paths.steps
    offset = periods.offset_of(by, calendar)
    origin = int(timestamps.local(pd.Index(record.forecast["ds"])[::steps]).min())

    def period_of(dates: pd.Index) -> periods.Micros:
        return periods.starts_of(timestamps.local(dates), offset, origin)

    period = period_of(ds).reshape(-1, steps)
    firsts = np.flatnonzero(np.diff(period, prepend=period[:, :1] - 1))
    ids = paths.traits["unique_id"].to_numpy()[places]
    if len(places) < len(paths.mean):
        history = history[history["unique_id"].isin(ids)]
    begun = pd.Series(period[:, 0], ids).groupby(level=0).first()
    inside = period_of(pd.Index(history["ds"])) == history["unique_id"].map(begun).to_numpy()
    recorded = history[inside].groupby("unique_id")["y"].sum().reindex(ids, fill_value=0.0).to_numpy()
    following = period_of(calendar.future(ds[steps - 1 :: steps], 1))
    owner, start = firsts // steps, period.ravel()[firsts]
    return firsts, pd.DataFrame(
        {
            "ds": timestamps.like(ds, start, wall=True),
            "actual": np.where(firsts % steps == 0, recorded[owner], 0.0),
            "complete": start != following[owner],
        }
    )


def stock(record: Record, lead_time: int, service_level: float = 95, series: Names = None) -> pd.DataFrame:
    paths = Paths.of(record)
    if lead_time is None:
        raise InputError("Give the lead_time: the steps that an order takes to arrive.")
    asked, places = StockOptions.parse(lead_time=lead_time, service_level=service_level), paths.places(series)
    if asked.service_level < 50:
        raise InputError(f"The service level is a percentage from 50 to 99.9, such as 95, not {asked.service_level:g}.")
    if asked.lead_time > paths.steps:
        raise InputError(
            f"A lead time of {asked.lead_time:,} steps goes past the horizon, which is {record.summary.span}. "
            f"Forecast again with a horizon of {asked.lead_time:,} or more."
        )
    demand, enough = paths.mean[places, : asked.lead_time].sum(axis=1), np.empty(len(places))
    for rows, draws in paths.sums(places, np.zeros_like(places), np.full_like(places, asked.lead_time)):
        enough[rows] = quantiles(draws, [asked.service_level / 100])[:, 0]
    enough = np.maximum(enough, demand)
    ids = paths.traits["unique_id"].to_numpy()[places]
    return pd.DataFrame({"unique_id": ids, "demand": demand, "safety_stock": enough - demand, "reorder_point": enough})
