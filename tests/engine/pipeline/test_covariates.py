from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from dateutil.easter import easter

import nostradamus
from nostradamus.utils.holidays import holidays_of
from tests.synthetic import noise, table, wave

DAYS, HORIZON = 300, 7
QUICK = {"horizon": HORIZON, "preset": "fast", "jobs": 1}


def shop():
    """Sales that fall with the price and jump on leaflet days. The last week's are hidden."""
    random = np.random.default_rng(0)
    price, advert = random.uniform(8, 12, DAYS), random.choice(["none", "leaflet"], DAYS, p=[0.8, 0.2])
    truth = wave(DAYS, 7, slope=0) - 12 * price + 50 * (advert == "leaflet")
    data = table(truth + noise(DAYS), "D").assign(price=price, advert=advert)
    data.loc[DAYS - HORIZON :, "y"] = np.nan
    return data, truth[-HORIZON:]


def test_rows_with_an_empty_target_give_known_covariates_that_help():
    data, truth = shop()
    result = nostradamus.forecast(data, **QUICK)
    assert np.abs(result.forecast.forecast - truth).mean() < 3
    assert [(use.name, use.role, use.used) for use in result.summary.covariates] == [
        ("price", "known", True),
        ("advert", "known", True),
    ]
    assert result.summary.covariate_gain > 70


def test_a_covariate_may_take_a_share_rather_than_an_amount():
    rain = np.random.default_rng(0).random(DAYS) < 0.4
    truth = wave(DAYS, 7, slope=0, swing=150) * np.where(rain, 0.5, 1)
    data = table(truth + noise(DAYS), "D").assign(rain=rain * 1.0)
    data.loc[DAYS - HORIZON :, "y"] = np.nan
    assert np.abs(nostradamus.forecast(data, **QUICK).forecast.forecast - truth[-HORIZON:]).mean() < 4


def test_a_second_table_gives_the_same_forecast():
    data, _ = shop()
    apart = nostradamus.forecast(data[:-HORIZON], future=data[-HORIZON:].drop(columns="y"), **QUICK)
    pd.testing.assert_frame_equal(apart.forecast, nostradamus.forecast(data, **QUICK).forecast)


def test_a_horizon_beyond_the_known_values_is_refused_with_the_remedies():
    with pytest.raises(nostradamus.InputError, match=r"7 days ahead.*horizon is 9 days.*past_covariates"):
        nostradamus.forecast(shop()[0], horizon=9)


def test_a_past_covariate_that_leads_is_used_and_its_future_is_never_seen():
    orders = 100 + noise(DAYS + 3, size=10)
    data = table(orders[:-3] + noise(DAYS, 1), "D").assign(orders=orders[3:], same=1.0)
    options = {**QUICK, "horizon": 3, "past_covariates": ["orders", "same"]}
    result = nostradamus.forecast(data, **options)
    assert np.abs(result.forecast.forecast - orders[-3:]).mean() < 3
    assert [use.used for use in result.summary.covariates] == [True, False]
    assert "never changes" in result.summary.covariates[1].reason
    changed = data.assign(orders=data.orders.where(data.ds <= result.holdout.cutoff.min(), 0))
    assert list(nostradamus.forecast(changed, **options).holdout.forecast[:3]) == list(result.holdout.forecast[:3])


def test_holidays_are_learnt():
    data = table(100 + noise(900), "D", end="2023-12-20")
    closed = holidays_of("BR", range(2021, 2024))
    data.loc[[day in closed for day in data.ds], "y"] -= 70
    forecast = nostradamus.forecast(data, holidays="BR", **QUICK).forecast.set_index("ds").forecast
    assert forecast["2023-12-25"] == pytest.approx(30, abs=8)
    assert forecast["2023-12-22"] == pytest.approx(100, abs=5)


@pytest.mark.parametrize("frequency", ["W-MON", "W-SAT"])
def test_a_moving_holiday_falls_in_the_week_that_holds_it_however_weeks_are_dated(frequency):
    days = pd.date_range("2018-01-01", "2024-05-31")
    sales = pd.Series(10.0 + 70 * np.array([day.date() == easter(day.year) - timedelta(2) for day in days]), days)
    starts = frequency == "W-MON"
    weeks = sales.resample(frequency, closed="left" if starts else "right", label="left" if starts else "right").sum()[
        1:-1
    ]
    data = pd.DataFrame({"ds": weeks.index, "y": weeks.to_numpy() + noise(len(weeks))})[:-12]
    result = nostradamus.forecast(data, 12, holidays="GB", preset="fast")
    np.testing.assert_allclose(result.forecast.forecast, weeks[-12:], rtol=0.08)
    assert result.summary.covariates[0].used
