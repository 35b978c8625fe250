import numpy as np
import pandas as pd
import pytest

import nostradamus
from nostradamus import InputError
from tests.synthetic import BOUNDS, noise, table

QUICK = {"models": ["smoothing"], "preset": "fast", "horizon": 7}
DAILY = table(100 + noise(200, size=5), freq="D", end="2025-04-20")


def test_an_ignored_stretch_is_neither_learnt_nor_scored_but_is_still_recorded():
    results = [
        nostradamus.forecast(
            DAILY.assign(y=DAILY.y.mask(DAILY.ds >= "2025-04-10", odd)), ignore="2025-04-10..2025-04", **QUICK
        )
        for odd in (3.0, 9000.0)
    ]
    pd.testing.assert_frame_equal(results[0].forecast, results[1].forecast)
    assert results[0].summary.holdout == results[1].summary.holdout
    assert results[0].forecast.ds[0] == pd.Timestamp("2025-04-21")
    assert results[0].forecast.forecast.mean() == pytest.approx(100, rel=0.05)
    assert results[0].totals(by="MS").actual[0] == pytest.approx(DAILY.y[-20:-11].sum() + 33)
    assert any("11 values, from 2025-04-10" in str(note) for note in results[0].notes)


def test_the_last_value_before_an_ignored_end_does_not_set_the_level():
    lucky = DAILY.assign(y=DAILY.y.mask(DAILY.ds == "2025-03-31", 113))
    assert nostradamus.forecast(lucky, ignore="2025-04", **QUICK).forecast.forecast.mean() == pytest.approx(100, abs=3)


def test_an_ignored_stretch_is_not_zero_where_gaps_are():
    result = nostradamus.forecast(DAILY, fill="zero", ignore=[("2025-04-01", "2025-04-20")], **QUICK)
    assert result.forecast.forecast.mean() == pytest.approx(100, rel=0.05)


def test_a_stretch_may_be_for_one_series_or_in_steps():
    both = pd.concat([DAILY, DAILY.assign(unique_id="b")])
    held = nostradamus.forecast(both, ignore=[("2025-04-20", "2025-04-20", "b"), ("1999", "1999")], **QUICK)
    assert list(held.holdout.unique_id[held.holdout.y.isna()]) == ["b"]
    assert any("nothing to ignore at 1999" in str(note) for note in held.notes)
    counted = nostradamus.read(pd.DataFrame({"y": [1.0, 2, 3, 4, 99]}))
    last = counted.frame.ds.iloc[-1]
    assert nostradamus.forecast(counted, 1, models="naive", ignore=[(last, last)]).forecast.forecast[0] == 4


def test_nothing_goes_beyond_the_bounds():
    rising = table(np.minimum(np.arange(60.0) + noise(60), 58), freq="D")
    result = nostradamus.forecast(rising, bounds=(None, 60), levels=(80, 95), point="mean", **QUICK)
    assert result.forecast[BOUNDS].max().max() == 60
    assert max(result.samples(500).max(), result.holdout[BOUNDS].max().max()) <= 60


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": (0, 105)}, r"breaks the bounds \(0 to 105\) in \d+ places: 'a' is 1\d\d\.\d+ at 2024-"),
        ({"ignore": [("2025-03-01", "2025-02-01")]}, "ends before it begins"),
        ({"ignore": [("2025-02-30", "2025-03-01")]}, "2025-02-30 in ignore is not a date"),
        ({"ignore": [(3, 7)]}, "3 in ignore is not a date"),
        ({"ignore": [("2024", "2025")]}, "leaves no value of the series 'a'"),
        ({"ignore": [("2024", "2024", "z")]}, "no series 'z'"),
    ],
)
def test_what_cannot_be_so_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        nostradamus.forecast(DAILY, **options)
