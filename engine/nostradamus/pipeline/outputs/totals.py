"""What a job says of its totals: their errors on the holdout, and whether the medians would mislead."""

from collections.abc import Iterator

import numpy as np

from nostradamus.models.base import Array
from nostradamus.notes import Note
from nostradamus.pipeline.outputs.distributions import Distributions
from nostradamus.planning.paths import Paths
from nostradamus.planning.totals import band_probabilities, quantiles
from nostradamus.selection.plan import Plan
from nostradamus.summary import TotalScores

PATHS = 400
MOST_STEPS = 10_000  # in the even sample of windows whose bands are drawn
MISLEADING = 0.85  # the medians' sum, as a share of the means'


def total_scores(plan: Plan, held: Distributions, actual: Array) -> TotalScores | None:
    """Each window's total is over the steps that were recorded, which must be half or more."""
    if plan.dataset.understood.fill == "zero":
        actual = np.nan_to_num(actual)
    seen = ~np.isnan(actual - held.mean)
    series, window = np.nonzero(seen.mean(axis=2) >= 0.5)
    if not len(series):
        return None
    mean, truth = np.where(seen, held.mean, 0)[series, window], np.where(seen, actual, 0).sum(axis=2)[series, window]
    miss, size = mean.sum(axis=1) - truth, np.abs(truth).sum()

    some = np.arange(0, len(series), max(1, mean.size // MOST_STEPS))
    knots = np.where(seen, held.quantiles(plan), 0)[:, series[some], window[some]]
    paths, levels = Paths(knots, mean[some], held.traits.iloc[series[some]], plan.options.seed), plan.options.levels
    every, bands = np.arange(len(some)), np.empty((len(some), 2 * len(levels)))
    for rows, draws in paths.sums(every, np.zeros_like(every), np.full_like(every, paths.steps), PATHS):
        bands[rows] = quantiles(draws, band_probabilities(levels))
    happened, slack = truth[some, None], 1e-9 * np.abs(truth[some, None])
    inside = ((bands[:, ::2] - slack <= happened) & (happened <= bands[:, 1::2] + slack)).mean(axis=0)
    return TotalScores(
        mae=float(np.abs(miss).mean()),
        wape=100 * float(np.abs(miss).sum() / size) if size else None,
        bias=100 * float(miss.sum() / size) if size else None,
        coverage={f"{level:g}": 100 * float(share) for level, share in zip(levels, inside, strict=True)},
        count=len(series),
    )


def median_notes(plan: Plan, final: Distributions) -> Iterator[Note]:
    medians, means = final.median.sum(axis=(1, 2)), final.mean.sum(axis=(1, 2))
    counted = (final.bounds >= 0).all(axis=(0, 1, 3, 4)) & (means > 0)
    short = counted & (medians < MISLEADING * means)
    if plan.options.point == "median" and short.mean() >= 0.1:
        which = "they" if len(short) == 1 else f"for {short.sum():,} of the {len(short):,} series they"
        yield Note(
            text=f"The forecasts are medians, which do not add up: {which} come to "
            f"{medians[short].sum() / means[short].sum():.0%} of the expected total. Use the totals, or ask for means.",
            option="point",
        )
