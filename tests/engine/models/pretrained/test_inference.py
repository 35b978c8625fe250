"""The shipped weights, on series whose truth is known."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nostradamus.models.base import Z80, FitContext, History
from nostradamus.models.pretrained import Pretrained, network
from tests.synthetic import noise, wave

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def bands(series, horizon, seasons=(), step_seconds=None):
    nothing = np.empty((0, 0))
    histories = [History(key, np.asarray(y, float), 0, nothing, nothing, np.empty(0)) for key, y in enumerate(series)]
    found = Pretrained().fit(histories, {}, FitContext(horizon, seasons, step_seconds)).predict(histories)
    return np.array([found.low, found.point, found.high])


@pytest.mark.parametrize("period", [4, 7, 12, 17, 52, 200])
def test_it_continues_a_trend_and_a_season_of_any_period(period):
    truth = wave(8 * period + 60, period, slope=4 / period)
    history = truth[:-period] + noise(len(truth) - period)
    error = np.abs(bands([history], period, (period,))[1, 0] - truth[-period:]).mean()
    assert error < 0.6 * np.abs(history[-period:] - truth[-period:]).mean()


def test_it_knows_the_weekend_in_hourly_data():
    hours = np.arange(7 * 168)
    truth = (100 + 60 * np.sin(2 * np.pi * hours / 24)) * np.where(hours // 24 % 7 < 5, 1, 0.5)
    point = bands([truth[:-168] + noise(6 * 168, size=4)], 168, (24, 168))[1, 0]
    assert np.abs(point - truth[-168:]).mean() < 4


def test_it_continues_a_cycle_that_it_was_not_told_of():
    truth = wave(170, period=10.6, slope=0)
    assert np.abs(bands([truth[:150] + noise(150, size=3)], 20)[1, 0] - truth[150:]).mean() < 6


def test_it_invents_no_season_in_noise():
    point = bands(100 + noise((50, 96), size=10), 12, (12,))[1]
    assert np.abs(point - 100).mean() < 2.5


@pytest.mark.parametrize("walk", [False, True])
def test_its_band_is_near_the_true_one(walk):
    shocks = noise((200, 132), size=1)
    series = 100 + (shocks.cumsum(axis=1) if walk else shocks)
    low, _, high = bands(series[:, :120], 12)
    true_width = 2 * Z80 * (np.sqrt(np.arange(1, 13)) if walk else 1)
    np.testing.assert_allclose((high - low).mean(axis=0), true_width, rtol=0.25)
    assert 0.74 < ((low <= series[:, 120:]) & (series[:, 120:] <= high)).mean() < 0.87


def test_rare_demand_has_a_median_of_zero_and_room_above():
    low, point, high = bands(np.random.default_rng(0).poisson(0.25, (40, 60)), 12, (12,))
    assert low.max() < 0.01
    assert point.mean() < 0.05
    assert 0.5 < high.mean() < 1.6


def test_a_first_sale_after_years_of_none_does_not_explode():
    _, point, high = bands([[0] * 38 + [2]], 12, (12,))
    assert point.max() < 7
    assert high.max() < 30


def test_one_value_is_repeated_with_a_band_that_widens():
    low, point, high = bands([[50.0]], 12, (12,))[:, 0]
    np.testing.assert_allclose(point, 50)
    assert 0 <= low[-1] < low[0] < 50 < high[0] < high[-1]


def test_a_few_rising_years_go_on_rising():
    point = bands([[100, 108, 118, 127, 139]], 3, step_seconds=365.25 * 86_400)[1, 0]
    assert 144 < point[0] < point[1] < point[2] < 190


@pytest.mark.parametrize("level", [1e12, -1e12])
def test_small_changes_on_a_huge_level_are_kept(level):
    truth = wave(108)
    point = bands([level + truth[:96] + noise(96)], 12, (12,))[1, 0]
    assert np.abs(point - level - truth[96:]).mean() < 2


def test_a_forecast_depends_on_neither_its_batch_nor_the_horizon_nor_the_units():
    series = [wave(length) + noise(length, seed) - 220 * (seed % 2) for seed, length in enumerate((60, 60, 60, 9, 900))]
    together = bands(series, 30, (12,))
    for row, y in enumerate(series):
        np.testing.assert_allclose(bands([y * 1e-9], 7, (12,))[:, 0] * 1e9, together[:, row, :7], atol=0.01)


@settings(max_examples=120, derandomize=True, deadline=None)
@given(
    values=st.lists(st.integers(-3, 3) | st.floats(-1e9, 1e9, width=32), min_size=1, max_size=30),
    length=st.integers(1, 40) | st.sampled_from([169, 366, 731, 20_000]),
    seasons=st.sampled_from([(), (2,), (3,), (12,), (7, 365), (24, 168, 8766)]),
    horizon=st.sampled_from([1, 13, 500]),
    signed=st.booleans(),
)
def test_any_history_gets_finite_ordered_bands(values, length, seasons, horizon, signed):
    y = np.resize(values if signed else np.abs(values), length)
    low, point, high = found = bands([y], horizon, seasons)
    assert np.isfinite(found).all()
    assert ((low <= point) & (point <= high)).all()
    assert y.min() < 0 or low.min() >= 0


def test_the_weights_are_small_and_need_no_pytorch():
    assert network.WEIGHTS.stat().st_size < 5_000_000
    script = "import sys, nostradamus.models.pretrained.network as n; n.load(); sys.exit('torch' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)
