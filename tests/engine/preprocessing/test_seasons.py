import numpy as np
import pytest

from nostradamus.preprocessing.seasons import find_seasons, seasons_of
from tests.synthetic import noise, wave


@pytest.mark.parametrize(
    ("length", "suggested"), [(60, (12,)), (150, (4,)), (300, ()), (900, (7, 365)), (700, (24, 168))]
)
def test_none_is_invented_for_random_walks_or_noise(length, suggested):
    draws = [noise(length, seed) for seed in range(50)]
    invented = [seasons_of(values, suggested) for draw in draws for values in (draw, 100 + draw.cumsum())]
    assert sum(map(bool, invented)) <= 2


@pytest.mark.parametrize("suggested", [(24, 168, 8766), ()])
def test_the_day_and_the_week_are_both_found_in_hourly_data(suggested):
    hours = np.arange(24 * 42)
    values = wave(len(hours), 24, slope=0) - 12 * (hours % 168 >= 120) + noise(len(hours))
    assert seasons_of(values, suggested) == [24, 168]


def test_a_season_that_the_calendar_suggests_needs_the_data_too():
    assert seasons_of(wave(1000, 24) + noise(1000), (24, 168)) == [24]


@pytest.mark.parametrize("period", [3, 7, 17, 50, 96])
def test_an_unlisted_season_is_found(period):
    assert seasons_of(wave(8 * period + 40, period) + noise(8 * period + 40), ()) == [period]


def test_a_set_has_the_season_that_a_fair_share_of_its_series_have():
    flat, seasonal = [noise(60, seed) for seed in range(12)], [wave(60) + noise(60, seed) for seed in range(5)]
    assert find_seasons(flat + seasonal[:1], (12,)) == ()
    assert find_seasons(flat + seasonal, (12,)) == (12,)
