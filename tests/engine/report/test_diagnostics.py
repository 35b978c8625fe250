"""statsmodels is the oracle for the NumPy versions that the web process uses."""

import numpy as np
import pytest
from statsmodels.tsa import stattools
from statsmodels.tsa.seasonal import seasonal_decompose

from nostradamus.report import diagnostics
from nostradamus.report.traces import thin

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture(
    params=[(kind, size) for kind in ("noise", "walk", "season", "trend") for size in (25, 144, 900)], ids=str
)
def series(request):
    kind, size = request.param
    noise, steps = np.random.default_rng(size).normal(size=size), np.arange(size)
    shapes = {"noise": noise, "walk": noise.cumsum(), "season": noise + 5 * np.sin(steps / 2), "trend": noise + steps}
    return 1e6 + 300 * shapes[kind]


def test_autocorrelations(series):
    correlations = diagnostics.acf(series, 11)
    assert correlations == pytest.approx(stattools.acf(series, nlags=11), abs=1e-9)
    assert diagnostics.pacf(correlations) == pytest.approx(stattools.pacf(series, nlags=11, method="ldb"), abs=1e-7)


def test_autocorrelations_skip_gaps(series):
    series[[3, 10, 11]] = np.nan
    assert diagnostics.acf(series, 8) == pytest.approx(stattools.acf(series, nlags=8, missing="conservative"))


def test_dickey_fuller(series):
    expected, found = stattools.adfuller(series), diagnostics.adf(series)
    assert (found.statistic, found.p_value) == pytest.approx((expected[0], expected[1]), rel=1e-5, abs=1e-9)


def test_kpss(series):
    expected, found = stattools.kpss(series), diagnostics.kpss(series)
    assert (found.statistic, found.p_value) == pytest.approx((expected[0], expected[1]))


@pytest.mark.parametrize(("period", "model"), [(12, "additive"), (7, "multiplicative")])
def test_decomposition(series, period, model):
    expected = seasonal_decompose(series, model=model, period=period)
    assert diagnostics.moving_average(series, period) == pytest.approx(expected.trend, nan_ok=True)
    profile = diagnostics.seasonal_profile(series, period, relative=model == "multiplicative")
    assert profile == pytest.approx(expected.seasonal[:period], abs=1e-6)


def test_a_straight_line_has_no_dickey_fuller_statistic():
    assert diagnostics.adf(np.arange(50.0)) is None


@pytest.mark.parametrize("size", [101, 997, 200_000])
def test_thinning_keeps_the_ends_the_peaks_and_long_gaps(size):
    values = np.random.default_rng(size).normal(size=size)
    values[size // 2 : size // 2 + size // 10] = np.nan
    values[[7, size - 9]] = 50, -50
    kept = thin(values, 100)
    assert len(kept) <= 100
    assert {0, 7, size - 9, size - 1} <= set(kept)
    assert np.isnan(values[kept]).any()
    assert (np.diff(kept) > 0).all()
