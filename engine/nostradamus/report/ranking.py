"""Ranks models over many series, and says which of the differences are more than luck."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from nostradamus.models.base import Array

ALPHA = 0.05
FEWEST_SERIES = 6  # with fewer, not even a model that always wins reaches ALPHA
MOST_FOR_EXACT = 50
DECIMALS = 9  # errors that agree this far are a tie, however the arithmetic rounded


@dataclass(frozen=True)
class Ranking:
    """Everything is in the order of ``models``, best first."""

    measure: str  # the column that was ranked: "mase" or "wape"
    series: int  # those that every model has a score for
    models: tuple[str, ...]
    mean_ranks: tuple[float, ...]  # 1 is best
    mean_errors: tuple[float, ...]
    friedman_p: float  # of ranks this uneven, if the models were all equally good
    pairwise_p: tuple[tuple[float, ...], ...]  # Wilcoxon's, after Holm's correction; 1 on the diagonal
    groups: tuple[tuple[str, ...], ...]  # runs of two or more neighbours, no two of which can be told apart

    @property
    def differs(self) -> bool:
        return self.friedman_p < ALPHA


def rank_models(scores: pd.DataFrame) -> Ranking | None:
    """``scores`` has unique_id, model, mase and wape. None if there are too few models or series to compare."""
    if scores["model"].nunique() < 2:
        return None
    tables = {measure: _complete(scores, measure) for measure in ("mase", "wape")}
    measure = max(tables, key=lambda name: len(tables[name]))
    table = tables[measure]
    if len(table) < FEWEST_SERIES:
        return None
    mean_ranks = table.rank(axis=1).mean().sort_values(kind="stable")
    models = tuple(mean_ranks.index)
    errors = table[list(models)].to_numpy()
    friedman_p, pairwise_p = _friedman(errors), _pairwise(errors)
    # Pairs count only once the models are known to differ at all.
    runs = alike_runs((pairwise_p < ALPHA) & (friedman_p < ALPHA))
    return Ranking(
        measure=measure,
        series=len(table),
        models=models,
        mean_ranks=tuple(mean_ranks.tolist()),
        mean_errors=tuple(errors.mean(axis=0).tolist()),
        friedman_p=friedman_p,
        pairwise_p=tuple(map(tuple, pairwise_p.tolist())),
        groups=tuple(models[run] for run in runs),
    )


def _complete(scores: pd.DataFrame, measure: str) -> pd.DataFrame:
    table = scores.pivot(index="unique_id", columns="model", values=measure).astype(float)
    return table[np.isfinite(table).all(axis=1)].round(DECIMALS)


def _friedman(errors: Array) -> float:
    from scipy import stats

    if errors.shape[1] == 2:  # Friedman's test needs three, and there is only one pair to judge
        return _wilcoxon(errors[:, 0] - errors[:, 1])
    return float(stats.friedmanchisquare(*errors.T).pvalue) if np.ptp(errors, axis=1).any() else 1.0


def _wilcoxon(gaps: Array) -> float:
    from scipy import stats

    gaps = gaps[gaps != 0].round(DECIMALS)
    if not len(gaps):
        return 1.0
    # Left to itself, SciPy answers ties in a small sample with a permutation test, too slow for hundreds of pairs.
    return float(stats.wilcoxon(gaps, method="exact" if len(gaps) <= MOST_FOR_EXACT else "approx").pvalue)


def _pairwise(errors: Array) -> Array:
    count = errors.shape[1]
    raw = np.array([_wilcoxon(first - second) for first, second in combinations(errors.T, 2)])
    adjusted = np.ones((count, count))
    adjusted[np.triu_indices(count, 1)] = holm(raw)
    return np.asarray(np.minimum(adjusted, adjusted.T))


def holm(p_values: Array) -> Array:
    """Holm's step-down correction, which holds the chance of any false finding at the stated level."""
    order = np.argsort(p_values)
    stepped = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.asarray(np.minimum(stepped, 1)[np.argsort(order)])


def alike_runs(apart: np.ndarray) -> list[slice]:
    """The longest runs of neighbours that hold no pair marked as apart."""
    runs: list[slice] = []
    for first in range(len(apart)):
        end = first + 1
        while end < len(apart) and not apart[end, first:end].any():
            end += 1
        if end - first > 1 and (not runs or end > runs[-1].stop):
            runs.append(slice(first, end))
    return runs
