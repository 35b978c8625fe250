"""The two things asked of a WHOFTS model, accuracy and small size, measured over sliding windows."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import NamedTuple, Self

import numpy as np

from nostradamus.models.base import Array, Params
from nostradamus.models.fuzzy.lags import seed_lags
from nostradamus.models.fuzzy.sets import PARTITIONERS, Partition, sketch
from nostradamus.models.fuzzy.whofts.rule_base import RuleBase

WINDOWS = 10
LONGEST_WINDOW = 140_000  # ten of these tile 1.4 million points; longer ones would mostly repeat each other
TRAINING_SHARE = 0.7
HIGHEST_ORDER = 3
HIGHEST_ALPHA = 0.5


@dataclass(frozen=True)
class Genome:
    sets: int
    partitioner: str
    membership: str
    alpha: float
    lags: tuple[int, ...]  # increasing; their number is the order

    def fit(self, values: Array, centres: Array | None = None) -> RuleBase:
        if centres is None:
            centres = PARTITIONERS[self.partitioner](values, self.sets)
        return RuleBase(values, Partition(centres, self.membership, self.alpha), self.lags)

    def params(self) -> Params:
        return asdict(self) | {"lags": list(self.lags)}


class Score(NamedTuple):
    """Scores sort by error, then by size."""

    error: float  # 0.6 of the windows' mean RMSE and 0.4 of its standard deviation
    size: float  # 0.6 of the rules and 0.4 of the sum of the lags
    rules: float


@dataclass(frozen=True)
class Limits:
    """10 to 100 sets and lags to 50, or what a shorter training history can support."""

    fewest_sets: int
    most_sets: int
    deepest: int

    @classmethod
    def of(cls, length: int) -> Self:
        most = int(np.clip(length // 3, 5, 100))
        return cls(max(3, most // 10), most, int(np.clip(length // 3, 1, 50)))


class Judge:
    """Scores genomes on windows of up to half a series each, and remembers every score."""

    def __init__(self, series: Sequence[Array], *, changes: bool = False) -> None:
        self._changes = changes
        self._windows: list[tuple[Array, int]] = []
        for values in series:
            size = min(len(values) // 2, LONGEST_WINDOW)
            starts = np.linspace(0, len(values) - size, max(2, WINDOWS // len(series))).astype(int)
            self._windows += [(values[start : start + size], int(TRAINING_SHARE * size)) for start in starts]
        self._sketches = [sketch(window[:cut]) for window, cut in self._windows]
        self._centres: dict[tuple[str, int], list[Array]] = {}
        self.limits = Limits.of(min(cut for _, cut in self._windows))
        self.promising_lags = seed_lags(max(series, key=len), self.limits.deepest)
        self.scores: dict[Genome, Score] = {}

    def __call__(self, genome: Genome) -> Score:
        if genome not in self.scores:
            self.scores[genome] = self._measure(genome)
        return self.scores[genome]

    def _measure(self, genome: Genome) -> Score:
        cutting = (genome.partitioner, genome.sets)
        if cutting not in self._centres:
            self._centres[cutting] = [PARTITIONERS[genome.partitioner](one, genome.sets) for one in self._sketches]
        errors, counts = [], []
        for (window, cut), centres in zip(self._windows, self._centres[cutting], strict=True):
            rules = genome.fit(window[:cut], centres)
            misses = rules.one_step(window[cut - rules.depth :], changes=self._changes) - window[cut:]
            errors.append(np.sqrt(misses @ misses / len(misses)))
            counts.append(len(rules))
        count = sum(counts) / len(counts)
        return Score(float(0.6 * np.mean(errors) + 0.4 * np.std(errors)), 0.6 * count + 0.4 * sum(genome.lags), count)

    def front(self) -> list[Genome]:
        """The genomes that no other beats on both objectives, the most accurate first."""
        front: list[Genome] = []
        for genome in sorted(self.scores, key=self):
            if not front or self(genome).size < self(front[-1]).size:
                front.append(genome)
        return front
