"""Models from other packages. tests/release/check_install.py installs the same plug-in for real."""

import importlib.metadata

import pytest

import nostradamus
from nostradamus.errors import InputError
from nostradamus.models.registry import ENTRY_POINTS, MODELS
from nostradamus.options import ForecastOptions
from nostradamus.pipeline.job import next_stage
from nostradamus.pipeline.local import run_here
from nostradamus.testing import ModelContract
from tests.plugin.recent_mean import RecentMean, register
from tests.synthetic import noise, table

DATA = table(50 + noise(60))


@pytest.fixture(autouse=True)
def plugins(monkeypatch):
    monkeypatch.setattr(MODELS, "plugins", {})
    register()


def row(result, name):
    return result.leaderboard.set_index("model").loc[name]


@pytest.mark.parametrize("name", ["recent_mean"])
class TestThePlugin(ModelContract):
    pass


def test_it_is_searched_in_child_processes_as_here():
    here, there = (nostradamus.forecast(DATA, 3, models=["recent_mean"], jobs=jobs) for jobs in (1, 2))
    assert (row(there, "recent_mean").weight, row(there, "recent_mean").family) == (pytest.approx(1), "plugin")
    assert row(there, "recent_mean").trials > 5
    assert here.forecast.equals(there.forecast)


def test_a_class_that_no_child_can_import_runs_in_this_process():
    class Local(RecentMean):
        pass

    nostradamus.register_model("local", Local, preset=None)
    assert row(nostradamus.forecast(DATA, 3, models=["local"], jobs=2), "local").status == "ok"
    assert "local" not in set(nostradamus.forecast(DATA, 3, preset="fast").leaderboard.model)


def test_one_that_fails_to_import_is_skipped_and_named(monkeypatch):
    broken = importlib.metadata.EntryPoint("fragile", "no_such_module:register", ENTRY_POINTS)
    monkeypatch.setattr(importlib.metadata, "entry_points", lambda group: [broken])
    monkeypatch.setattr(MODELS, "_searched", False)
    nostradamus.register_model("lazy", "no_such_module:Lazy")
    result = nostradamus.forecast(DATA, 3, models=["lazy", "recent_mean"])
    assert any("lazy could not be imported" in note.text for note in result.notes)
    with pytest.raises(InputError, match=r"fragile could not be imported.*no_such_module"):
        nostradamus.forecast(DATA, 3, models=["fragile"])


def test_one_that_a_worker_lacks_is_skipped_and_named():
    dataset, options, results = nostradamus.read(DATA), ForecastOptions(horizon=3, preset="fast"), {}
    nostradamus.register_model("recent_mean", "tests.plugin.recent_mean:RecentMean", preset="fast")
    while (stage := next_stage(dataset, options, results, 0)).tasks:
        with pytest.MonkeyPatch.context() as worker:
            worker.delattr("tests.plugin.recent_mean.RecentMean")
            results |= {task.key: result for task, result in run_here(stage)}
    assert any("recent_mean" in note.text and "skipped" in note.text for note in stage.result.notes)
    assert row(stage.result, "recent_mean").status == "failed"
    assert stage.result.forecast.forecast.between(45, 55).all()


@pytest.mark.parametrize(
    ("name", "model", "more", "message"),
    [
        ("ets", RecentMean, {}, "built-in"),
        ("My model", RecentMean, {}, "lower-case"),
        ("mine", dict, {}, "subclass"),
        ("mine", RecentMean, {"prior": 0}, "above 0"),
        ("mine", RecentMean, {"scope": "global"}, "scope"),
    ],
)
def test_a_bad_registration_is_refused(name, model, more, message):
    with pytest.raises(InputError, match=message):
        nostradamus.register_model(name, model, **more)
