import io
import json
import subprocess
import sys

import pandas as pd
import pytest
from click.testing import CliRunner

from nostradamus.models.registry import MODELS
from nostradamus.options import ForecastOptions
from nostradamus.reading.options import ReadOptions
from nostradamus.reading.samples import sample_csv
from nostradamus_cli.main import main

QUICK = ("--models", "naive", "--jobs", "1", "--horizon", "3")


@pytest.fixture
def sales(tmp_path):
    path = tmp_path / "sales.csv"
    path.write_bytes(sample_csv("sales"))
    return path


def run(*arguments, **settings):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False, **settings)


def test_help_loads_no_heavy_library():
    script = (
        "import sys; from nostradamus_cli.main import main; main(['forecast', '--help'], standalone_mode=False);"
        "print(sorted({'pandas', 'numpy', 'sqlalchemy', 'fastapi', 'rich'} & set(sys.modules)))"
    )
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert output.splitlines()[-1] == "[]"
    for name in (*ForecastOptions.model_fields, *ReadOptions.model_fields):
        assert f"--{name.replace('_', '-')}" in output


def test_data_goes_to_standard_output_and_the_rest_to_standard_error(sales):
    result = run("forecast", sales, *QUICK, "--levels", "50,90")
    table = pd.read_csv(io.StringIO(result.stdout))
    assert list(table.columns) == ["unique_id", "ds", "forecast", "lo-50", "hi-50", "lo-90", "hi-90"]
    assert list(table.ds) == ["2026-01-01", "2026-02-01", "2026-03-01"]
    assert "Holdout MAE" in result.stderr
    [warning] = run("forecast", sales, *QUICK, "--quiet").stderr.splitlines()
    assert warning.startswith("Warning: Last year the coming dates held a dip")


@pytest.mark.parametrize(
    ("name", "load"), [("f.csv", pd.read_csv), ("f.XLSX", pd.read_excel), ("f.json", pd.read_json)]
)
def test_the_extension_chooses_the_format(sales, tmp_path, name, load):
    assert run("forecast", sales, *QUICK, "--out", tmp_path / name).stdout == ""
    assert load(tmp_path / name).forecast.tolist() == pytest.approx([pd.read_csv(sales).sales.iloc[-1]] * 3)


def test_a_report_asks_for_benchmarks_and_the_forecast_does_not_wait_for_them(sales, tmp_path, monkeypatch):
    from nostradamus.pipeline import local

    out, report, real, seen = tmp_path / "f.csv", tmp_path / "r.html", local.run, {}

    def watched(data, options, **others):
        yield from real(data, options.model_copy(update={"benchmark": False}), **others)
        seen.update(benchmark=options.benchmark, written=out.exists())

    monkeypatch.setattr(local, "run", watched)
    assert run("forecast", sales, *QUICK, "--out", out, "--report", report).exit_code == 0
    assert seen == {"benchmark": True, "written": True}
    assert "<html" in report.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--horizon", "0"], "horizon"),
        (["--models", "oracle"], "no model 'oracle'"),
        (["--models", "thetta"], "the nearest is 'theta'"),
        (["--horizn", "3"], "Did you mean"),
        (["--target", "profit"], "the columns are 'month' and 'sales'"),
        (["--out", "nowhere/f.csv"], "does not exist"),
        (["--out", "f.pdf"], ".xlsx"),
        (["--report", "."], "is a folder"),
        (["--out", "sales.csv"], "would overwrite"),
    ],
)
def test_bad_input_exits_2_before_any_work(sales, monkeypatch, flags, message):
    monkeypatch.chdir(sales.parent)
    result = run("forecast", sales, *flags)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert sales.read_bytes() == sample_csv("sales")


def test_inspect_describes_the_file_or_prints_the_series(sales):
    assert "monthly" in run("inspect", sales).stdout
    assert json.loads(run("inspect", sales, "--json").stdout)["target"] == ["sales"]
    piped = run("inspect", "-", "--csv", input=b"day,a,b\n2024-01-01,1,2\n2024-01-02,3,4\n")
    assert piped.stdout == "unique_id,ds,y\na,2024-01-01,1.0\na,2024-01-02,3.0\n"


@pytest.mark.parametrize("flags", [["--target", "a,b"], ["--target", "a", "--target", "b"], ["--target", "*"]])
def test_several_columns_can_be_named(flags):
    result = run("inspect", "-", "--json", *flags, input=b"day,a,b\n2024-01-01,1,2\n2024-01-02,3,4\n")
    assert json.loads(result.stdout)["target"] == ["a", "b"]


def test_a_file_cannot_send_control_codes_to_the_terminal():
    result = run("inspect", "-", input=b"day,\x1b]0;title\x07a\n2024-01-01,1\n2024-01-02,3\n")
    assert "\x1b" not in result.output


def test_models_lists_every_model():
    assert [line.split()[0] for line in run("models").stdout.splitlines()[1:]] == list(MODELS)
