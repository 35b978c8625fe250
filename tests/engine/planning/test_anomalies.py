import numpy as np
import pandas as pd
import pytest

import nostradamus
from tests.synthetic import noise, table, wave

DAYS = pd.date_range("2021-01-01", "2024-11-30")
STEPS = np.arange(len(DAYS))
SHOP = np.array([250, 250, 270, 290, 330, 400, 300])[DAYS.weekday] * np.exp(noise(len(DAYS), size=0.03))
RANDOM = np.random.default_rng(1)
PROMOTION = (RANDOM.random(len(DAYS)) < 0.04) * 1
EASTERS = pd.to_datetime(["2021-04-04", "2022-04-17", "2023-04-09", "2024-03-31"])
ORDINARY = {
    "a season and a trend": {"y": SHOP * np.linspace(1, 1.5, len(DAYS))},
    "a peak every year": {"y": SHOP * np.where((DAYS.month == 12) & (DAYS.day == 24), 2, 1)},
    "Easter": {"y": SHOP * np.where(DAYS.isin(EASTERS), 2, 1)},
    "pay day": {"y": SHOP * np.where(DAYS.day == 25, 1.6, 1)},
    "promotions": {"y": SHOP * (1 + PROMOTION), "promotion": PROMOTION},
    "a new level": {"y": SHOP * np.where(STEPS > 800, 1.7, 1)},
    "closed on Sundays": {"y": (SHOP * (DAYS.weekday < 6)).round()},
    "a random walk": {"y": 900 + noise(len(DAYS), size=10).cumsum()},
    "sparse demand": {"y": (RANDOM.random(len(DAYS)) < 0.2) * RANDOM.integers(1, 9, len(DAYS))},
    "gaps": {"y": np.where(STEPS % 11 == 3, np.nan, SHOP)},
}


@pytest.mark.parametrize("case", ORDINARY)
def test_spikes_are_found_and_what_is_ordinary_is_not(case):
    rows, odd = pd.DataFrame({"ds": DAYS, **ORDINARY[case]}), [100, 502, 1000, len(DAYS) - 1]
    rows.loc[odd, "y"] += 170
    found = nostradamus.anomalies(rows, 99.99, target="y")
    assert set(DAYS[odd]) <= set(found.ds)
    assert len(found) <= len(odd) + 1
    assert (~found.y.between(found.lo, found.hi) & found.expected.between(found.lo, found.hi)).all()


def test_a_peak_that_fails_to_come_is_an_anomaly():
    peak = (DAYS.month == 6) & (DAYS.day == 12) & (DAYS.year < 2024)
    found = nostradamus.anomalies(pd.DataFrame({"ds": DAYS, "y": SHOP * np.where(peak, 3, 1)}), 99.99)
    assert list(found.ds) == [pd.Timestamp("2024-06-12")]


def test_each_series_is_judged_alone_and_the_level_matters():
    monthly = wave(96) + noise(96)
    monthly[40] -= 30
    rows = pd.concat([table(monthly), table([5.0] * 40, name="flat"), table([1.0, 900, 1], name="short")])
    found = nostradamus.anomalies(rows)
    assert list(found.columns) == ["unique_id", "ds", "y", "expected", "lo", "hi", "score"]
    assert (list(found.unique_id), found.expected[0]) == (["a"], pytest.approx(wave(96)[40], abs=4))
    assert len(nostradamus.anomalies(rows, level=70)) > 5
    with pytest.raises(nostradamus.InputError, match=r"level cannot be 0\.99"):
        nostradamus.anomalies(rows, level=0.99)
