import numpy as np
import pandas as pd
import pytest

from nostradamus.report import verdict
from nostradamus.report.findings import findings
from nostradamus.report.focus import Focus
from nostradamus.report.timeline import TimeAxis
from nostradamus.summary import Comparison, HoldoutScores, SeasonalTest
from nostradamus.utils import formatting
from tests.engine.report.results import SCORES, comparison_with, make_result


@pytest.mark.parametrize(
    ("value", "written"),
    [
        (0, "0"),
        (42.04, "42"),
        (0.031234, "0.0312"),
        (12_345.6, "12,300"),
        (999.7, "1,000"),
        (999_999, "1 million"),
        (-4_561_000, "−4.56 million"),
        (2.5e-9, "2.5e−09"),
        (3e20, "3e+20"),
        (np.nan, "–"),
        (np.inf, "–"),
    ],
)
def test_numbers_are_rounded_as_a_person_would(value, written):
    assert formatting.number(value) == written


def test_percentages_durations_and_counts():
    assert [formatting.percent(value) for value in (0, 3.14, 27.6, 1e-4)] == ["0%", "3.1%", "28%", "under 0.01%"]
    assert [formatting.duration(value) for value in (0.01, 2.34, 150, 9000)] == ["< 0.1 s", "2.3 s", "2.5 min", "2.5 h"]
    assert [formatting.count(2, noun) for noun in ("month", "series")] == ["2 months", "2 series"]
    assert formatting.fixed(-0.001, 1) == "0.0"


def test_the_verdict_says_what_will_happen_and_how_far_to_trust_it():
    assert verdict(make_result(y=np.full(72, 1000))) == [
        "Expect the next 12 months to average about 1,100, 10% above the last 12 months.",
        "Typically off by 42, or 3.1%, on 12 values that the models had not seen.",
        "28% better than repeating last year.",
        "80% of the test values fell inside the 80% band.",
    ]


def test_part_of_a_season_is_compared_with_the_same_part_of_the_last():
    y = np.tile([100] * 3 + [500] * 6 + [120] * 3, 7)[:72]
    outlook = verdict(make_result(pd.date_range("2018", periods=75, freq="MS"), y, horizon=3, growth=1))[0]
    assert outlook.endswith("3 months to average about 120, 20% above the same period last year.")


def test_the_outlook_of_many_series_counts_them():
    outlook = verdict(make_result(names=("a", "b", "c"), growth=0.9))[0]
    assert outlook == "Over the next 12 months, expect 3 series to fall, compared with the last 12 months."


@pytest.mark.parametrize(
    ("comparison", "sentence"),
    [
        (comparison_with("pmdarima", 21.02), "ARIMA did better: its error was 50% smaller."),
        (comparison_with("naive", 0), "Repeating the last value did better: its error was 100% smaller."),
        (comparison_with("prophet", 42.3), "About level with Prophet."),
        (comparison_with("prophet", 0, our_mae=0), "About level with Prophet."),
        (Comparison(model="prophet", status="failed", error="Too slow."), "Prophet could not be compared: Too slow."),
        (
            Comparison(model="prophet", status="pending"),
            "Prophet is still running, for comparison. The forecast will not change.",
        ),
    ],
)
def test_a_loss_is_told_as_plainly_as_a_win(comparison, sentence):
    assert sentence in verdict(make_result(comparisons=(comparison_with("seasonal_naive", 58.4), comparison)))


def test_a_reference_that_ran_on_some_series_is_compared_on_those():
    result = make_result(names=("a", "b", "c"), comparisons=(comparison_with("prophet", 10, our_mae=8, series=2),))
    assert "20% better than Prophet, on 2 series." in verdict(result)


@pytest.mark.parametrize(
    ("scores", "tone", "said"),
    [
        ({"tested": False}, "caution", "could not be tested"),
        ({"tested": True, "wape": 30, "bias": -25}, "caution", "off by 30%, and 25% too low in total"),
        ({"tested": True, "wape": 3, "bias": 1}, "plain", "1% too high"),
    ],
)
def test_a_season_that_the_holdout_lacked_takes_the_ticks_away(scores, tone, said):
    first, *others = findings(Focus.on(make_result(seasonal_test=SeasonalTest(text="A peak.", **scores))))
    assert first.tone == tone
    assert said in first.rest
    assert "good" not in [finding.tone for finding in others]
    assert "28% better than repeating last year, in another season." in map(str, others)


def test_no_holdout_means_no_claim():
    _, caution = verdict(make_result(windows=0))
    assert caution.startswith("The history is too short to tell")


def test_weak_evidence_is_admitted():
    said = " ".join(verdict(make_result(holdout=HoldoutScores(**SCORES, coverage={"80": 33}, points=3, steps=3))))
    assert "these figures rest on 3 values" in said
    assert "Tested only 3 months ahead" in said
    assert "allow for more than the band shows" in said


@pytest.mark.parametrize(
    ("frequency", "period", "cycle", "label", "first_phase"),
    [
        ("MS", 12, "year", "May 2021", "Jan"),
        ("QS", 4, "year", "Q3 2021", "Q1"),
        ("B", 5, "week", "Wed 28 Apr 2021", "Mon"),
        ("h", 24, "day", "Wed 28 Apr 2021, 00:00", "00:00"),
        ("h", 168, "week", "Wed 28 Apr 2021, 00:00", "Mon 00:00"),
        ("YS", 11, None, "2022", "1"),
    ],
)
def test_times_and_seasons_are_named_by_the_calendar(frequency, period, cycle, label, first_phase):
    times = pd.Series(pd.date_range("2021-04-28", periods=205, freq=frequency, tz="America/Sao_Paulo", unit="s"))
    timeline = TimeAxis(times, "step")
    first, names = timeline.phases(period)
    assert (timeline.cycle(period), timeline.label(times[0]), names[0]) == (cycle, label, first_phase)
    assert TimeAxis(times[first:], "step").phases(period)[0] == 0
