"""What every registered model must do. A new model is tested here by being in the registry."""

import json

import numpy as np
import pytest

from nostradamus.evaluation.backtest import BacktestConfig, Backtester
from nostradamus.evaluation.configs import ModelConfig
from nostradamus.evaluation.splits import Fold
from nostradamus.models.base import DataProfile, FitContext, Range
from nostradamus.models.registry import MODELS
from tests.synthetic import as_series, noise, wave

HORIZON, SEASON, LENGTH = 6, 4, 80
SHAPE = DataProfile(series=1, length=LENGTH, horizon=HORIZON, seasons=(SEASON,))
VALUES = wave(LENGTH, SEASON, slope=0.05) + noise(LENGTH)
FOLD = Fold((12, 6), HORIZON)

pytestmark = [pytest.mark.parametrize("name", MODELS), pytest.mark.filterwarnings("ignore")]


def run(name, *series, params=None, fold=FOLD, seasons=(SEASON,), explain=False):
    if not MODELS[name].installed:
        pytest.skip(MODELS[name].install_hint)
    context = FitContext(fold.steps, seasons, step_seconds=2_629_800, effort=0.2)
    params = MODELS[name].load().defaults(SHAPE)[0] if params is None else params
    backtester = Backtester(
        [as_series(values, fold.steps) for values in series],
        BacktestConfig(context=context, fill="interpolate", repair=False),
    )
    return backtester.run(ModelConfig(name, json.loads(json.dumps(params))), fold, explain=explain)


def test_it_forecasts_every_series_at_every_cutoff_with_an_ordered_band(name):
    result = run(name, VALUES, 3 * VALUES[20:], explain=True)
    point, low, high = result.bands
    assert result.error is None
    assert point.shape == (2, 2, HORIZON)
    assert np.abs(point[0] - VALUES.mean()).max() < 70
    assert np.abs(point[1] - 3 * VALUES.mean()).max() < 210
    assert np.isnan(low).all() or ((low <= high).all() and np.isfinite(high).all())
    assert all(len(row) == len(exhibit.columns) for exhibit in result.exhibits for row in exhibit.rows)


def test_the_same_past_gives_the_same_forecast_whatever_follows(name):
    changed = np.concatenate((VALUES[:-12], 2 * VALUES[-12:]))
    first, second = run(name, VALUES).bands, run(name, changed).bands
    np.testing.assert_array_equal(first[:, :, 0], second[:, :, 0])
    assert not np.allclose(first[0, :, 1], second[0, :, 1]), "it should use the values that came after the fit"


def test_units_do_not_matter(name):
    tiny = run(name, VALUES * 2.0**-20, fold=Fold((0,), HORIZON)).bands[0]
    huge = run(name, VALUES * 2.0**30, fold=Fold((0,), HORIZON)).bands[0]
    np.testing.assert_allclose(tiny * 2.0**20, huge * 2.0**-30, rtol=0.02)


def test_a_constant_stays_constant(name):
    np.testing.assert_allclose(run(name, np.full(40, 7.0), np.zeros(40)).bands[0, :, 0, 0], [7, 0])


def test_it_takes_negatives_gaps_no_season_and_a_horizon_of_one(name):
    values = noise(60, size=10.0)
    values[[5, 30, 31]] = np.nan
    assert np.isfinite(run(name, values, fold=Fold((0,), 1), seasons=()).bands[0]).all()


def test_a_short_history_gives_a_forecast_or_a_reason(name):
    for length in (2, 9):
        result = run(name, VALUES[:length], fold=Fold((0,), 20))
        assert np.isfinite(result.bands[0]).all() or (result.failed and result.error)


def test_the_corners_of_its_search_space_can_be_fitted(name):
    space = MODELS[name].load().space(SHAPE)
    for end in (0, -1) if space else ():
        params = {key: (r.low, r.high)[end] if isinstance(r, Range) else r[end] for key, r in space.items()}
        result = run(name, VALUES, params=params, fold=Fold((0,), HORIZON))
        assert result.error is None or "implausibl" in result.error
    assert MODELS[name].load().defaults(SHAPE)
