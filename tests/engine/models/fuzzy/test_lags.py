import numpy as np

from nostradamus.models.common.correlations import autocorrelation, partial_autocorrelation
from nostradamus.models.fuzzy.lags import informative_lags, seed_lags
from tests.engine.models.fuzzy.histories import tent
from tests.synthetic import noise


def autoregression(length):
    values = noise(length)
    for n in range(7, length):
        values[n] += 0.5 * values[n - 1] + 0.4 * values[n - 7]
    return values


def test_partial_autocorrelation_is_the_last_yule_walker_slope():
    correlations = autocorrelation(autoregression(300), 10)
    matrix = np.r_[1, correlations][np.abs(np.subtract.outer(range(10), range(10)))]
    expected = [np.linalg.solve(matrix[:n, :n], correlations[:n])[-1] for n in range(1, 11)]
    np.testing.assert_allclose(partial_autocorrelation(correlations), expected)


def test_seeds_start_with_the_lags_that_made_the_series():
    assert set(seed_lags(autoregression(3000), 20)[:2]) == {1, 7}


def test_mutual_information_finds_a_curved_link_and_skips_its_echoes():
    assert informative_lags(tent(250, lag=3), range(1, 11), 4) == [3]


def test_mutual_information_finds_two_separate_links():
    assert informative_lags(autoregression(400), range(1, 11), 2) == [1, 7]
