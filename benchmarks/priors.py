"""Fits the models' prior weights to cached backtests, and tests them by leaving one task out at a time.

    python -m benchmarks.priors CACHE

backtests.py fills CACHE. This prints the ``prior`` and ``growth`` for models/built_in.py, and each task's MASE with the
weights in force, with the fitted ones, and with those fitted without that task.
"""

import argparse
import pickle
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from benchmarks.backtests import Case
from nostradamus.ensemble.weights import combine, merits, weigh
from nostradamus.models.registry import MODELS
from nostradamus.selection.priors import FEW_VALUES, MANY_VALUES, prior_weights

# Each log prior and each growth is held near its value in force by a normal prior of these precisions.
PRIOR_PULL, GROWTH_PULL = 0.0006, 0.006


@dataclass(frozen=True)
class Problem:
    """A case, with what does not depend on the priors worked out once."""

    case: Case
    models: np.ndarray  # each candidate's place among the fitted models
    prior: np.ndarray
    merit: np.ndarray
    size: np.ndarray  # the log of the data's size, for each candidate whose prior grows with it
    points: np.ndarray  # (candidate, test value), the blend standing in where one has no forecast
    actual: np.ndarray

    @classmethod
    def of(cls, case: Case, names: Sequence[str]) -> "Problem":
        prior = prior_weights(case.candidates, case.values, 1)
        points = case.forecasts[:, 0].reshape(len(prior), -1).astype(float)
        points = np.where(np.isnan(points), combine(points, prior), points)
        scored = np.isfinite(points[0] - case.actual.ravel())
        models = np.array([names.index(one.model) for one in case.candidates])
        grows = np.array([MODELS[one.model].growth > 0 for one in case.candidates])
        size = grows * np.log(np.clip(case.values, FEW_VALUES, MANY_VALUES) / FEW_VALUES)
        return cls(
            case, models, prior, merits(prior, case.backtests), size, points[:, scored], case.actual.ravel()[scored]
        )

    def moved(self, change: np.ndarray) -> np.ndarray:
        """The prior, with ``change`` (2, model) added to the log priors and the growths."""
        prior = self.prior * np.exp(change[0, self.models] + self.size * change[1, self.models])
        return prior / prior.sum()

    def smooth_error(self, change: np.ndarray) -> tuple[float, np.ndarray]:
        """The error of the untrimmed blend, and its gradient."""
        weights = self.moved(change) * self.merit
        weights /= weights.sum()
        blend = weights @ self.points
        miss = np.sqrt((blend - self.actual) ** 2 + 1e-3)
        pulls = weights * ((self.points - blend) @ ((blend - self.actual) / miss)) / len(miss)
        slopes = [np.bincount(self.models, part, change.shape[1]) for part in (pulls, self.size * pulls)]
        return float(miss.mean()), np.array(slopes)

    def error(self, change: np.ndarray) -> float:
        """The error of the blend as the product makes it."""
        return float(np.abs(combine(self.points, weigh(self.moved(change), self.case.backtests)) - self.actual).mean())


def with_fast(case: Case) -> list[Case]:
    """The case, and again with the models of the fast preset alone, since one set of priors serves both."""
    kept = np.array([MODELS[one.model].preset == "fast" for one in case.candidates])
    candidates = [one for one, keep in zip(case.candidates, kept, strict=True) if keep]
    backtests = [replace(part, bands=part.bands[kept]) for part in case.backtests]
    return [case, replace(case, candidates=candidates, backtests=backtests, forecasts=case.forecasts[kept])]


def fit(tasks: Mapping[str, Sequence[Problem]], count: int) -> np.ndarray:
    """Return the change that minimises the mean log error over tasks."""
    pull = np.array([[PRIOR_PULL], [GROWTH_PULL]])

    def loss(flat: np.ndarray) -> tuple[float, np.ndarray]:
        change = flat.reshape(2, count)
        total, slope = (pull * change**2).sum(), 2 * pull * change
        for problems in tasks.values():
            errors, slopes = zip(*(problem.smooth_error(change) for problem in problems), strict=True)
            total, slope = total + np.log(np.mean(errors)) / len(tasks), slope + sum(slopes) / sum(errors) / len(tasks)
        return 100 * total, 100 * slope.ravel()

    return minimize(loss, np.zeros(2 * count), jac=True, method="L-BFGS-B", options={"maxiter": 25}).x.reshape(2, count)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cache", type=Path)
    cached = {path.stem: pickle.loads(path.read_bytes()) for path in sorted(parser.parse_args().cache.glob("*.pickle"))}
    names = list(dict.fromkeys(one.model for cases in cached.values() for case in cases for one in case.candidates))
    tasks = {
        task: [one for case in cases for part in with_fast(case) if len((one := Problem.of(part, names)).actual)]
        for task, cases in cached.items()
    }
    change, rows = fit(tasks, len(names)), {}
    for task, problems in tasks.items():
        blind = fit({other: them for other, them in tasks.items() if other != task}, len(names))
        changes = {"in force": 0 * change, "fitted": change, "left out": blind}
        rows[task] = {label: np.mean([problem.error(one) for problem in problems]) for label, one in changes.items()}
    table = pd.DataFrame(rows).T
    table.loc["geometric mean"] = np.exp(np.log(table).mean())
    print(table.round(4).to_string(), end="\n\n")
    seconds = sum((Counter(case.seconds) for cases in cached.values() for case in cases), Counter())
    for name, (prior, growth) in zip(names, change.T, strict=True):
        entry = MODELS[name]
        fitted = f"prior={entry.prior * np.exp(prior):<6.2g} growth={entry.growth + growth:<6.2f}"
        print(f"{name:16} {fitted} {seconds[name]:.0f} s")


if __name__ == "__main__":
    main()
