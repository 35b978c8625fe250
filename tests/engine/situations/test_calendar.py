from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from dateutil.easter import easter

from nostradamus.models.base import FitContext
from nostradamus.models.external import _RefittedProphet
from nostradamus.utils.holidays import named_days
from tests.engine.situations.shops import WEEKDAYS, bump, error, forecast, frame, observed


@pytest.mark.parametrize(("start", "tested"), [("2022-01-10", False), ("2020-11-01", True)])
def test_a_summer_peak_is_learnt_from_one_or_two_sightings_and_the_holdout_is_said_to_lack_it(start, tested):
    dates = pd.date_range(start, "2023-07-31")
    truth = 80 * WEEKDAYS[dates.weekday] * bump(dates, 7, 10, 8, 1.5)
    result = forecast(frame(dates, observed(truth)), 50)
    assert error(result, truth, truth > 150) < 0.1
    season = result.summary.seasonal_test
    assert (season.tested, "peak" in season.text) == (tested, True)
    assert not tested or (season.wape < 12 and abs(season.bias) < 8)


def test_an_even_year_has_no_season_to_warn_of():
    dates = pd.date_range("2021-01-01", "2023-12-31")
    assert forecast(frame(dates, observed(80 * WEEKDAYS[dates.weekday])), 50).summary.seasonal_test is None


@pytest.mark.parametrize("change", ["one big order", "a new level", "a bad month"])
def test_what_happened_once_last_year_is_not_expected_again(change):
    dates = pd.date_range("2022-01-03", periods=90, freq="W-MON")
    weeks, truth = np.arange(90), np.full(90, 200.0)
    factors = {
        "one big order": np.where(weeks == 30, 5, 1),
        "a new level": np.where(weeks < 30, 0.6, 1),
        "a bad month": np.where((weeks > 27) & (weeks < 33), 0.4, 1),
    }
    assert error(forecast(frame(dates, observed(truth * factors[change])), 16), truth) < 0.06


def test_the_last_day_of_the_month_is_placed_however_long_the_month():
    dates = pd.date_range("2023-03-01", "2024-04-05")
    truth = 50 * WEEKDAYS[dates.weekday] * np.where(dates.is_month_end, 2, 1)
    assert error(forecast(frame(dates, observed(truth)), 45), truth, dates.is_month_end) < 0.1


def test_a_month_sells_by_its_working_days():
    months = pd.date_range("2017-01-01", periods=85, freq="MS").to_numpy("M8[D]")
    truth = 40.0 * np.busday_count(months[:-1], months[1:])
    assert error(forecast(frame(months[:-1], observed(truth, 0.01)), 12), truth) < 0.012


def test_a_peak_that_goes_by_week_numbers_is_found_by_them():
    dates = pd.date_range("2015-01-05", "2021-09-27", freq="W-MON")
    fair = dates.isocalendar().week.to_numpy() == 33
    truth = np.where(fair, 900.0, 400.0)
    assert error(forecast(frame(dates, observed(truth, 0.03)), 12), truth, fair) < 0.08


def test_office_hours_follow_the_clock_when_it_goes_back():
    dates = pd.date_range("2023-09-20", "2023-11-08", freq="h", tz="America/New_York")
    truth = np.where((dates.hour >= 9) & (dates.hour < 18), 60.0, 5.0)
    assert error(forecast(frame(dates, observed(truth)), 120), truth) < 0.05


def test_each_holiday_has_its_own_effect_and_run_up_in_a_region():
    dates = pd.date_range("2020-01-01", "2024-06-10")
    since = np.array([(day.date() - easter(day.year)).days for day in dates])
    # Corpus Christi is kept in Bavaria, not in all of Germany. Ascension Day and Whit Monday do nothing here.
    effect = np.select([since == 60, (since >= 57) & (since < 60)], [0.2, 1.5], 1)
    truth = 120 * WEEKDAYS[dates.weekday] * effect
    result = forecast(frame(dates, observed(truth)), 40, holidays="DE-BY")
    assert error(result, truth, effect != 1) < 0.08
    assert error(result, truth, np.isin(since, (39, 50))) < 0.05


def test_holidays_that_do_nothing_are_not_called_useful():
    dates = pd.date_range("2021-06-01", "2024-01-03")
    truth = 120 * WEEKDAYS[dates.weekday]
    result = forecast(frame(dates, observed(truth, 0.08)), 20, holidays="FR")
    assert error(result, truth) < 0.04
    assert not result.summary.covariates[0].used


def test_customary_days_count_as_holidays():
    days = named_days("BR", 19723, 20088)
    dated = {(pd.Timestamp(0) + timedelta(day)).date().isoformat(): name for day, name in days.items()}
    assert [dated[day] for day in ("2024-02-13", "2024-11-29", "2024-12-24")] == [
        "Carnival",
        "Black Friday",
        "Christmas Eve",
    ]


@pytest.mark.parametrize(("step", "date"), [(1, "2023-07-04"), (7, "2023-07-03")])
def test_prophet_is_given_the_same_holidays_on_its_own_dates(step, date):
    stamps = pd.date_range("2023-01-02", periods=280 // step, freq=f"{step}D").to_numpy("M8[s]").astype(float)
    table = _RefittedProphet(FitContext(4, step_seconds=86_400 * step, holidays="US"))._holidays(stamps)
    assert table.set_index("holiday").ds["Independence Day"] == pd.Timestamp(date)


@pytest.mark.parametrize(("months", "own"), [(7, False), (50, True)])
def test_a_new_product_borrows_the_ranges_season_and_an_old_one_keeps_its_own(months, own):
    dates = pd.date_range("2019-11-01", periods=58, freq="MS")
    summer, winter = bump(dates, 7, 1, 40, 1.5), bump(dates, 1, 1, 30, 1.5)
    others = [frame(dates, observed(90 * n * summer, seed=n), f"old {n}") for n in range(1, 9)]
    truth = 200 * (winter if own else summer)
    result = forecast(pd.concat([*others, frame(dates, observed(truth), "it")[-months - 4 :]], ignore_index=True), 4)
    assert error(result, truth, name="it") < 0.12


def test_a_season_of_one_step_turns_off_the_effect_of_the_date_and_keeps_the_covariates():
    dates = pd.date_range("2021-01-01", "2023-12-24")
    price = np.random.default_rng(0).uniform(8, 12, len(dates))
    plain = 200 - 10 * price
    truth = plain * bump(dates, 12, 18, 5, 1.5)
    data = frame(dates, observed(truth), price=price)
    found, none = (forecast(data, 30, models=["smoothing"], season=season) for season in (None, 1))
    assert error(found, truth) < 0.1
    assert error(none, plain) < 0.1
