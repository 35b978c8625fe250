"""A classifier from the fuzzy sets of some inputs to the set of a target: the core of FDT-FTS."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from nostradamus.models.base import Array
from nostradamus.models.fuzzy.sets import Indices, Partition

MOST_EXPANDED = 6  # inputs; each doubles the rows


@dataclass(frozen=True)
class Growth:
    """How a tree is grown."""

    method: str = "compound"  # or "simple"
    learner: str = "gini"  # or "entropy", "forest"
    depth: int = 10
    leaf: int = 0  # the fewest rows' worth of evidence in a leaf
    inputs: int = 4  # the fuzzy ones that the compound method keeps; crisp ones add no rows, and all stay
    weighted: bool = False  # whether a combination counts by its memberships, or as much as any other
    forest: int = 30
    most_rows: int = 50_000  # after expansion; the latest are kept
    seed: int = 0


class Expansion(NamedTuple):
    codes: np.ndarray  # a row for each combination: set numbers, or the values of crisp inputs
    owners: Indices  # the row that each came from
    grades: Array  # its share of that row's membership


class Estimate(NamedTuple):
    mean: Array
    spread: Array  # the standard deviation among a row's combinations
    doubt: Array  # the root-mean-square distance from that mean to what their leaves held in training


class Condition(NamedTuple):
    column: int
    above: float
    up_to: float


def expand(table: Array, partitions: Sequence[Partition | None], *, compound: bool) -> Expansion:
    """Each row as its strongest sets, or as every combination of its sets. A column with no partition is crisp."""
    codes, owners, grades = table.astype(np.float32), np.arange(len(table)), np.ones(len(table))
    for column, partition in enumerate(partitions):
        if partition is not None and not compound:
            codes[:, column] = partition.strongest(table[:, column])
        elif partition is not None:
            sets, memberships = partition.fuzzify(table[:, column])
            shares = (memberships / memberships.sum(axis=0))[:, owners]
            sources, sides = np.nonzero(shares.T)
            codes, owners, grades = codes[sources], owners[sources], grades[sources] * shares[sides, sources]
            codes[:, column] = sets[sides, owners]
    return Expansion(codes, owners, grades)


class SetTree:
    def __init__(
        self, inputs: Array, targets: Array, partitions: Sequence[Partition | None], outcome: Partition, growth: Growth
    ) -> None:
        self.partitions, self.outcome, self._growth = partitions, outcome, growth
        self.columns = list(range(inputs.shape[1]))
        self._compound = growth.method == "compound"
        kept = min(growth.inputs, MOST_EXPANDED)
        fuzzy = [column for column in self.columns if partitions[column] is not None]
        if self._compound and len(fuzzy) > kept:
            learner = "gini" if growth.learner == "forest" else growth.learner
            simple = self._grow(inputs, targets, learner, compound=False)
            gains = simple.feature_importances_
            dropped = sorted(fuzzy, key=lambda column: -gains[column])[kept:]
            self.columns = [column for column in self.columns if column not in dropped]
        self._classifier = self._grow(inputs, targets, growth.learner, compound=self._compound)
        self._trees = [tree.tree_ for tree in getattr(self._classifier, "estimators_", [self._classifier])]
        self._centres = outcome.centres[self._classifier.classes_]

    def _grow(self, inputs: Array, targets: Array, learner: str, *, compound: bool) -> Any:
        from sklearn import config_context
        from sklearn.tree import DecisionTreeClassifier

        growth, partitions = self._growth, [*(self.partitions[column] for column in self.columns), self.outcome]
        each = 2 ** sum(partition is not None for partition in partitions) if compound else 1
        table = np.column_stack((inputs[:, self.columns], targets))[-max(1, growth.most_rows // each) :]
        codes, _, grades = expand(table, partitions, compound=compound)
        settings = {
            "max_depth": growth.depth,
            "min_weight_fraction_leaf": min(0.5, growth.leaf / len(table)),
            "random_state": growth.seed,
        }
        # Checking the input would take longer than growing a small tree.
        unchecked = {} if learner == "forest" else {"check_input": False}
        if learner == "forest":
            from sklearn.ensemble import RandomForestClassifier

            classifier = RandomForestClassifier(growth.forest, **settings)
        else:
            classifier = DecisionTreeClassifier(criterion=learner, **settings)
        with config_context(assume_finite=True, skip_parameter_validation=True):
            return classifier.fit(
                codes[:, :-1], codes[:, -1].astype(int), grades if growth.weighted else None, **unchecked
            )

    def _expand(self, inputs: Array) -> Expansion:
        partitions = [self.partitions[column] for column in self.columns]
        codes, owners, grades = expand(inputs[:, self.columns], partitions, compound=self._compound)
        shares = grades if self._growth.weighted else 1 / np.bincount(owners)[owners]
        return Expansion(np.ascontiguousarray(codes), owners, shares)

    def _votes(self, codes: np.ndarray) -> Array:
        return np.asarray(sum(tree.value[tree.apply(codes), 0] for tree in self._trees) / len(self._trees))

    def estimate(self, inputs: Array) -> Estimate:
        """The mean centre of the sets predicted for each row's combinations."""
        codes, owners, shares = self._expand(inputs)
        votes = self._votes(codes)
        centres = self._centres[votes.argmax(axis=1)]
        mean = np.bincount(owners, shares * centres).astype(float)
        spread = np.bincount(owners, shares * (centres - mean[owners]) ** 2)
        doubt = np.bincount(owners, shares * (votes * (self._centres - mean[owners, None]) ** 2).sum(axis=1))
        return Estimate(mean, np.sqrt(spread), np.sqrt(doubt))

    def importances(self) -> Array:
        shares = np.zeros(len(self.partitions))
        shares[self.columns] = self._classifier.feature_importances_
        return shares

    def rule(self, row: Array) -> tuple[list[Condition], float]:
        """The path taken by the row's strongest sets, and the centre it leads to. In a forest, of a typical tree."""
        partitions = [self.partitions[column] for column in self.columns]
        codes = np.ascontiguousarray(expand(row[None, self.columns], partitions, compound=False).codes)
        chosen = self._votes(codes)[0].argmax()
        tree = max(self._trees, key=lambda one: one.value[one.apply(codes)[0], 0, chosen])
        leaf = tree.apply(codes)[0]
        return next((conditions, centre) for node, conditions, centre in self._leaves(tree) if node == leaf)

    def rules(self) -> list[tuple[list[Condition], float, float]]:
        """Every leaf of the (first) tree: its conditions, its centre and its share of the training rows."""
        tree = self._trees[0]
        shares = tree.weighted_n_node_samples / tree.weighted_n_node_samples[0]
        return [(conditions, centre, float(shares[node])) for node, conditions, centre in self._leaves(tree)]

    def _leaves(self, tree: Any) -> Iterator[tuple[int, list[Condition], float]]:
        waiting: list[tuple[int, dict[int, Condition]]] = [(0, {})]
        while waiting:
            node, path = waiting.pop()
            if tree.children_left[node] < 0:
                yield node, list(path.values()), float(self._centres[tree.value[node, 0].argmax()])
                continue
            column, cut = self.columns[tree.feature[node]], float(tree.threshold[node])
            if (partition := self.partitions[column]) is not None:
                # Where the strongest set changes, in the input's own scale.
                cut = float(partition.centres[int(cut) : int(cut) + 2].mean())
            so_far = path.get(column, Condition(column, -np.inf, np.inf))
            waiting.append((tree.children_right[node], path | {column: so_far._replace(above=cut)}))
            waiting.append((tree.children_left[node], path | {column: so_far._replace(up_to=cut)}))
