import time

import numpy as np
import pandas as pd
import pytest

import nostradamus
from nostradamus.errors import OUT_OF_TIME
from nostradamus.evaluation.backtest import Backtester
from nostradamus.evaluation.configs import ModelConfig, default_configs
from nostradamus.evaluation.splits import Fold
from nostradamus.models.base import DataProfile
from nostradamus.options import ForecastOptions
from nostradamus.pipeline.job import next_stage
from nostradamus.pipeline.local import run_here
from nostradamus.pipeline.stages import TaskResult
from nostradamus.selection.plan import make_plan
from tests.synthetic import noise, panel, table, wave


def test_intervals_hold_what_they_claim_at_any_level():
    walks = 500 + np.random.default_rng(0).standard_t(5, (200, 66)).cumsum(axis=1) * np.arange(1, 201)[:, None] / 100
    data = pd.concat(table(walk[:60], name=f"{n:03}") for n, walk in enumerate(walks))
    forecast = nostradamus.forecast(data, 6, models=["smoothing"], levels=[50, 80, 95], jobs=1).forecast
    actual = pd.Series(walks[:, 60:].ravel())
    for level, slack in ((50, 6), (80, 5), (95, 3)):
        inside = actual.between(forecast[f"lo-{level}"], forecast[f"hi-{level}"])
        assert 100 * inside.mean() == pytest.approx(level, abs=slack)


def test_a_pooled_model_does_not_learn_from_a_series_that_ends_later():
    def forecast_of_first(others):
        data = pd.concat([table(wave(60) + noise(60), name="first"), table(others, name="other")])
        (group,) = make_plan(nostradamus.read(data), ForecastOptions(horizon=3, season=(12,))).groups
        config = ModelConfig("linear", {"lags": 3})
        return Backtester(group.series, group.backtest).run(config, Fold((0,), 3)).bands[0, 0]

    assert np.array_equal(forecast_of_first(noise(70, 1)), forecast_of_first(noise(70, 2)))
    assert not np.array_equal(forecast_of_first(noise(60, 1)), forecast_of_first(noise(60, 2)))


@pytest.mark.parametrize(("series", "alone"), [(5, True), (100, False)])
def test_boosted_trees_fit_long_series_one_by_one_only_in_a_small_set(series, alone):
    configs = default_configs("xgboost", DataProfile(series, 700, 56, (7,)), holidays=False, budget=1000, named=False)
    assert any(config.scope == "series" for config in configs) == alone


@pytest.mark.parametrize("length", [5, 9, 12])
def test_a_young_series_does_not_stop_a_named_model_from_forecasting_the_others(length):
    young = table(wave(length), name="young", end="2024-12-01")
    result = nostradamus.forecast(pd.concat([panel(3), young]), 6, models=["linear"], preset="fast", jobs=1)
    assert np.isfinite(result.forecast.iloc[:, 2:]).all(axis=None)
    assert result.leaderboard.set_index("model").weight["linear"] == pytest.approx(1)
    np.testing.assert_allclose(result.forecast.query("unique_id == 's2'").forecast, wave(78, level=300)[72:], atol=5)


def test_sparse_and_steady_series_are_weighed_apart():
    rare = table(np.random.default_rng(0).poisson(0.2, 72) * 1.0, name="rare", end="2024-12-01")
    result = nostradamus.forecast(pd.concat([panel(3), rare]), 6, preset="fast", jobs=1)
    by_series = result.forecast.groupby("unique_id").forecast
    assert by_series.get_group("rare").max() < 0.5
    np.testing.assert_allclose(by_series.get_group("s2"), wave(78, level=300)[72:], atol=5)


def test_a_job_resumed_from_its_outcomes_gives_the_same_numbers():
    data, options, outcomes = nostradamus.read(panel(3)), ForecastOptions(horizon=4, preset="fast"), {}
    while (stage := next_stage(data, options, outcomes, 0.0)).tasks:
        outcomes |= {task.key: outcome for task, outcome in run_here(stage)}
    pd.testing.assert_frame_equal(stage.result.forecast, nostradamus.forecast(data, 4, preset="fast").forecast)


def test_there_is_a_forecast_even_when_the_time_limit_ends_every_unit():
    data, options, outcomes, started = (
        nostradamus.read(panel(3)),
        ForecastOptions(horizon=4, time_limit=9),
        {},
        time.time(),
    )
    while (stage := next_stage(data, options, outcomes, started)).tasks:
        assert started < stage.deadline <= started + 9
        outcomes |= {task.key: TaskResult(error=OUT_OF_TIME) for task in stage.tasks}
    assert np.isfinite(stage.result.forecast.iloc[:, 2:]).all(axis=None)
    assert stage.result.leaderboard.set_index("model").status["ets"] == "out of time"
    assert "time limit cut short" in " ".join(map(str, stage.result.notes))


def test_the_first_stage_brings_a_provisional_forecast_of_the_first_few_series():
    stage = next_stage(nostradamus.read(panel(8)), ForecastOptions(horizon=4), {}, 0.0)
    assert list(stage.provisional.unique_id.unique()) == ["s0", "s1", "s2", "s3", "s4"]
    second = stage.provisional[stage.provisional.unique_id == "s1"]
    assert list(second.ds) == list(pd.date_range("2025-01-01", periods=4, freq="MS"))
    np.testing.assert_allclose(second.forecast, wave(76)[72:], atol=6)
