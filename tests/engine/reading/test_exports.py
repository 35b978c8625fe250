import csv
import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

import nostradamus
from nostradamus.reading.samples import SAMPLES, sample_csv
from nostradamus.utils import exports

RISKY = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", " =1", "a\r=1", "{=1}", "https://example.com"]


def table():
    ds = pd.date_range("2024-01-01", periods=len(RISKY))
    return pd.DataFrame({"unique_id": RISKY, "ds": ds, "=y": [-1.5, np.nan, *range(len(RISKY) - 2)]})


def test_csv_text_cannot_become_a_formula_and_numbers_stay_numbers():
    rows = list(csv.reader(io.StringIO(exports.to_csv(table()).decode(), newline="")))
    assert rows[:3] == [["unique_id", "ds", "'=y"], ["'=1+1", "2024-01-01", "-1.5"], ["'+A1", "2024-01-02", ""]]
    assert len(rows) == len(RISKY) + 1
    assert not any(row[0].lstrip().startswith(tuple("=+-@")) for row in rows)


def test_xlsx_text_is_stored_as_text_and_dates_as_dates():
    sheet = openpyxl.load_workbook(io.BytesIO(exports.to_xlsx({"Forecast": table()})))["Forecast"]
    assert {cell.data_type for cell in sheet["A"]} == {"s"}
    assert not any(cell.hyperlink for cell in sheet["A"])
    assert [cell.value for cell in sheet[2]] == ["=1+1", pd.Timestamp("2024-01-01"), -1.5]
    assert sheet["C3"].value is None


@pytest.mark.parametrize("written", ["1500-01-01", "2023-05-01 13:00:00+05:30", "2023-05-01 13:00:00-03:30"])
def test_dates_that_excel_lacks_are_written_as_text(written):
    frame = pd.DataFrame({"ds": pd.Timestamp(written)}, index=[0])
    assert openpyxl.load_workbook(io.BytesIO(exports.to_xlsx({"a": frame})))["a"]["A2"].value == written
    assert exports.to_csv(frame).decode().splitlines()[1] == written


def test_a_long_table_goes_on_in_another_sheet(monkeypatch):
    monkeypatch.setattr(exports, "_SHEET_ROWS", 5)
    sheets = pd.read_excel(io.BytesIO(exports.to_xlsx({"Forecast": table()})), sheet_name=None)
    assert {name: len(sheet) for name, sheet in sheets.items()} == {"Forecast": 5, "Forecast 2": 4}


def test_json_has_null_for_what_is_missing():
    assert json.loads(exports.to_json(table()))[1] == {"unique_id": "+A1", "ds": "2024-01-02", "=y": None}


@pytest.mark.parametrize(
    ("name", "series", "step"), [("sales", 1, "monthly"), ("load", 1, "hourly"), ("products", 36, "weekly")]
)
def test_samples_read_cleanly(name, series, step):
    data = nostradamus.read(sample_csv(name))
    assert (data.understood.series, data.understood.step, data.understood.gaps) == (series, step, 0)
    assert not [note for note in data.notes if note.kind == "warning"]


def test_the_example_file_is_the_first_sample(pytestconfig):
    example = pytestconfig.rootpath / "examples" / SAMPLES["sales"].file_name
    assert example.read_text().split() == sample_csv("sales").decode().split()
