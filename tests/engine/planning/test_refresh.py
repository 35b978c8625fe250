import io
import json
import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest

import nostradamus
from nostradamus import InputError
from nostradamus.basis import Basis
from nostradamus.monitoring.accuracy import live_accuracy, overall
from nostradamus.pipeline.job import next_stage
from nostradamus.pipeline.local import run_here
from nostradamus.pipeline.task import Envelope
from nostradamus.report import render_report
from nostradamus.utils import archive
from tests.synthetic import noise, panel, table

ROWS = table(100 + noise(300, size=5), freq="D")
QUICK = {"models": ["smoothing", "linear"], "preset": "fast"}


@pytest.fixture(scope="module")
def result():
    return nostradamus.forecast(ROWS[:200], horizon=14, **QUICK)


@pytest.mark.parametrize("options", [{"horizon": 6, "preset": "fast"}, {"horizon": 90, "point": "mean", **QUICK}])
def test_a_saved_result_refreshes_to_the_same_forecast(tmp_path, options):
    rows = pd.concat([panel(3), table([0, 0, 0, 4.0] * 18, name="rare"), table([5.0, 6], name="new")])
    result = nostradamus.forecast(rows, **options)
    result.save(tmp_path / "saved.zip")
    loaded = nostradamus.load(tmp_path / "saved.zip")
    assert [path.name for path in tmp_path.iterdir()] == ["saved.zip"]
    for same in (loaded, loaded.refresh(), pickle.loads(pickle.dumps(loaded)).refresh(rows)):
        pd.testing.assert_frame_equal(same.forecast, result.forecast, rtol=1e-6)
        pd.testing.assert_frame_equal(same.totals(), result.totals(), rtol=1e-6)
        pd.testing.assert_frame_equal(same.leaderboard, result.leaderboard)
        assert same.summary.holdout == result.summary.holdout


def test_a_worker_refreshes_from_json_in_one_stage_with_no_backtests(result):
    document = result._basis.model_dump_json()
    assert len(document) < 10_000
    arguments = nostradamus.read(ROWS[:210]), result.summary.options
    stage = next_stage(*arguments, {}, 0.0, Basis.model_validate_json(document))
    requests = [Envelope.unpack(task.payload)[0].request for task in stage.tasks]
    assert {(each.kind, each.holdout) for each in requests if each.kind != "findings"} == {("forecast", None)}
    done = next_stage(*arguments, {task.key: answer for task, answer in run_here(stage)}, 0.0, result._basis)
    pd.testing.assert_frame_equal(done.result.forecast, result.refresh(ROWS[200:210]).forecast)
    assert done.result.summary.refreshed.advice is None
    assert "Typically off by" in render_report(done.result)


def test_new_rows_new_series_and_a_new_horizon_are_forecast(result):
    rare = table([0, 0, 0, 0, 3.0] * 8, freq="D", name="rare")
    newer = result.refresh(pd.concat([ROWS[190:], rare]), horizon=30)
    assert newer.forecast.groupby("unique_id").ds.agg(["min", "size"]).to_numpy().tolist() == [
        [ROWS.ds.iloc[-1] + pd.Timedelta(days=1), 30],
        [rare.ds.iloc[-1] + pd.Timedelta(days=1), 30],
    ]
    assert newer.forecast.notna().all(axis=None)
    for reason in ("2 series and not 1", "horizon is longer", "some series are sparse"):
        assert reason in newer.summary.refreshed.advice
    assert "grown by 50%" in result.refresh(ROWS[200:240]).refresh(ROWS[240:]).summary.refreshed.advice


def test_a_scenario_shows_the_effect_of_a_price():
    price = np.random.default_rng(0).uniform(8, 12, 300)
    shop = ROWS.assign(y=ROWS.y + 300 - 20 * price, price=price)
    plan = shop[-7:][["ds"]]
    result = nostradamus.forecast(shop[:-7], horizon=7, future=plan.assign(price=11), **QUICK)
    cheaper = result.refresh(future=plan.assign(price=9))
    assert (cheaper.totals().forecast - result.totals().forecast)[0] == pytest.approx(7 * 40, rel=0.15)
    with pytest.raises(InputError, match="price"):
        result.refresh(shop[-7:])


def test_live_accuracy_says_when_a_forecast_has_become_worse(result):
    scored = result.accuracy(ROWS[195:210])
    assert list(scored.y) == list(ROWS.y[200:210])
    assert list(scored.drop(columns="y").columns) == list(result.forecast.columns)
    usual = live_accuracy(scored, result.summary.holdout)
    assert (usual.points, usual.worse) == (10, False)
    assert usual.bias == pytest.approx((scored.forecast - scored.y).mean())

    fallen = ROWS[200:205].assign(y=ROWS.y - 30)
    bad = live_accuracy(result.accuracy(fallen), result.summary.holdout)
    assert (bad.worse, bad.coverage["80"]) == (True, 0)
    assert any("become worse, mostly too high" in str(note) for note in result.refresh(fallen).notes)
    assert overall([usual, bad]).mae == pytest.approx((2 * usual.mae + bad.mae) / 3)
    assert live_accuracy(result.accuracy(ROWS[190:200]), result.summary.holdout).points == 0


def rewritten(result, members=None, change=lambda document: None, compression=zipfile.ZIP_STORED):
    with zipfile.ZipFile(io.BytesIO(result._to_bytes())) as source:
        content = {name: source.read(name) for name in source.namelist()}
    document = json.loads(content["document.json"])
    change(document)
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", compression) as target:
        for name, data in (content | {"document.json": json.dumps(document)} | (members or {})).items():
            target.writestr(name, data)
    return buffer.getvalue()


def members_of(document):
    return document["basis"]["ensembles"]["regular"]["members"]


def test_a_damaged_file_is_refused(result, tmp_path):
    whole = result._to_bytes()
    damaged = [
        b"",
        pickle.dumps(result),
        whole[: len(whole) // 2],
        whole[:500] + bytes(50) + whole[550:],
        result._dataset._to_bytes(),
        rewritten(result, {"forecast.parquet": result.forecast[:3].to_parquet()}),
        rewritten(result, {"dataset.zip": b"nothing"}),
        rewritten(result, change=lambda document: members_of(document)[0].update(params={"a": {"call": "os.system"}})),
    ]
    for content in damaged:
        with pytest.raises(InputError, match="damaged, or is not a saved result"):
            nostradamus.load(content)
    with pytest.raises(InputError, match="newer Nostradamus"):
        nostradamus.load(rewritten(result, change=lambda document: document.update(format=99)))
    with pytest.raises(InputError, match=r"nowhere\.zip cannot be read"):
        nostradamus.load(tmp_path / "nowhere.zip")


def test_a_file_that_swells_is_refused_before_it_does(result, monkeypatch):
    monkeypatch.setattr(archive, "MOST_BYTES", 30_000_000)
    assert nostradamus.load(rewritten(result, compression=zipfile.ZIP_DEFLATED)).summary == result.summary
    many_rows = pd.DataFrame({"y": np.zeros(4_000_000, dtype=np.int8)}).to_parquet()
    long_text = pd.DataFrame({"unique_id": pd.Categorical(["x" * 10_000] * 10_000)}).to_parquet()
    inner = archive.pack({}, {"frame": pd.read_parquet(io.BytesIO(many_rows))})
    for members in (
        {"x": bytes(20_000_000)},
        {"a.parquet": many_rows},
        {"a.parquet": long_text},
        {"dataset.zip": inner},
    ):
        with pytest.raises(InputError, match="too large"):
            nostradamus.load(rewritten(result, members, compression=zipfile.ZIP_DEFLATED))


def test_a_model_name_in_a_file_is_never_imported(result, tmp_path, monkeypatch):
    (tmp_path / "planted.py").write_text("raise SystemExit('imported')")
    monkeypatch.syspath_prepend(tmp_path)

    def plant(document):
        for member in members_of(document):
            member["model"] = "planted:Model"

    with pytest.raises(InputError, match="planted:Model is not installed"):
        nostradamus.load(rewritten(result, change=plant)).refresh()
