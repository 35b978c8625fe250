import io

import pandas as pd
import pytest
from click.testing import CliRunner

import nostradamus
from nostradamus_cli.main import main
from tests.synthetic import noise, table

ROWS = pd.concat(table(50 + noise(60, seed), name=name) for seed, name in enumerate("ab"))


def run(line):
    return CliRunner().invoke(main, line.split(), catch_exceptions=False)


def printed(line):
    done = run(line)
    assert done.exit_code == 0, done.stderr
    return pd.read_csv(io.StringIO(done.stdout))


@pytest.fixture(autouse=True)
def saved(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ROWS[ROWS.ds < "2014-10"].to_csv("old.csv", index=False)
    ROWS[ROWS.ds >= "2014-10"].to_csv("new.csv", index=False)
    known = "--hierarchy --bounds 0, --ignore 2011-01..2011-03 --ignore 2012-05"
    return run(f"forecast old.csv --models naive --horizon 6 --save s.zip --out f.xlsx {known}")


def test_forecast_saves_what_the_other_commands_need(saved):
    assert "Next 6 months: " in saved.stderr
    assert "Totals by quarter" in pd.ExcelFile("f.xlsx").sheet_names
    result = nostradamus.load("s.zip")
    assert (result.summary.options.bounds, len(result.summary.options.ignore)) == ((0, None), 2)
    assert list(printed("totals s.zip --by YS --target 600").chance) == list(result.totals("YS", 600).chance)
    stock = printed("stock s.zip --lead-time 2 --service-level 90 --series b")
    assert list(stock.reorder_point) == pytest.approx([result.stock(2, 90).reorder_point[2]])
    paths = printed("samples s.zip --count 3 --series b --series a")
    assert list(paths["path-2"][paths.unique_id == "a"]) == pytest.approx(result.samples(3)[1, 1])


def test_new_rows_are_scored_and_then_refresh_the_file_in_place():
    assert len(printed("accuracy s.zip new.csv")) == 9
    assert printed("refresh s.zip new.csv --horizon 2 --save s.zip").ds[0] == "2015-01-01"
    assert nostradamus.load("s.zip").summary.span == "2 months"


def test_anomalies_are_listed():
    ROWS.assign(y=ROWS.y.mask(ROWS.ds == "2012-03", 90)).to_csv("odd.csv", index=False)
    assert list(printed("anomalies odd.csv").ds) == ["2012-03-01"] * 2


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("totals old.csv", "not a saved result"),
        ("stock s.zip --lead-time 7", "past the horizon"),
        ("refresh s.zip new.csv --save new.csv", "would overwrite"),
        ("refresh s.zip --report s.zip", "would overwrite"),
    ],
)
def test_bad_input_exits_2(line, message):
    done = run(line)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr
