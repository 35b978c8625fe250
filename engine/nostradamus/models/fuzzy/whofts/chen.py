"""Chen's first-order model, as pyFTS implements it. This is the only file that imports pyFTS, which is GPLv3."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nostradamus.exhibit import Exhibit
from nostradamus.models.base import Array, DataProfile, FitContext, Fitted, History, Params, Prediction, Range, Space
from nostradamus.models.common.transforms import Transform, transform_space
from nostradamus.models.fuzzy.family import ADJUSTED_CHANGES, FuzzyModel, in_own_units, recurse, transformed
from nostradamus.models.fuzzy.sets import PARTITIONERS, Partition
from nostradamus.models.fuzzy.wording import Wording, sentence


def pyfts_partitioner(partition: Partition) -> Any:
    """The same sets as pyFTS objects, named by their numbers. Gaussian ones must be evenly spaced."""
    from pyFTS.common import Membership
    from pyFTS.common.FuzzySet import FuzzySet
    from pyFTS.partitioners.partitioner import Partitioner

    class Given(Partitioner):
        def build(self, data: Array) -> dict[str, Any]:
            edges, sets = np.pad(partition.centres, 1, "reflect", reflect_type="odd"), {}
            for n, (low, centre, high) in enumerate(zip(edges, edges[1:], edges[2:], strict=False)):
                function, corners = {
                    "triangular": (Membership.trimf, [low, centre, high]),
                    "trapezoidal": (Membership.trapmf, [low, (low + centre) / 2, (centre + high) / 2, high]),
                    "gaussian": (Membership.gaussmf, [centre, (high - centre) / 3]),
                }[partition.membership]
                sets[str(n)] = FuzzySet(str(n), function, corners, centre)
            return sets

        def __getitem__(self, number: int) -> Any:
            # The inherited method uses np.int, which NumPy has removed.
            return self.sets[str(number)]

    return Given(data=partition.centres, npart=len(partition))


@dataclass(frozen=True)
class _FittedChen(Fitted):
    groups: dict[int, list[int]]  # the sets that followed each set
    outcomes: Array  # for each set; its own centre if it has no rule
    partition: Partition
    words: Wording
    horizon: int

    def predict(self, histories: Sequence[History]) -> Prediction:
        transform = self.words.transform
        recent = np.column_stack([transformed(transform, history, 1) for history in histories])
        ahead = recurse(lambda path: self.outcomes[self.partition.strongest(path[-1])], recent, self.horizon)
        return Prediction(in_own_units(transform, histories, ahead.T))

    def explain(self) -> list[Exhibit]:
        words, centres = self.words, self.partition.centres
        rows = tuple(
            (
                sentence(
                    [f"{words.lag(1)} is about {words.say(centres[left])}"],
                    f"the next {words.noun} is about {words.say(self.outcomes[left])}",
                ),
                words.figure(self.outcomes[left]),
                "; ".join(words.say(centre) for centre in centres[right]),
            )
            for left, right in sorted(self.groups.items())
        )
        caption = "Each rule gives the plain mean of the sets that ever followed its own." + words.note()
        columns = ("rule", f"next {words.noun}", "followed by")
        return [Exhibit(kind="rules", title="Rules", caption=caption, columns=columns, rows=rows)]


class Chen(FuzzyModel):
    def suits(self, shape: DataProfile) -> bool:
        return False  # a baseline for the other fuzzy models

    def defaults(self, shape: DataProfile) -> list[Params]:
        return [{"sets": 7}, {"sets": 7, **ADJUSTED_CHANGES}]

    def space(self, shape: DataProfile) -> Space:
        return {"sets": Range(5, 30, log=True), **transform_space(shape)}

    def fit(self, histories: Sequence[History], params: Params, context: FitContext) -> Fitted:
        from pyFTS.models.chen import ConventionalFTS

        (history,) = histories
        transform = Transform.fit(history, params, context)
        values = transformed(transform, history)
        partition = Partition(PARTITIONERS["grid"](values, params["sets"]))
        # pyFTS rounds values to three decimals, so it is given them in units of one set.
        width = partition.centres[1] - partition.centres[0]
        model = ConventionalFTS(partitioner=pyfts_partitioner(Partition(partition.centres / width)))
        model.train(values / width)
        # The rules are read out because pyFTS's own forecast looks some values up in the wrong set.
        outcomes = partition.centres.copy()
        for name, group in model.flrgs.items():
            outcomes[int(name)] = width * group.get_midpoint(model.partitioner.sets)
        groups = {int(name): sorted(map(int, group.RHS)) for name, group in model.flrgs.items()}
        return _FittedChen(groups, outcomes, partition, Wording(transform, history.y[-1]), context.horizon)
