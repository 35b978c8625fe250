"""Sample paths, made when asked for and a few series at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nostradamus.errors import InputError
from nostradamus.hierarchy.reconciliation import factor_shares
from nostradamus.hierarchy.structure import Hierarchy
from nostradamus.models.base import Array
from nostradamus.options import nearest
from nostradamus.planning import distribution
from nostradamus.planning.dependence import persistent
from nostradamus.record import Record

Places = NDArray[np.intp]
Names = str | Sequence[str] | None
VALUES_AT_ONCE = 500_000
MOST_SAMPLED = 250_000_000  # values, which take 2 GB
COPULA = ["share", "power", "damping"]


@dataclass(frozen=True)
class Paths:
    quantiles: Array  # by quantile, series and step
    mean: Array  # by series and step
    traits: pd.DataFrame  # for each series: unique_id, the COPULA columns, and whole (True for counts)
    seed: int

    @classmethod
    def of(cls, record: Record) -> Self:
        table, traits = record._evidence.quantiles, record._evidence.paths
        if table is None or traits is None:
            raise InputError("This result is from an earlier release, and lacks what totals need. Run it again.")
        quantiles = table[distribution.NAMES].to_numpy().T.reshape(len(distribution.NAMES), len(traits), -1)
        return cls(quantiles, table["mean"].to_numpy().reshape(len(traits), -1), traits, record.summary.options.seed)

    @property
    def steps(self) -> int:
        return self.mean.shape[1]

    def places(self, series: Names) -> Places:
        """Where the named series are; all of them for None."""
        ids = pd.Index(self.traits["unique_id"])
        if series is None:
            return np.arange(len(ids))
        names = [str(name) for name in ([series] if np.ndim(series) == 0 else series)]
        places = ids.get_indexer(pd.Index(names))
        if not names:
            raise InputError("Name at least one series, or leave `series` out for all.")
        if (places < 0).any():
            name = names[int(places.argmin())]
            raise InputError(f"There is no series {name!r:.80}. One is {nearest(name, ids[:5000]) or ids[0]!r}.")
        return places

    def sums(self, series: Places, starts: Places, ends: Places, count: int = 0) -> Iterator[tuple[Places, Array]]:
        """Draws of the sum over each stretch of steps, in parts: the stretches' places, and a row of draws for each.

        Series are not summed here, so all use the same random numbers, and none depends on the others asked for.
        """
        count = count or self._count()
        random = np.random.default_rng(self.seed)
        half = random.standard_normal((2, self.steps, count // 2))
        noise, slow = np.concatenate((half, -half), axis=2)
        rounding = random.random((*noise.shape, 1))
        size = max(1, VALUES_AT_ONCE // noise.size)
        kinds = self.traits[[*COPULA, "whole"]].iloc[series].reset_index(drop=True)
        for kind, stretches in kinds.groupby([*COPULA, "whole"]).indices.items():
            share, power, damping, whole = np.array(kind)
            segment, along = distribution.locate(_scores(noise, slow, share, power, damping))
            members, column = np.unique(series[stretches], return_inverse=True)
            for first, part in pd.Series(stretches).groupby(column // size * size).indices.items():
                values = self._values(members[first : first + size], segment, along)
                if whole:
                    np.floor(np.add(values, rounding, out=values), out=values)
                for step in range(1, self.steps):  # several times faster than cumsum on the first axis
                    values[step] += values[step - 1]
                rows, columns = stretches[part], column[part] % size
                before = np.where(starts[rows, None] > 0, values[starts[rows] - 1, :, columns], 0)
                yield rows, values[ends[rows] - 1, :, columns] - before

    def samples(self, count: int, places: Places, hierarchy: Hierarchy | None) -> Array:
        """By path, series and step. In a hierarchy, the paths of a sum are the sums of its parts' paths."""
        if isinstance(count, bool) or not isinstance(count, int | np.integer) or count < 1:
            raise InputError(f"The number of paths cannot be {count!r:.40}: give a whole number, such as 1000.")
        if count * len(places) * self.steps > MOST_SAMPLED:
            raise InputError(
                f"{count:,} paths of {len(places):,} series by {self.steps:,} steps is more than the limit of "
                f"{MOST_SAMPLED:,} values. Ask for fewer paths, or for some `series` at a time."
            )
        paths = np.zeros((count, len(places), self.steps))
        if hierarchy is None:
            for column, place in enumerate(places):
                paths[:, column] = self._path(place, self._draws(place, count))
            return paths
        shares = factor_shares(hierarchy, distribution.deviation_of(self.quantiles).mean(axis=1))
        wanted = hierarchy.summing[places].tocsc()
        for bottom in np.flatnonzero(np.diff(wanted.indptr)):
            # Series under one sum share its draws, as far as is needed to give that sum the spread of its own bands.
            place = hierarchy.sums + int(bottom)
            nodes = np.where(hierarchy.above[:, bottom] < 0, place, hierarchy.above[:, bottom])
            loads = pd.Series(shares).groupby(nodes).sum()
            draws = np.sum(
                [np.sqrt(load) * self._draws(node, count) for node, load in loads[loads > 0].items()], axis=0
            )
            paths[:, wanted.indices[wanted.indptr[bottom] : wanted.indptr[bottom + 1]]] += self._path(place, draws)[
                :, None
            ]
        return paths

    def _count(self) -> int:
        """Paths for a total: fewer for many series or a long horizon, and the same whichever series is asked for."""
        usual = np.clip(min(2e7 / self.mean.size, 1e6 / self.steps), 1000, 4000)
        return int(min(usual, max(1e7 / self.steps, 200)))

    def _draws(self, place: object, count: int) -> Array:
        return np.random.default_rng(np.array([self.seed, place, 0])).standard_normal((2, self.steps, count))

    def _path(self, place: int, draws: Array) -> Array:
        """One series' values, by path and step."""
        scores = _scores(draws[0], draws[1], *(self.traits[name].to_numpy()[place] for name in COPULA))
        values = self._values(np.array([place]), *distribution.locate(scores))[..., 0]
        if self.traits["whole"].iloc[place]:  # rounded up or down by chance, which keeps the mean
            values = np.floor(values + np.random.default_rng([self.seed, place, 1]).random(values.shape))
        return values.T

    def _values(self, places: Places, segment: Places, along: Array) -> Array:
        """By step, path and series."""
        lines = distribution.segments(self.quantiles[:, places], self.mean[places])
        start, length = (part.transpose(0, 2, 1).reshape(-1, len(places)) for part in lines)
        rows = segment * self.steps + np.arange(self.steps)[:, None]
        values: Array = length.take(rows, axis=0)
        values *= along[..., None]
        values += start.take(rows, axis=0)
        return values


def _scores(noise: Array, slow: Array, share: float, power: float, damping: float) -> Array:
    return np.asarray(np.sqrt(1 - share) * noise + np.sqrt(share) * persistent(slow, power, damping))
