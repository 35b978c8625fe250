import codecs
import csv
import io
import json
import tracemalloc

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


def to_json(frame):
    exports.write_json(frame, stream := io.BytesIO())
    return stream.getvalue()


def workbook(sheets):
    exports.write_xlsx(sheets, stream := io.BytesIO())
    return stream


def test_csv_for_excel_differs_only_by_its_byte_order_mark():
    frame = pd.DataFrame({"café": ["Zürich"]})
    assert exports.to_csv(frame) == "café\nZürich\n".encode()
    assert exports.to_csv(frame, bom=True) == codecs.BOM_UTF8 + exports.to_csv(frame)


def test_csv_text_cannot_become_a_formula_and_numbers_stay_numbers():
    rows = list(csv.reader(io.StringIO(exports.to_csv(table()).decode(), newline="")))
    assert rows[:3] == [["unique_id", "ds", "'=y"], ["'=1+1", "2024-01-01", "-1.5"], ["'+A1", "2024-01-02", ""]]
    assert len(rows) == len(RISKY) + 1
    assert not any(row[0].lstrip().startswith(tuple("=+-@")) for row in rows)


def test_xlsx_text_is_stored_as_text_and_dates_as_dates():
    sheet = openpyxl.load_workbook(workbook({"Forecast": table()}))["Forecast"]
    assert {cell.data_type for cell in sheet["A"]} == {"s"}
    assert not any(cell.hyperlink for cell in sheet["A"])
    assert [cell.value for cell in sheet[2]] == ["=1+1", pd.Timestamp("2024-01-01"), -1.5]
    assert sheet["C3"].value is None


@pytest.mark.parametrize("written", ["1500-01-01", "2023-05-01 13:00:00+05:30", "2023-05-01 13:00:00-03:30"])
def test_dates_that_excel_lacks_are_written_as_text(written):
    frame = pd.DataFrame({"ds": pd.Timestamp(written)}, index=[0])
    assert openpyxl.load_workbook(workbook({"a": frame}))["a"]["A2"].value == written
    assert exports.to_csv(frame).decode().splitlines()[1] == written


def test_a_long_table_goes_on_in_another_sheet(monkeypatch):
    monkeypatch.setattr(exports, "_SHEET_ROWS", 5)
    sheets = pd.read_excel(workbook({"Forecast": table()}), sheet_name=None)
    assert {name: len(sheet) for name, sheet in sheets.items()} == {"Forecast": 5, "Forecast 2": 4}


def test_xlsx_text_is_never_markup():
    texts = ["<r>a & b</r>", "<r><t>hidden</t></r>", "<b>"]
    read = pd.read_excel(workbook({"a": pd.DataFrame({texts[0]: texts})}))
    assert read.to_dict("list") == {texts[0]: texts}


def test_batches_keep_their_rows_and_one_form_of_date(monkeypatch):
    monkeypatch.setattr(exports, "_BATCH_ROWS", 2)
    ds = pd.to_datetime(["2024-01-02 00:00", "2024-01-01 00:00", None, "2024-01-01 06:00", "2024-01-02 00:00"])
    read = pd.read_excel(workbook({"a": pd.DataFrame({"ds": ds, "y": range(5)})}))
    assert list(read.y) == list(range(5))
    assert list(read.ds.fillna("")) == list(ds.strftime("%Y-%m-%d %H:%M:%S").fillna(""))


@pytest.mark.parametrize("convert", [exports.to_csv, to_json])
def test_batches_do_not_show_in_the_file(convert, monkeypatch):
    whole = convert(table())
    monkeypatch.setattr(exports, "_BATCH_ROWS", 2)
    assert convert(table()) == whole
    assert convert(table()[:0]) in (b"[]", b"unique_id,ds,'=y\n")


def test_the_memory_for_a_workbook_does_not_grow_with_its_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(exports, "_BATCH_ROWS", 100)

    def peak(rows):
        frame = pd.DataFrame({"unique_id": [f"shop {row}" for row in range(rows)], "y": np.arange(rows) / 7})
        tracemalloc.start()
        try:
            exports.write_xlsx({"a": frame}, tmp_path / "a.xlsx")
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1)  # the imports
    assert peak(5000) < 1.5 * peak(1000)


def test_json_has_null_for_what_is_missing():
    assert json.loads(to_json(table()))[1] == {"unique_id": "+A1", "ds": "2024-01-02", "=y": None}


@pytest.mark.parametrize(
    ("name", "series", "step"),
    [("sales", 1, "monthly"), ("load", 1, "hourly"), ("products", 36, "weekly"), ("orders", 1, "daily")],
)
def test_samples_read_cleanly(name, series, step):
    data = nostradamus.read(sample_csv(name))
    assert (data.understood.series, data.understood.step, data.understood.gaps) == (series, step, 0)
    assert not [note for note in data.notes if note.kind == "warning"]


def test_the_example_file_is_the_first_sample(pytestconfig):
    example = pytestconfig.rootpath / "examples" / SAMPLES["sales"].file_name
    assert example.read_text().split() == sample_csv("sales").decode().split()
