"""What every model must do, as tests that a plug-in's author can run with pytest."""

import json
import warnings

import numpy as np

from nostradamus.evaluation.backtest import Backtest, BacktestConfig, Backtester
from nostradamus.evaluation.configs import ModelConfig
from nostradamus.evaluation.splits import Fold
from nostradamus.models.base import Array, DataProfile, FitContext, Params, Range
from nostradamus.models.registry import MODELS
from nostradamus.preprocessing.series import Series

__all__ = ["ModelContract"]

HORIZON, SEASON, LENGTH = 6, 4, 80
SHAPE = DataProfile(series=1, length=LENGTH, horizon=HORIZON, seasons=(SEASON,))
FOLD = Fold((12, 6), HORIZON)
_STEPS = np.arange(LENGTH)
_NOISE = np.random.default_rng(0).normal(size=LENGTH)
VALUES = 200 + 0.05 * _STEPS + 30 * np.cos(2 * np.pi * _STEPS / SEASON) + 1.5 * _NOISE


def _monthly(values: Array, horizon: int) -> Series:
    stamps = (np.datetime64("2000-01") + np.arange(len(values) + horizon)).astype("datetime64[s]").astype(float)
    return Series(values, np.empty((len(stamps), 0)), np.empty((len(values), 0)), stamps)


def _run(
    name: str,
    *series: Array,
    params: Params | None = None,
    fold: Fold = FOLD,
    seasons: tuple[int, ...] = (SEASON,),
    explain: bool = False,
) -> Backtest:
    context = FitContext(fold.steps, seasons, step_seconds=2_629_800, effort=0.2)
    params = MODELS[name].load().defaults(SHAPE)[0] if params is None else params
    config = BacktestConfig(context=context, fill="interpolate", repair=False)
    backtester = Backtester([_monthly(values, fold.steps) for values in series], config)
    with warnings.catch_warnings(action="ignore"):
        return backtester.run(ModelConfig(name, json.loads(json.dumps(params))), fold, explain=explain)


class ModelContract:
    """The tests that every built-in model passes. Subclass it, and give pytest the model's registered ``name``.

    Examples
    --------
    >>> @pytest.mark.parametrize("name", ["recent_mean"])  # doctest: +SKIP
    ... class TestRecentMean(ModelContract):
    ...     pass
    """

    def test_it_forecasts_every_series_at_every_cutoff_with_an_ordered_band(self, name: str) -> None:
        result = _run(name, VALUES, 3 * VALUES[20:], explain=True)
        point, low, high = result.bands
        assert result.error is None
        assert point.shape == (2, 2, HORIZON)
        assert np.abs(point[0] - VALUES.mean()).max() < 70
        assert np.abs(point[1] - 3 * VALUES.mean()).max() < 210
        assert np.isnan(low).all() or ((low <= high).all() and np.isfinite(high).all())
        assert all(len(row) == len(exhibit.columns) for exhibit in result.exhibits for row in exhibit.rows)

    def test_the_same_past_gives_the_same_forecast_whatever_follows(self, name: str) -> None:
        changed = np.concatenate((VALUES[:-12], 2 * VALUES[-12:]))
        first, second = _run(name, VALUES).bands, _run(name, changed).bands
        np.testing.assert_array_equal(first[:, :, 0], second[:, :, 0])
        assert not np.allclose(first[0, :, 1], second[0, :, 1]), "it should use the values that came after the fit"

    def test_units_do_not_matter(self, name: str) -> None:
        tiny = _run(name, VALUES * 2.0**-20, fold=Fold((0,), HORIZON)).bands[0]
        huge = _run(name, VALUES * 2.0**30, fold=Fold((0,), HORIZON)).bands[0]
        np.testing.assert_allclose(tiny * 2.0**20, huge * 2.0**-30, rtol=0.02)

    def test_a_constant_stays_constant(self, name: str) -> None:
        np.testing.assert_allclose(_run(name, np.full(40, 7.0), np.zeros(40)).bands[0, :, 0, 0], [7, 0])

    def test_it_takes_negatives_gaps_no_season_and_a_horizon_of_one(self, name: str) -> None:
        values = 10 * _NOISE[:60]
        values[[5, 30, 31]] = np.nan
        assert np.isfinite(_run(name, values, fold=Fold((0,), 1), seasons=()).bands[0]).all()

    def test_a_short_history_gives_a_forecast_or_a_reason(self, name: str) -> None:
        for length in (2, 9):
            result = _run(name, VALUES[:length], fold=Fold((0,), 20))
            assert np.isfinite(result.bands[0]).all() or (result.failed and result.error)

    def test_the_corners_of_its_search_space_can_be_fitted(self, name: str) -> None:
        space = MODELS[name].load().space(SHAPE)
        for end in (0, -1) if space else ():
            params = {key: (r.low, r.high)[end] if isinstance(r, Range) else r[end] for key, r in space.items()}
            result = _run(name, VALUES, params=params, fold=Fold((0,), HORIZON))
            assert result.error is None or "implausibl" in result.error
        assert MODELS[name].load().defaults(SHAPE)
