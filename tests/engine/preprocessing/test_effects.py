"""Properties of the regression on the calendar and the covariates."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from nostradamus.models.base import FitContext
from nostradamus.preprocessing.effects.filters import moving_mean
from nostradamus.preprocessing.effects.shrinkage import shrink
from nostradamus.preprocessing.preparation import Fit, Preparer
from nostradamus.preprocessing.series import Series

seeds = st.integers(0, 2**32 - 1)
HORIZON = 5


def awkward_set(seed, days):
    """Series that start late and have gaps, zeros, spikes or negative values, with a flag and a number."""
    random = np.random.default_rng(seed)
    length = int(random.integers(14, 900 if days < 7 else 170))
    stamps = (18_000 + days * np.arange(length + HORIZON)) * 86_400.0
    series = []
    for _ in range(random.integers(1, 5)):
        own = int(random.integers(12, length + 1))
        y = random.poisson(random.choice([0.3, 5, 200]), own) * random.choice([1, 30], own, p=[0.98, 0.02])
        y = np.where(random.random(own) < 0.05, np.nan, y - random.choice([0, 0, 4]))
        known = np.column_stack((random.random(own + HORIZON) < 0.1, random.normal(size=own + HORIZON)))
        series.append(Series(np.append(1.0, y[1:]), known, np.empty((own, 0)), stamps[length - own :]))
    return series, FitContext(HORIZON, (7,) if days == 1 else (), days * 86_400, ("flag", "number"), holidays="US")


def prepared(series, context, offset):
    preparer, fit = Preparer(series, "interpolate"), Fit(offset, offset - HORIZON)
    with np.errstate(all="ignore"):
        cuts = [
            preparer.prepare(key, offset, context, lookback=2000, repair=True, fit=fit) for key in range(len(series))
        ]
    return [np.append(cut.history.y, cut.restored(np.tile(cut.history.y[-1], (3, HORIZON)))) for cut in cuts]


@settings(max_examples=25)
@given(seeds, st.sampled_from([1, 7]))
def test_effects_are_finite_and_blind_to_what_follows_the_cutoff_in_any_series(seed, days):
    series, context = awkward_set(seed, days)
    changed = [Series(np.append(one.y[:-6], np.full(6, -1e6)), one.known, one.past, one.stamps) for one in series]
    for first, second in zip(prepared(series, context, 6), prepared(changed, context, 6), strict=True):
        assert np.isfinite(first).all()
        np.testing.assert_array_equal(first, second)


@settings(max_examples=10)
@given(seeds, st.sampled_from([1, 7]))
def test_effects_do_not_depend_on_the_units(seed, days):
    series, context = awkward_set(seed, days)
    scaled = [Series(one.y * 2.0**20, one.known * [1, 2.0**-10], one.past, one.stamps) for one in series]
    for first, second in zip(prepared(series, context, 0), prepared(scaled, context, 0), strict=True):
        np.testing.assert_allclose(first * 2.0**20, second, rtol=1e-3, atol=2.0**10)


@given(seeds)
def test_shrinkage_keeps_a_clear_effect_drops_noise_and_lends_to_a_series_without_evidence(seed):
    estimates, precisions = np.random.default_rng(seed).normal(size=(6, 40)), np.ones((6, 40))
    estimates[:, 0] += 20
    precisions[0, 0] = estimates[0, 0] = 0
    shrunk = shrink(estimates, precisions, 1.0, 7.0)
    assert (np.abs(shrunk[:, 0] - 20) < 4).all()
    assert np.mean(shrunk[:, 1:] ** 2) < 0.15


@given(seeds, st.integers(0, 20))
def test_a_moving_mean_is_the_mean_of_what_its_window_holds(seed, half):
    random = np.random.default_rng(seed)
    values, seen = random.normal(size=30), random.random(30) < 0.7
    windows = [values[max(n - half, 0) : n + half + 1][seen[max(n - half, 0) : n + half + 1]] for n in range(30)]
    expected = [window.mean() if len(window) else 0 for window in windows]
    np.testing.assert_allclose(moving_mean(values, seen * 1.0, 2 * half + 1), expected, atol=1e-9)
