"""Kinds of series that forecasting tools are known to get wrong."""

import numpy as np
import pandas as pd
import pytest

import nostradamus
from tests.synthetic import BOUNDS, noise, table, wave


def run(data, horizon=10):
    result = nostradamus.forecast(data, horizon, preset="fast", jobs=1)
    assert (np.diff(result.forecast[BOUNDS]) >= 0).all()
    return result


def point(data, horizon=10):
    return run(data, horizon).forecast.forecast.to_numpy()


def said(result):
    return " ".join(map(str, result.notes))


@pytest.mark.parametrize("value", [0.0, -3.5, 1e12])
def test_a_constant_stays_constant(value):
    assert list(point(table(np.full(30, value)))) == [value] * 10


@pytest.mark.parametrize("slope", [3.0, -3.0])
def test_a_line_goes_on(slope):
    line = 400 + slope * np.arange(58)
    np.testing.assert_allclose(point(table(line[:48])), line[48:], rtol=0.01)


def test_units_and_date_labels_do_not_matter():
    values = wave(84) + noise(84)
    usual = point(table(values))
    np.testing.assert_allclose(point(table(values * 1e-7)) * 1e7, usual, rtol=0.002)
    np.testing.assert_allclose(point(table(values * 1e10)) / 1e10, usual, rtol=0.002)
    np.testing.assert_array_equal(point(table(values, "ME")), usual)


def test_a_season_is_found_without_dates():
    truth = wave(160, period=23)
    result = run(pd.DataFrame({"y": truth[:150] + noise(150)}))
    assert result.summary.seasons == (23,)
    assert np.abs(result.forecast.forecast - truth[150:]).mean() < 3


def test_what_was_never_negative_stays_so():
    assert (run(table(np.maximum(0, 120 - 3 * np.arange(42) + noise(42)))).forecast[BOUNDS] >= 0).all(axis=None)
    assert (run(table(noise(42) - 1)).forecast["lo-95"] < 0).all()


def test_sparse_demand_stays_small_with_room_above():
    result = run(table(np.random.default_rng(5).poisson(0.25, 72) * 6.0))
    assert result.forecast.forecast.between(0, 2).all()
    assert result.forecast["hi-95"].between(3, 25).all()
    assert "croston" in set(result.leaderboard.model)


@pytest.mark.parametrize("place", [40, 80, 83])
def test_a_typo_does_not_steer_and_is_pointed_out(place):
    truth = wave(94)
    values = truth[:84] + noise(84)
    values[place] *= 10
    result = run(table(values))
    assert np.abs(result.forecast.forecast - truth[84:]).mean() < 4
    assert list(result._evidence.outliers.ds) == [table(values).ds[place]]
    assert "out of line" in said(result)


def test_a_peak_that_comes_every_year_is_no_outlier():
    values = 50 + noise(72) + 400 * (np.arange(72) % 12 == 11)
    assert point(table(values), 12)[-1] == pytest.approx(450, rel=0.05)


def test_a_new_level_is_followed():
    assert np.abs(point(table(noise(75) + np.where(np.arange(75) < 63, 300, 210))) - 210).mean() < 12


def test_gaps_keep_the_season_in_step_and_are_not_scored():
    truth = wave(106)
    result = run(table(truth[:96] + noise(96)).drop(index=[7, 8, 9, 10, 44, 91, 93]))
    assert np.abs(result.forecast.forecast - truth[96:]).mean() < 3
    assert result.summary.holdout.points == len(result.holdout) - 2


def test_tiny_series_get_a_labelled_fallback_beside_the_rest():
    parts = {"long": wave(90) + noise(90), "also long": wave(80), "four": [8.0, 9, 7, 9], "one": [2.0]}
    result = run(pd.concat(table(values, name=name, end="2024-01-01") for name, values in parts.items()))
    assert result.forecast.groupby("unique_id").size().tolist() == [10] * 4
    methods = result._evidence.series.set_index("unique_id").method
    assert (methods == "ensemble").to_dict() == {"long": True, "also long": True, "four": False, "one": False}
    assert f"'one' could not have the full ensemble, and fell back on {methods['one']}" in said(result)


def test_an_implausible_forecast_is_rejected(monkeypatch):
    from nostradamus.models.regression.strategies import Blocks

    monkeypatch.setattr(
        Blocks, "forecast", lambda self, tape, _: np.full((len(tape.ends), self.context.horizon), 900.0)
    )
    result = run(table(wave(84) + noise(84)))
    assert "implausibl" in result.leaderboard.set_index("model").error["linear"]
    assert result.forecast.forecast.max() < 300


@pytest.mark.parametrize("step", ["s", "15min", "h", "B", "D", "2W", "SMS", "MS", "QS"])
@pytest.mark.parametrize("length", [3, 30, 110])
def test_the_effects_bear_any_step_and_length(step, length):
    dates = pd.date_range("1995-01-02", periods=length + 2, freq=step)
    y = np.append(np.random.default_rng(length).poisson(4, length), [np.nan] * 2)
    data = pd.DataFrame({"ds": dates, "y": y, "price": 9 + np.arange(length + 2) % 4})
    result = nostradamus.forecast(
        data, 2, models=["pretrained"], holidays="DE", known_covariates=["price"], preset="fast"
    )
    assert result.leaderboard.set_index("model").status["pretrained"] == "ok"
    assert not [note for note in result.notes if "could not be finished" in note.text]
