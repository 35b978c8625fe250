import numpy as np
import pandas as pd
import pytest

import nostradamus
from nostradamus.calendar import load_calendar


def dataset(ds, **options):
    y = 100 + np.random.default_rng(0).normal(size=len(ds))
    return nostradamus.read(pd.DataFrame({"ds": ds, "y": y}), **options)


def following(data, steps=3):
    return list(data._calendar.future(pd.Index(data.frame.ds.iloc[-1:]), steps))


ALIASES = [
    *("s", "10s", "min", "15min", "h", "6h", "D", "2D", "B", "bh", "W-SAT", "W-MON", "2W-FRI", "4W-SUN"),
    *("MS", "ME", "BME", "BMS", "2MS", "SMS", "SME", "WOM-3FRI", "QS", "QE", "QS-FEB", "YS", "YE", "YE-JUN", "5YS"),
]


@pytest.mark.parametrize("alias", ALIASES)
def test_the_future_continues_as_pandas_would_despite_gaps(alias):
    truth = pd.date_range("1901-03-04 09:00" if "Y" in alias else "2019-03-04 09:00", periods=58, freq=alias)
    data = dataset(truth[:55].delete([7, 8, 30]))
    assert list(data.frame.ds) == list(truth[:55])
    assert list(np.flatnonzero(data.frame.y.isna())) == [7, 8, 30]
    assert following(data) == list(truth[55:])
    assert load_calendar(data._calendar.model_dump(mode="json")) == data._calendar


@pytest.mark.parametrize("alias", ALIASES)
def test_the_frequency_understood_can_be_given_back(alias):
    ds = pd.date_range("1990-03-05", periods=50, freq=alias)
    data = dataset(ds)
    again = dataset(ds, frequency=data.understood.frequency)
    assert again._fingerprint() == data._fingerprint()


@pytest.mark.parametrize(
    ("alias", "seasons", "span"),
    [
        ("MS", (12,), "12 months"),
        ("QS", (4,), "12 quarters"),
        ("YS", (), "12 years"),
        ("W", (52,), "12 weeks"),
        ("D", (7, 365), "12 days"),
        ("B", (5, 261), "12 business days"),
        ("h", (24, 168, 8766), "12 hours"),
        ("bh", (8, 40), "12 open hours"),
        ("15min", (96, 672), "180 minutes"),
        ("min", (60, 1440, 10080), "12 minutes"),
    ],
)
def test_seasons_count_open_steps(alias, seasons, span):
    calendar = dataset(pd.date_range("1900-01-01", periods=130, freq=alias))._calendar
    assert (calendar.seasons, calendar.span(12)) == (seasons, span)


def test_the_30th_is_clamped_in_february_only():
    months = pd.date_range("2021-01-01", periods=26, freq="MS")
    data = dataset([month.replace(day=min(30, month.days_in_month)) for month in months])
    assert [str(each.date()) for each in following(data, 2)] == ["2023-03-30", "2023-04-30"]


def test_each_series_keeps_its_own_anchor():
    for first, second in (("W-SAT", "W-TUE"), ("MS", "ME"), ("QS-JAN", "QS-FEB")):
        truths = [pd.date_range("2020-01-01", periods=22, freq=alias) for alias in (first, second)]
        frame = pd.concat(pd.DataFrame({"unique_id": n, "ds": ds[:20], "y": 1.0}) for n, ds in enumerate(truths))
        data = nostradamus.read(frame)
        last = pd.Index(data.frame.groupby("unique_id").ds.last())
        assert list(data._calendar.future(last, 2)) == [*truths[0][20:], *truths[1][20:]]


@pytest.mark.parametrize("alias", ["h", "D", "B", "MS"])
def test_a_clock_change_neither_adds_nor_drops_a_step(alias):
    truth = pd.date_range(end="2023-10-30", periods=60, freq=alias, tz="Europe/Berlin")
    data = dataset(truth[:30])
    assert following(data, 30) == list(truth[30:])
    assert dataset(truth).understood.gaps == 0


def test_three_days_a_week_and_half_days_are_open_times():
    days = pd.date_range("2023-01-02", periods=70)
    assert dataset(days[days.dayofweek.isin([0, 2, 4])]).understood.step == "daily, Monday, Wednesday and Friday"
    hours = pd.date_range("2023-01-02", periods=24 * 34, freq="h")
    closing = np.where(hours.dayofweek == 5, 13, 18)
    data = dataset(hours[(hours.hour >= 9) & (hours.hour < closing) & (hours.dayofweek < 6)])
    assert data.understood.gaps == 0
    assert following(data, 1) == [pd.Timestamp("2023-02-06 09:00")]


def test_a_plain_alias_opens_the_closed_days():
    data = dataset(pd.bdate_range("2023-01-02", periods=20), frequency="D")
    assert (data.understood.rows, data.understood.gaps) == (26, 6)


@pytest.mark.parametrize(("alias", "jitter"), [("h", "4min"), ("5min", "20s"), ("D", "3h"), ("W-MON", "30h")])
def test_jitter_is_taken_out_and_said(alias, jitter):
    truth = pd.date_range("2023-01-02", periods=80, freq=alias)
    late = np.random.default_rng(1).uniform(0, pd.Timedelta(jitter).total_seconds(), 80).round()
    data = dataset(truth + pd.to_timedelta(late, "s"))
    assert list(data.frame.ds) == list(truth)
    assert any("moved" in str(note) for note in data.notes)


def test_monthly_readings_taken_around_the_first_keep_one_to_a_month():
    truth = pd.date_range("2020-01-01", periods=36, freq="MS")
    data = dataset(truth + pd.to_timedelta(np.random.default_rng(2).integers(-3, 4, 36), "D"))
    assert data.understood.gaps == 0
    assert np.abs((data.frame.ds - truth).dt.days).max() <= 1


@pytest.mark.parametrize(
    ("alias", "start", "end"),
    [("QE", "2023-01-01", "2023-04-01"), ("MS", "2023-01-01", "2023-02-01"), ("W-SAT", "2023-01-01", "2023-01-08")],
)
def test_a_stamp_stands_for_its_whole_period(alias, start, end):
    data = dataset(pd.date_range("2023-01-01", periods=12, freq=alias))
    starts, ends = data._calendar.period_bounds(pd.Index(data.frame.ds[:1]))
    assert (starts[0], ends[0]) == (pd.Timestamp(start), pd.Timestamp(end))


def test_a_horizon_past_the_last_year_is_refused():
    data = dataset(pd.date_range("1990", periods=30, freq="YS"))
    for steps in (300, 100_000):
        with pytest.raises(nostradamus.InputError, match="runs past the year"):
            following(data, steps)
