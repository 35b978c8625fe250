"""A dataset with its sums as further series, all ending on the same date."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nostradamus.dataset import Dataset
from nostradamus.errors import InputError
from nostradamus.hierarchy.structure import Hierarchy
from nostradamus.notes import Note
from nostradamus.utils.formatting import count

# A series that stops this few steps early, or together with this share of all, is late and not discontinued.
LATE_STEPS, LATE_SHARE = 3, 0.25
MOST_ROWS = 200_000_000


def with_sums(dataset: Dataset, hierarchy: Hierarchy) -> tuple[Dataset, NDArray[np.bool_]]:
    """The dataset, in the order of the nodes, and for each row whether a missing part of it was guessed."""
    frame, summing = dataset.frame, hierarchy.summing
    series, ds = pd.factorize(frame["unique_id"])[0], pd.Index(frame["ds"])
    lengths = np.bincount(series)
    dates, ends = _common_dates(dataset, ds, lengths)
    reach = len(dates) - ends + lengths  # steps from each series' first date to the common end
    sizes = np.maximum.reduceat(reach[summing.indices], summing.indptr[:-1])
    if sizes.sum() > MOST_ROWS:
        raise InputError(f"With its sums the data would have over {MOST_ROWS:,} rows. Name fewer id_columns.")
    stops = sizes.cumsum()
    node = np.repeat(np.arange(len(sizes)), sizes)
    back = stops[node] - np.arange(len(node))  # 1 on the last date
    first = stops[hierarchy.sums] - sizes[hierarchy.sums]  # the first row that is not a sum's
    owner, own_back = node[first:] - hierarchy.sums, back[first:]
    given = np.flatnonzero(own_back > len(dates) - ends[owner])

    def added(values: NDArray[np.generic]) -> NDArray[np.float64]:
        total = np.zeros(len(node))
        for above in hierarchy.above:
            part = above[owner] >= 0
            total += np.bincount(stops[above[owner[part]]] - own_back[part], values[part], len(node))
        return total

    early = len(dates) - ends
    late = (early <= LATE_STEPS) | (np.bincount(early)[early] >= max(2, LATE_SHARE * len(early)))
    y = np.where(late[owner], np.nan, 0.0)
    y[given] = frame["y"].to_numpy()
    missing, zero = np.isnan(y), dataset.understood.fill == "zero"
    # Carried forward and not interpolated, so that no sum knows anything later than its own date.
    sums = added(np.nan_to_num(y if zero else pd.Series(y).groupby(owner).ffill().to_numpy()))
    sums[added(~missing) == 0] = np.nan
    sums[first:] = y

    covariates = dataset._covariates.set_axis(given).reindex(range(len(y)))
    ids = hierarchy.nodes["unique_id"].to_numpy()
    expanded = replace(
        dataset,
        frame=pd.DataFrame({"unique_id": ids[node], "ds": dates[len(dates) - back], "y": sums}),
        notes=(*dataset.notes, *_notes(dataset, hierarchy, early > 0, late, int(missing.sum()) * (not zero))),
        understood=dataset.understood.model_copy(update={"series": len(ids), "rows": len(node)}),
        _covariates=_shared(covariates, hierarchy, owner, -own_back).reset_index(drop=True)
        if covariates.size
        else pd.DataFrame(index=pd.RangeIndex(len(node))),
        _partial=_partial(dataset, hierarchy, dates[-1]),
        _ahead=_ahead(dataset, hierarchy, dates[-1]),
    )
    return expanded, (added(missing) > 0) & (not zero)


def _common_dates(dataset: Dataset, ds: pd.Index, lengths: NDArray[np.intp]) -> tuple[pd.Index, NDArray[np.intp]]:
    """Every date from the earliest to the latest, and for each series the place after its last."""
    calendar, earliest, lasts = dataset._calendar, ds[[ds.argmin()]], ds[lengths.cumsum() - 1]
    ends = calendar.distance(earliest.repeat(len(lasts)), lasts) + 1
    if ends.max() > MOST_ROWS // 10:
        raise InputError("The series lie too far apart in time to be added up. Leave out hierarchy.")
    dates = calendar.shift(earliest.repeat(ends.max()), np.arange(ends.max()))
    if (off := np.flatnonzero(dates[ends - 1] != lasts)).size:
        raise InputError(
            f"The series {dataset.frame['unique_id'].unique()[off[0]]!r} is not on the same dates as the others, so "
            "they cannot be added up. Set the frequency, which puts all on the same dates."
        )
    return dates, ends


def _shared(covariates: pd.DataFrame, hierarchy: Hierarchy, owner: NDArray[np.intp], time: object) -> pd.DataFrame:
    """By node and time: the average of a number over the node's series, and a label where they all have the same."""
    parts = []
    for above in hierarchy.above:
        groups = covariates.groupby([above[owner], np.asarray(time)])
        columns = {
            name: groups[name].first().where(groups[name].nunique() == 1)
            if column.dtype == "category"
            else groups[name].mean()
            for name, column in covariates.items()
        }
        parts.append(pd.DataFrame(columns).drop(index=-1, level=0, errors="ignore"))
    return pd.concat(parts).sort_index()


def _ahead(dataset: Dataset, hierarchy: Hierarchy, last: object) -> pd.DataFrame:
    """The known covariates' future for every node. That of a discontinued series is empty, and is not asked for."""
    ahead, ids = dataset._ahead, hierarchy.nodes["unique_id"]
    if not len(ahead) or not len(ahead := ahead[ahead["ds"] > last]):
        return ahead
    time, dates = pd.factorize(ahead["ds"], sort=True)
    owner = pd.Index(ids[hierarchy.sums :]).get_indexer(pd.Index(ahead["unique_id"]))
    shared = _shared(ahead.drop(columns=["unique_id", "ds"]), hierarchy, owner, time)
    silent = np.setdiff1d(np.arange(len(ids)), shared.index.get_level_values(0))
    shared = shared.reindex(shared.index.union(pd.MultiIndex.from_product([silent, range(len(dates))])))
    node, step = (shared.index.get_level_values(level).to_numpy(int) for level in (0, 1))
    keys = pd.DataFrame({"unique_id": ids.to_numpy()[node], "ds": dates[step]})
    return pd.concat([keys, shared.reset_index(drop=True)], axis=1)


def _partial(dataset: Dataset, hierarchy: Hierarchy, last: object) -> pd.DataFrame:
    partial, ids = dataset._partial, hierarchy.nodes["unique_id"]
    if not len(partial) or not len(partial := partial[partial["ds"] > last]):
        return partial
    y = partial.set_index("unique_id")["y"].reindex(ids[hierarchy.sums :], fill_value=0.0)
    return pd.DataFrame({"unique_id": ids, "ds": partial["ds"].iloc[0], "y": hierarchy.summing @ y.to_numpy()})


def _notes(
    dataset: Dataset, hierarchy: Hierarchy, early: NDArray[np.bool_], late: NDArray[np.bool_], missing: int
) -> list[Note]:
    notes = [
        Note(text=f"Added {count(hierarchy.sums, 'sum')}. The forecasts are means, and add up.", option="hierarchy")
    ]
    if not dataset.understood.additive:
        text = f"{dataset.understood.target[0]!r} looks like a level, such as a price, whose sums may mean nothing."
        notes.append(Note(text=text, kind="warning", option="hierarchy"))
    if (ended := np.flatnonzero(early & ~late)).size:
        name = hierarchy.nodes["unique_id"].iloc[hierarchy.sums + ended[0]]
        text = f"{len(ended):,} of the series ended early, such as {name!r}, and count as zero from then on."
        notes.append(Note(text=text, kind="warning"))
    if missing:
        text = f"In the sums, the value before stands in for a missing one ({missing:,} in all)."
        notes.append(Note(text=text, kind="repair", option="fill"))
    return notes
