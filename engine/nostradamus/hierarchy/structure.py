"""Which sums there are, and which series each is made of."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from nostradamus.dataset import Dataset
from nostradamus.errors import InputError

ALL = "*"
MOST_COLUMNS = 6  # which can be crossed in 64 ways
_PREFIX = "by "  # keeps an id column that is itself called unique_id apart


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """``nodes`` has unique_id and a label or * for each id column: the sums from the top down, then the series."""

    nodes: pd.DataFrame

    @classmethod
    def of(cls, dataset: Dataset) -> Self:
        columns, targets = dataset.understood.id_columns, dataset.understood.target
        if not columns:
            raise InputError(
                "A hierarchy adds series up over their id columns, and this data has none. "
                "Name them in id_columns, or leave out hierarchy."
            )
        if len(columns) > MOST_COLUMNS:
            raise InputError(f"A hierarchy can have at most {MOST_COLUMNS} id columns. Name fewer in id_columns.")
        labels = dataset._id_values().add_prefix(_PREFIX)
        names, bottom = labels.index, labels.reset_index(drop=True)
        if len(targets) > 1:  # each has sums of its own
            bottom["target"] = [max((each for each in targets if name.endswith(each)), key=len) for name in names]
        titles = list(bottom.columns)
        if (bottom == ALL).any(axis=None):
            raise InputError(f"A hierarchy writes {ALL} for a sum, so no id may be {ALL}. Rename it, or drop its rows.")
        levels = []
        for size in range(len(columns), 0, -1):
            for summed in reversed(list(combinations(titles[: len(columns)], size))):
                kept = [bottom[title] for title in titles if title not in summed] or [pd.Series(0, bottom.index)]
                # Where all of a sum's series share a label, the sum has a fuller name on another level.
                varied = (bottom[list(summed)].groupby(kept).transform("nunique") > 1).all(axis=1)
                levels.append(bottom[varied].assign(**dict.fromkeys(summed, ALL)).drop_duplicates())
        nodes = pd.concat([*levels, bottom], ignore_index=True)
        nodes.insert(0, "unique_id", [*map("/".join, nodes.to_numpy()[: -len(names)]), *names])
        return cls(nodes)

    @cached_property
    def _summed(self) -> pd.DataFrame:
        return self.nodes.iloc[:, 1:] == ALL

    @cached_property
    def sums(self) -> int:
        """How many of the nodes are sums."""
        return int(self._summed.any(axis=1).sum())

    @cached_property
    def above(self) -> NDArray[np.intp]:
        """By level and series: the node that the series is part of, or -1. The last level is the series themselves."""
        labels = self.nodes.iloc[:, 1:]
        index, bottom = pd.MultiIndex.from_frame(labels), labels.iloc[self.sums :]
        levels = [dict.fromkeys(labels.columns[summed], ALL) for summed in self._summed.drop_duplicates().to_numpy()]
        return np.array([index.get_indexer(pd.MultiIndex.from_frame(bottom.assign(**level))) for level in levels])

    @cached_property
    def summing(self) -> sparse.csr_array:
        """By node and series: 1 where the series is part of the node."""
        level, series = np.nonzero(self.above >= 0)
        shape = len(self.nodes), self.above.shape[1]
        return sparse.csr_array((np.ones(len(series)), (self.above[level, series], series)), shape=shape)


def children(nodes: pd.DataFrame, unique_id: str) -> dict[str, list[str]]:
    """For each id column that a node sums over, the nodes that it splits into. Empty for a series."""
    labels = nodes.set_index("unique_id")
    if unique_id not in labels.index:
        raise InputError(f"There is no series {unique_id!r:.80}.")
    own = labels.loc[[unique_id]].iloc[0]
    under = labels[((labels == own) | (own == ALL)).all(axis=1) & (labels != ALL).all(axis=1)]
    names = dict(zip(map(tuple, labels.to_numpy()), labels.index, strict=True))
    found = {}
    for title in labels.columns[own == ALL]:
        parts = under.groupby(under[title].to_numpy(), sort=False)
        fullest = parts.first().where(parts.nunique() == 1, ALL)
        found[title.removeprefix(_PREFIX)] = [names[tuple(row)] for row in fullest.to_numpy()]
    return found
