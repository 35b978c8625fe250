import numpy as np
import pandas as pd
import pytest

from tests.engine.situations.shops import WEEKDAYS, bump, error, forecast, frame, observed, said

MONTHS = pd.date_range("2016-01-01", periods=96, freq="MS")
DAYS = pd.date_range("2023-02-01", periods=330)


def test_a_lockdown_is_set_aside_by_its_dates_and_leaves_the_bands_narrow():
    truth = 700 * bump(MONTHS, 6, 1, 60, 0.4)
    result = forecast(
        frame(MONTHS, observed(truth * np.where((MONTHS >= "2021-02") & (MONTHS < "2021-07"), 0.3, 1), 0.03)), 12
    )
    assert error(result, truth) < 0.04
    assert ((result.forecast["hi-80"] - result.forecast["lo-80"]) / result.forecast.forecast).mean() < 0.2
    assert said(result, "shock", "2021-02-01 to 2021-06-01")
    assert list(result._evidence.set_aside.kind) == ["shock"]


def test_a_new_level_is_followed_and_dated():
    truth = 700 * bump(MONTHS, 6, 1, 60, 0.4) * np.where(MONTHS >= "2022-09", 1.7, 1)
    result = forecast(frame(MONTHS, observed(truth, 0.03)), 12)
    assert error(result, truth) < 0.06
    assert said(result, "level changed", "2022-09-01")


@pytest.mark.parametrize(("zeros", "expected"), [(5, 1), (70, 0)])
def test_sales_resume_after_a_usual_stock_out_but_not_after_a_far_longer_one(zeros, expected):
    sales = np.random.default_rng(0).poisson(30 * WEEKDAYS[DAYS.weekday]).astype(float)
    sales[40:48] = sales[150:157] = sales[-14 - zeros :] = 0
    result = forecast(frame(DAYS, sales), 14)
    assert result.forecast.forecast.mean() / 30 == pytest.approx(expected, abs=0.12)
    assert said(result, "stock-out", "2023-03-13 to 2023-03-20")


def test_last_years_stock_out_does_not_bring_a_discontinued_product_back():
    dates = pd.date_range("2022-01-01", periods=520)
    sales = np.random.default_rng(0).poisson(40, 520) * (dates < "2023-02-20") * ~dates.isin(dates[118:126])
    assert forecast(frame(dates, sales), 30).forecast.forecast.max() < 2


def test_a_discontinued_product_is_named_since_its_stock_level_allows_for_a_return():
    sales, steps = np.random.default_rng(0).poisson(20, len(DAYS)), np.arange(len(DAYS))
    kinds = {"steady": sales, "gone": sales * (steps < 250), "rare": sales * (steps % 45 == 0)}
    result = forecast(pd.concat(frame(DAYS, values, name) for name, values in kinds.items()), 14)
    assert said(result, "unusually long: 'gone'.", "discontinued")


def test_a_stuck_meter_is_a_gap_and_not_a_new_level():
    truth = 50 * WEEKDAYS[DAYS.weekday]
    result = forecast(frame(DAYS, np.where(DAYS >= "2023-11-01", 83.0, observed(truth))), 14)
    assert error(result, truth) < 0.06
    assert said(result, "repeated", "2023-11-02 to 2023-12-13")


def test_a_shutdown_every_summer_stays():
    dates = pd.date_range("2020-01-01", "2023-09-10")
    shut = (dates.month == 8) & (dates.day <= 20)
    truth = 90.0 * WEEKDAYS[dates.weekday] * ~shut
    result = forecast(frame(dates, observed(truth)), 60)
    assert error(result, truth) < 0.12
    assert result.forecast.forecast[shut[-60:]].mean() < 10
    assert not said(result, "stock-out")


def test_a_capacity_that_is_often_reached_caps_every_band():
    result = forecast(frame(DAYS, observed(400 * WEEKDAYS[DAYS.weekday], 0.1).clip(max=480)), 14)
    assert result.forecast["hi-95"].max() == 480
    assert said(result, "often reached 480")


def test_the_highest_of_some_counts_is_no_ceiling():
    counts = np.random.default_rng(1).poisson(3, len(DAYS)).clip(max=7)
    assert not said(forecast(frame(DAYS, counts), 14), "often reached")


def test_a_meter_does_not_run_backwards():
    random = np.random.default_rng(0)
    readings = 900 + np.cumsum(random.exponential(5, len(DAYS)) * (random.random(len(DAYS)) < 0.4))
    assert forecast(frame(DAYS, readings), 20).forecast["lo-95"].min() >= readings[-21]


def test_a_day_that_is_always_shut_has_no_band():
    result = forecast(frame(DAYS, observed(100.0 * (DAYS.weekday != 0), 0.2)), 14)
    assert list(result.forecast["hi-95"] == 0) == list(DAYS[-14:].weekday == 0)


@pytest.mark.parametrize(
    "truth", [20 * 1.11 ** np.arange(50), 9000 / (1 + np.exp((22 - np.arange(50)) / 6))], ids=["compound", "slowing"]
)
def test_growth_goes_on_as_it_has(truth):
    assert error(forecast(frame(MONTHS[:50], observed(truth, 0.004)), 12), truth) < 0.05
