import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pmdarima.datasets import load_airpassengers

import nostradamus
from nostradamus.models.regression.regressors import Knn
from nostradamus.options import ForecastKeywords, ForecastOptions
from nostradamus.pipeline import local
from tests.synthetic import BOUNDS, noise, panel, table, wave

SALES = table(wave(120) + noise(120))
CHEAP = ["linear", "knn", "theta"]


def test_air_passengers_are_forecast_with_dates_intervals_and_a_holdout():
    passengers = load_airpassengers()
    result = nostradamus.forecast(table(passengers[:129]), horizon=15)
    assert list(result.forecast.columns) == ["unique_id", "ds", "forecast", "lo-80", "hi-80", "lo-95", "hi-95"]
    assert list(result.forecast.ds) == list(table(passengers).ds[129:])
    assert np.abs(result.forecast.forecast - passengers[129:]).mean() < 30
    assert (np.diff(result.forecast[BOUNDS]) > 0).all()
    assert list(result.holdout.y) == list(passengers[114:129])
    assert result.summary.holdout.mae == pytest.approx((result.holdout.y - result.holdout.forecast).abs().mean())
    assert (result.leaderboard.status == "ok").all()
    assert result.leaderboard.weight.sum() == pytest.approx(1)


def test_the_holdout_is_never_seen_by_what_forecasts_it():
    first = nostradamus.forecast(SALES, horizon=12, models=CHEAP)
    changed = SALES.assign(y=SALES.y.where(SALES.ds < first.holdout.ds.min(), -5 * SALES.y))
    second = nostradamus.forecast(changed, horizon=12, models=CHEAP)
    pd.testing.assert_frame_equal(first.holdout[BOUNDS], second.holdout[BOUNDS], check_exact=True)
    assert not np.allclose(first.forecast.forecast, second.forecast.forecast)


def test_processes_give_the_numbers_that_one_gives_and_the_seed_matters():
    data, options = panel(4), {"horizon": 6, "models": ["linear", "decision_tree", "theta"]}
    here = nostradamus.forecast(data, jobs=1, **options)
    apart = nostradamus.forecast(data, jobs=2, **options)
    pd.testing.assert_frame_equal(here.forecast, apart.forecast, check_exact=True)
    pd.testing.assert_frame_equal(here.holdout, apart.holdout, check_exact=True)
    assert not here.forecast.equals(nostradamus.forecast(data, jobs=1, seed=1, **options).forecast)


def test_a_failing_model_is_shown_with_its_reason_and_the_job_goes_on(monkeypatch):
    monkeypatch.setattr(Knn, "train", lambda *_: 1 / 0)
    board = nostradamus.forecast(SALES, horizon=6, models=["knn", "linear"], preset="fast").leaderboard.set_index(
        "model"
    )
    assert board.status["knn"] == "failed"
    assert "division by zero" in board.error["knn"]
    assert board.weight["linear"] == pytest.approx(1)
    with pytest.raises(nostradamus.InputError, match="knn: ZeroDivisionError"):
        nostradamus.forecast(SALES, horizon=6, models=["knn"], preset="fast")


def test_only_the_named_models_make_the_forecast():
    result = nostradamus.forecast(SALES, horizon=3, models=["naive"])
    assert list(result.forecast.forecast) == [SALES.y.iloc[-1]] * 3


def test_the_benchmarks_follow_the_forecast_on_the_same_holdout():
    data = table(wave(60, period=4) + noise(60), freq="QS")
    first, second = local.run(nostradamus.read(data), ForecastOptions(horizon=4, models=["theta"], benchmark=True))
    assert [c.status for c in first.summary.comparisons] == ["ok", "ok", "pending", "pending"]
    assert first.forecast.equals(second.forecast)
    for comparison in second.summary.comparisons[2:]:
        theirs = (second._evidence.rivals[comparison.model] - second.holdout.y).abs().mean()
        assert comparison.mae == pytest.approx(theirs)
        assert theirs < 8


def test_the_paper_preset_picks_one_raw_regressor_and_tests_it_in_one_go():
    result = nostradamus.forecast(table(wave(105) + noise(105)), horizon=3, preset="paper", models=["linear", "knn"])
    assert sorted(result.leaderboard.weight.dropna())[-2:] == [0, 1]
    assert (len(result.holdout), result.holdout.cutoff.nunique()) == (11, 1)
    assert result._evidence.trials.lags.max() == 5
    assert not result.leaderboard.settings.str.contains("log|difference").any()


@pytest.mark.parametrize("length", [1, 2, 5, 6, 9, 14])
def test_any_length_gives_a_forecast(length):
    result = nostradamus.forecast(table(10 + noise(length)), horizon=12, preset="fast")
    assert (np.diff(result.forecast[BOUNDS]) >= 0).all()
    assert result.forecast.forecast.between(0, 25).all()
    assert any("too short" in str(note) for note in result.notes)
    assert result.holdout.empty == (length < 6)


def test_any_levels_can_be_asked_for():
    forecast = nostradamus.forecast(SALES, horizon=3, models=["theta"], levels=[99.5, 50]).forecast
    assert (np.diff(forecast[["lo-99.5", "lo-50", "forecast", "hi-50", "hi-99.5"]]) > 0).all()
    assert list(nostradamus.forecast(SALES, horizon=3, models=["theta"], levels=[]).forecast)[-1] == "forecast"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 0}, "horizon cannot be 0"),
        ({"models": ["magic"]}, "no model 'magic'; choose from naive"),
        ({"levels": [0.8]}, "write 80 rather than 0.8"),
        ({"presets": "fast"}, "no option 'presets'. Did you mean 'preset'"),
        ({"time_col": "ds"}, "Did you mean 'time_column'"),
        ({"colour": 1}, "The options are: .*preset.*id_columns"),
        ({"preset": "fsat"}, "Did you mean 'fast'"),
        ({"models": "xgbost"}, "the nearest is 'xgboost'"),
        ({"bounds": (5, 1)}, "lower bound comes first"),
        ({"bounds": 5}, "lowest and the highest"),
        ({"ignore": [("15/03/2020", "2020-06-30")]}, "write dates as 2020-03-15"),
        ({"jobs": 0}, "jobs cannot be 0"),
        ({"holidays": "Narnia"}, "ISO country code"),
    ],
)
def test_bad_options_are_refused_with_a_remedy(options, message):
    with pytest.raises(nostradamus.InputError, match=message):
        nostradamus.forecast(SALES, **options)


def test_editors_and_the_docstring_are_shown_every_option():
    assert {"horizon", *ForecastKeywords.__annotations__} == set(ForecastOptions.model_fields)
    assert [name for name in ForecastOptions.model_fields if f"    {name} : " not in nostradamus.forecast.__doc__] == []


@pytest.mark.parametrize(
    ("given", "stretches"),
    [
        (("2020-03-15", "2020-06-30"), [("2020-03-15", "2020-06-30")]),
        ([(pd.Timestamp("2020-03-15"), pd.Timestamp("2020-03-16 08:30"))], [("2020-03-15", "2020-03-16T08:30:00")]),
        ("2020-03..2020-06, 2021-01-01", [("2020-03", "2020-06"), ("2021-01-01", "2021-01-01")]),
        (["2020-03..2020-06..Rio, RJ", 7], [("2020-03", "2020-06", "Rio, RJ"), ("7", "7")]),
        (pd.Series(pd.to_datetime(["2020-03-15"])), [("2020-03-15", "2020-03-15")]),
    ],
)
def test_stretches_to_ignore_are_taken_as_people_write_them(given, stretches):
    options = ForecastOptions.parse(ignore=given)
    assert list(options.ignore) == stretches
    assert ForecastOptions.parse(**options.model_dump(mode="json")) == options


def test_progress_only_moves_forward():
    seen = []
    nostradamus.forecast(SALES, horizon=3, models=["theta"], progress=seen.append)
    shares = [progress.share for progress in seen]
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == (0, 1)


def test_a_result_survives_storage():
    result = nostradamus.forecast(panel(3), horizon=3, models=["linear"], preset="fast")
    loaded = nostradamus.Result._from_bytes(result._to_bytes())
    assert loaded.summary == result.summary
    pd.testing.assert_frame_equal(loaded.forecast, result.forecast)
    pd.testing.assert_frame_equal(loaded.leaderboard, result.leaderboard)


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import nostradamus, pandas\n"
        "print('started')\n"
        "data = pandas.DataFrame({'y': range(1, 41)})\n"
        "print(nostradamus.forecast(data, horizon=1, models=['naive'], jobs=2).forecast.forecast[0])\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("started\n40.0\n", "")
