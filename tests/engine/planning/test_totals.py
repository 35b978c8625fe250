import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtri

import nostradamus
from nostradamus import InputError
from nostradamus.planning import distribution, periods
from nostradamus.planning.headline import headline, of_all
from nostradamus.planning.workbook import sheets
from tests.synthetic import noise, table

QUICK = {"models": ["smoothing"], "preset": "fast"}
DAILY = table(100 + noise(200, size=5), freq="D", end="2025-04-20")


@pytest.fixture(scope="module")
def daily():
    return nostradamus.forecast(DAILY, horizon=45, **QUICK)


@pytest.fixture(scope="module")
def parts():
    """Twenty parts, each sold in a fifth of the weeks, three at a time on average."""
    random = np.random.default_rng(0)
    sales = (random.random((20, 120)) < 0.2) * random.integers(1, 6, (20, 120))
    return pd.concat(table(y, freq="W-MON", name=f"part {n}") for n, y in enumerate(sales))


@given(st.lists(st.floats(0, 100), min_size=9, max_size=9), st.floats(0, 1))
def test_a_distribution_has_the_mean_that_it_is_given(values, share):
    quantiles = np.sort(values)[:, None]
    mean = quantiles[0] + share * (quantiles[-1] - quantiles[0])
    start, length = distribution.segments(quantiles, mean)
    segment, along = distribution.locate(ndtri((np.arange(20_000) + 0.5) / 20_000))
    drawn = start[segment, 0] + along * length[segment, 0]
    assert drawn.mean() == pytest.approx(mean[0], abs=0.02)
    assert drawn.min() >= quantiles[0, 0] - 1e-9


def test_paths_agree_with_the_bands_and_repeat(daily):
    paths, rows = daily.samples(3000), daily.forecast
    assert paths.shape == (3000, 1, 45)
    for level in (80, 95):
        inside = (rows[f"lo-{level}"].to_numpy() <= paths) & (paths <= rows[f"hi-{level}"].to_numpy())
        assert inside.mean() == pytest.approx(level / 100, abs=0.01)
    assert (paths == daily.samples(3000)).all()
    assert np.quantile(paths.sum(axis=2), 0.9) == pytest.approx(daily.totals()["hi-80"][0], rel=0.005)


def test_paths_do_not_depend_on_the_levels(daily):
    other = nostradamus.forecast(DAILY, horizon=45, levels=[], **QUICK)
    assert (other.samples(20) == daily.samples(20)).all()
    assert list(other.totals().columns) == ["unique_id", "ds", "actual", "forecast", "complete"]


def test_each_series_of_a_mixed_set_has_the_dependence_that_it_shows():
    """A 16-step total's 80% band is 10.3 wide for unit noise, and 99 for a random walk."""
    steps = np.random.default_rng(1).normal(size=(24, 250))
    steps[12:] = steps[12:].cumsum(axis=1)
    rows = pd.concat(table(500 + y, freq="D", name=f"s{n}") for n, y in enumerate(steps))
    result = nostradamus.forecast(rows, horizon=16, **QUICK)
    widths = result.totals().eval("`hi-80` - `lo-80`")
    assert 8 < widths[:12].median() < 18
    assert 70 < widths[12:].median() < 135
    assert 65 < result.summary.holdout.totals.coverage["80"] < 97


def test_the_holdout_scores_the_total_of_each_window():
    result = nostradamus.forecast(DAILY, horizon=5, point="mean", **QUICK)
    windows = result.holdout.groupby("cutoff")[["y", "forecast"]].sum()
    scores = result.summary.holdout.totals
    assert (scores.count, scores.mae) == (len(windows), pytest.approx((windows.y - windows.forecast).abs().mean()))


def test_a_period_that_has_begun_includes_what_is_recorded(daily):
    totals = daily.totals(by="MS", target=3000)
    assert list(totals.ds) == list(pd.to_datetime(["2025-04-01", "2025-05-01", "2025-06-01"]))
    assert list(totals.complete) == [True, True, False]
    assert list(totals.actual) == pytest.approx([DAILY.y[-20:].sum(), 0, 0])
    assert list(totals.forecast) == pytest.approx([3000, 3100, 400], rel=0.03)
    assert totals.forecast.sum() - totals.actual.sum() == pytest.approx(daily.totals().forecast[0])
    assert (totals.chance[1] > 0.7, totals.chance[2]) == (True, 0)
    assert daily.totals(by="MS", target=totals["hi-80"][0]).chance[0] == pytest.approx(0.1, abs=0.005)


def test_an_unfinished_step_counts_as_recorded_but_only_once():
    days = table(np.full(740, 10.0), freq="D", end="2025-04-20")
    result = nostradamus.forecast(days, horizon=3, frequency="MS", aggregate="sum", **QUICK)
    quarter = result.totals(by="QS").iloc[0]
    assert (quarter.actual, quarter.forecast) == (200, pytest.approx(910, rel=0.03))


@pytest.mark.parametrize(
    ("by", "first", "count"),
    [("W", "2025-04-21", 7), ("ME", "2025-04-01", 3), ("M", "2025-04-01", 3), ("quarter", "2025-04-01", 1),
     ("YS-JUN", "2024-06-01", 2), ("2W", "2025-04-21", 4), ("10D", "2025-04-21", 5), ("D", "2025-04-21", 45)],
)  # fmt: skip
def test_any_period_is_dated_by_its_first_day(daily, by, first, count):
    totals = daily.totals(by=by)
    assert (totals.ds[0], len(totals)) == (pd.Timestamp(first), count)
    assert totals.actual[0] == pytest.approx(DAILY.y[DAILY.ds >= first].sum())


def test_days_follow_the_local_clock_and_series_their_own_ends():
    hours = pd.date_range(end="2025-03-29 11:00", periods=100, freq="h", tz="Europe/Berlin")
    rows = pd.concat(pd.DataFrame({"unique_id": n, "ds": ds, "y": 1.0}) for n, ds in [("a", hours), ("b", hours[:-24])])
    totals = nostradamus.forecast(rows, horizon=40, models=["naive"]).totals(by="D")
    assert list(totals.forecast) == [24, 23, 5, 24, 24, 4]
    assert totals.ds[1] == pd.Timestamp("2025-03-30", tz="Europe/Berlin")


def test_means_of_sparse_demand_add_up_and_medians_come_with_a_note(parts):
    medians = nostradamus.forecast(parts, horizon=10, preset="fast")
    means = nostradamus.forecast(parts, horizon=10, preset="fast", point="mean")
    assert means.forecast.forecast.sum() == pytest.approx(20 * 10 * 0.6, rel=0.2)
    assert list(medians.totals().forecast) == pytest.approx(
        list(means.forecast.groupby("unique_id", sort=False).forecast.sum())
    )
    assert [any(note.option == "point" for note in each.notes) for each in (medians, means)] == [True, False]
    paths = means.samples(2000)
    assert (paths.min(), (paths % 1).max()) == (0, 0)
    assert paths.mean() == pytest.approx(means.forecast.forecast.mean(), rel=0.03)
    pd.testing.assert_frame_equal(means.totals(series="part 7"), means.totals()[7:8].reset_index(drop=True))
    assert of_all(means).value == pytest.approx(means.forecast.forecast.sum())


def test_the_mean_of_a_quiet_night_is_not_that_of_the_busy_day():
    rate = np.resize([0.3] * 6 + [60] * 18, 24 * 20)
    calls = table(np.random.default_rng(0).poisson(rate), freq="h")
    assert nostradamus.forecast(calls, horizon=4, preset="fast", point="mean").forecast.forecast.max() < 3


def test_a_series_of_zeros_adds_up_to_zero():
    assert headline(nostradamus.forecast(table([0.0] * 40), horizon=5, **QUICK)).text == "Next 5 months: 0"


def test_the_reorder_point_covers_the_lead_time_as_often_as_asked(daily):
    stock = daily.stock(lead_time=7, service_level=90).iloc[0]
    assert stock.demand == pytest.approx(700, rel=0.02)
    assert stock.demand + stock.safety_stock == pytest.approx(stock.reorder_point)
    assert (daily.samples(4000)[:, 0, :7].sum(axis=1) <= stock.reorder_point).mean() == pytest.approx(0.9, abs=0.02)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda result: result.stock(46), "past the horizon, which is 45 days"),
        (lambda result: result.stock(0), "lead_time cannot be 0"),
        (lambda result: result.stock(7, 0.95), "percentage from 50"),
        (lambda result: result.totals(by="h"), "shorter than the data's step"),
        (lambda result: result.totals(by="fortnightly"), "is no period"),
        (lambda result: result.totals(by="-1MS"), "is no period"),
        (lambda result: result.totals(target=float("nan")), "target cannot be nan"),
        (lambda result: result.totals(series="b"), "no series 'b'"),
        (lambda result: result.samples(0), "number of paths"),
        (lambda result: result.samples(10**8), "more than the limit"),
        (lambda _: nostradamus.forecast(DAILY[["y"]], horizon=2, models="naive").totals(by="MS"), "no dates"),
    ],
)
def test_bad_questions_are_refused(daily, ask, message):
    with pytest.raises(InputError, match=message):
        ask(daily)


def test_sales_get_a_total_and_a_temperature_an_average(daily):
    assert headline(daily).text.startswith("Next 45 days: 4,")
    assert list(sheets(daily)) == ["Forecast", "Totals", "Totals by week", "Holdout", "Models"]
    assert list(periods.suggested(daily).values()) == ["week", "month", "quarter", "year"]
    weather = nostradamus.forecast(DAILY.rename(columns={"y": "temperature"}), horizon=45, **QUICK)
    average = headline(weather)
    assert (average.kind, average.value) == ("average", pytest.approx(headline(daily).value / 45))
    assert average.lo < average.value < average.hi
    assert list(sheets(weather, lead_time=3)) == ["Forecast", "Stock", "Holdout", "Models"]
