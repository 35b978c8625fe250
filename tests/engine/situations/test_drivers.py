import numpy as np
import pandas as pd
import pytest

import nostradamus
from nostradamus.evaluation.backtest import IMPLAUSIBLE
from nostradamus.models.regression.regressors import _Coefficients
from tests.engine.situations.shops import error, forecast, frame, observed, said

WEEKS = pd.date_range("2021-01-04", periods=120, freq="W-MON")
DAYS = pd.date_range("2024-01-01", periods=190)


def test_promotions_that_began_inside_the_holdout_reach_the_forecast():
    promoted = np.isin(np.arange(120), (102, 105, 108, 114)) * 1
    truth = 60.0 * (1 + promoted)
    result = forecast(frame(WEEKS, observed(truth), promoted=promoted), 10)
    assert error(result, truth, promoted == 1) < 0.1
    assert result.summary.covariates[0].effect == pytest.approx(60, rel=0.15)


def test_a_first_price_cut_gets_the_ranges_lift():
    cuts = [np.arange(120) == 115, *(np.random.default_rng(n).random(120) < 0.15 for n in range(8))]
    truths = [50.0 * (n + 1) * np.where(cut, 1.8, 1) for n, cut in enumerate(cuts)]
    shops = [
        frame(WEEKS, observed(truth, seed=n), f"p{n}", price=(2 + n) * np.where(cut, 0.75, 1))
        for n, (truth, cut) in enumerate(zip(truths, cuts, strict=True))
    ]
    assert error(forecast(pd.concat(shops, ignore_index=True), 10), truths[0], cuts[0], "p0") < 0.12


def test_the_dip_after_a_promotion_is_learnt_too():
    promoted = (np.random.default_rng(0).random(190) < 0.1) | (np.arange(190) == 184)
    after = np.roll(promoted, 1)
    truth = 100.0 * np.where(promoted, 1.6, 1) * np.where(after, 0.7, 1)
    assert error(forecast(frame(DAYS, observed(truth), promoted=promoted * 1), 10), truth, after) < 0.06


def test_a_plan_far_beyond_the_past_is_followed_with_a_warning_and_each_column_has_its_verdict():
    random = np.random.default_rng(0)
    calls = np.append(random.uniform(40, 60, 183), [110] * 7)
    truth = 30 + 4 * calls
    result = forecast(frame(DAYS, truth + random.normal(0, 4, 190), calls=calls, idle=random.normal(size=190)), 7)
    assert error(result, truth) < 0.07
    assert said(result, "'calls' goes to 110", "cannot confirm")
    used, idle = result.summary.covariates
    assert (used.used, used.effect, idle.used, idle.effect) == (True, pytest.approx(4, rel=0.1), False, None)
    assert "higher by 1" in used.reason


def test_days_on_which_a_covariate_says_shut_are_zero():
    opened = np.random.default_rng(0).random(190) > 0.15
    result = forecast(frame(DAYS, observed(100.0 * opened), opened=opened * 1), 20)
    assert list(result.forecast.forecast < 1) == list(~opened[-20:])


def test_day_ahead_models_learn_a_price_that_follows_the_wind_of_neighbouring_hours():
    hours = pd.date_range("2024-01-01", periods=24 * 130, freq="h")
    random = np.random.default_rng(0)
    wind = np.convolve(random.normal(size=len(hours)), np.ones(6), "same")
    truth = 60 + 15 * np.sin(2 * np.pi * hours.hour.to_numpy() / 24) - 4 * np.roll(wind, 3)
    result = forecast(frame(hours, truth + random.normal(0, 1, len(hours)), wind=wind), 24)
    assert error(result, truth) < 0.025
    assert result.leaderboard.set_index("model").weight[["arx", "arx_trees"]].sum() > 0.8


@pytest.mark.parametrize("step", ["h", "30min"])
def test_a_gaussian_process_learns_a_merit_order_from_three_weeks(step):
    times = pd.date_range("2024-01-01", "2024-01-23", freq=step, inclusive="left")
    random, day = np.random.default_rng(0), len(times) // 22
    load = np.sin(2 * np.pi * np.arange(len(times)) / day) + np.convolve(
        random.normal(size=len(times)), [0.3] * 6, "same"
    )
    truth = 40 + 30 * np.logaddexp(0, 3 * load - 2)
    data = frame(times, truth + random.normal(0, 1, len(times)), load=load)
    result, straight = (forecast(data, day, models=[name]) for name in ("gaussian_process", "linear"))
    assert error(result, truth) < min(0.025, 0.6 * error(straight, truth))
    assert (result.forecast["lo-95"].lt(truth[-day:]) & result.forecast["hi-95"].gt(truth[-day:])).mean() > 0.9


def test_a_model_that_skipped_the_large_series_is_not_shown_as_the_best():
    dates = pd.date_range("2019-01-01", periods=48, freq="MS")
    small = [frame(dates, observed(np.full(48, 5.0), seed=n), f"s{n}") for n in range(4)]
    data = pd.concat([*small, frame(dates, observed(np.full(48, 9e4)), "large")[-11:]])
    board = nostradamus.forecast(data, 6, preset="fast").leaderboard.set_index("model")
    assert np.isnan(board.mae["linear"])
    assert "only 4 of the 5 series" in board.error["linear"]
    assert board.mae.max() < 3 * board.mae.min()


def test_a_forecast_discarded_as_implausible_is_said(monkeypatch):
    predict = _Coefficients.predict
    data = frame(WEEKS, observed(np.full(120, 50.0)))
    result = nostradamus.forecast(data, 4, models=["linear", "naive"], preset="fast")
    monkeypatch.setattr(_Coefficients, "predict", lambda self, inputs: predict(self, inputs) + 1e3 * (len(inputs) == 1))
    refreshed = result.refresh()
    assert said(refreshed, "implausibly", "linear")
    assert said(refreshed, IMPLAUSIBLE)
