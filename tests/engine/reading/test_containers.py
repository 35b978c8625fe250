import bz2
import datetime as dt
import gzip
import io
import json
import lzma
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import nostradamus
from nostradamus import Dataset, InputError
from nostradamus.reading import read_upload
from nostradamus.reading.common.limits import Limits
from nostradamus.reading.options import ReadOptions
from tests.engine.reading.files import DAYS, HOURS, MONTHS, assert_series, body, lines, read, said, values

CSV = lines("date,sales", body("{d:%Y-%m-%d},{y}")).encode()
FRAME = pd.DataFrame({"date": MONTHS, "sales": values(36)})
WRITTEN = FRAME.assign(date=MONTHS.strftime("%Y-%m-%d"))
ROWS = [["date", "sales"], *zip(MONTHS.to_pydatetime(), values(36), strict=True)]


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(hidden=(), **sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def ods(rows):
    spaces = " ".join(
        f'xmlns:{each}="urn:oasis:names:tc:opendocument:xmlns:{each}:1.0"' for each in ("office", "table", "text")
    )
    content = f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="Data">'
    content += f"{rows}</table:table></office:spreadsheet></office:body></office:document-content>"
    members = {"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "META-INF/manifest.xml": "<manifest/>"}
    return zipped(**members, **{"content.xml": content})


ENCODED = [
    *[(each, "Receita líquida") for each in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")],
    *[
        ("cp1252", each)
        for each in ("Umsätze €", "£ sales", "Temp °C", "Año", "PRECIPITAÇÃO", "Größe m²", "Ventes à Noël")
    ],
    *[("cp1251", "Продажи"), ("cp1251", "выручка, руб"), ("koi8-r", "Продажи за месяц"), ("cp866", "Продажи за месяц")],
    *[("gbk", "销售额"), ("cp932", "売上高"), ("cp949", "판매량"), ("big5", "銷售額"), ("cp1253", "Πωλήσεις")],
    *[
        ("cp1250", "Sprzedaż miesiąca"),
        ("cp1250", "Měsíční tržby"),
        ("cp1254", "Satış miktarı"),
        ("cp1252", "Noëlle Lefèvre-Benoît"),
    ],
]


@pytest.mark.parametrize(("encoding", "name"), ENCODED)
def test_encodings(encoding, name):
    data = read(lines(f"date;{name}", body("{d:%Y-%m-%d};{y}")).encode(encoding))
    assert data.understood.target == (name,)
    assert_series(data)


def test_a_stray_byte_does_not_spoil_utf_8():
    rows = body("{d:%Y-%m-%d},São Paulo,{y}\n{d:%Y-%m-%d},Rio,1")
    assert_series(read(lines("date,city,v", rows).encode().replace("ã".encode(), b"\xe3", 1)), name="São Paulo")


@pytest.mark.parametrize(
    ("encoding", "message"), [("klingon", "no encoding"), ("zip", "no encoding"), ("ascii", "Row 1")]
)
def test_a_wrong_encoding_is_refused(encoding, message):
    with pytest.raises(InputError, match=message):
        read("mês,v\n2020-01,1\n", encoding=encoding)


CONTAINERS = {
    "gzip": gzip.compress(CSV),
    "bzip2": bz2.compress(CSV),
    "xz": lzma.compress(CSV),
    "zip": zipped(**{"readme.txt": "Made in 2023.", "__MACOSX/._a": "\0", "t.pdf": "%PDF-1", "d/a.csv": CSV}),
    "zipped workbook": zipped(a=workbook(Data=ROWS)),
    "xlsx": workbook(
        Cover=[["Report"], ["Version", 3]], Empty=[], Data=[[], ["Title"], *([None, *row] for row in ROWS)]
    ),
    "ods": ods(
        "".join(
            f'<table:table-row><table:table-cell office:value-type="date" office:date-value="{d:%Y-%m-%d}"/>'
            f'<table:table-cell office:value-type="float" office:value="{y}"/></table:table-row>'
            for d, y in ROWS[1:]
        )
    ),
    "xls": Path(__file__).with_name("sales.xls").read_bytes(),  # ROWS, written by xlwt
    "parquet": FRAME.to_parquet(),
    "parquet with an index": FRAME.set_index("date").to_parquet(),
    "parquet with dates": FRAME.assign(date=MONTHS.date).to_parquet(),
    "html": WRITTEN.to_html().encode(),
    "json lines": WRITTEN.to_json(orient="records", lines=True).encode(),
    "json with epochs": FRAME.to_json(orient="records").encode(),
    "json series": WRITTEN.set_index("date").sales.to_json().encode(),
    "json envelope": json.dumps(
        {"count": 36, "links": {"next": None}, "result": {"rows": WRITTEN.to_dict("records")}}
    ).encode(),
    "json lists": json.dumps({"lat": 5, "units": {"sales": "kg"}, "monthly": WRITTEN.to_dict("list")}).encode(),
    "json nested": json.dumps([{"when": {"date": d}, "value": y} for d, y in WRITTEN.to_numpy()]).encode(),
    **{
        f"json {each}": WRITTEN.to_json(orient=each).encode()
        for each in ("records", "columns", "index", "split", "values", "table")
    },
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_containers(name):
    assert_series(read(CONTAINERS[name]))


@pytest.mark.parametrize("name", ["gzip", "bzip2", "xz", "zip", "xlsx", "parquet", "json records"])
def test_a_file_cut_short_is_refused(name):
    with pytest.raises(InputError, match="damaged"):
        read(CONTAINERS[name][:-40])


def test_json_with_a_list_for_each_series():
    points = WRITTEN.to_dict("records")
    for document in ([{"name": each, "points": points} for each in "ab"], {"a": points, "b": points}):
        assert_series(read(json.dumps(document)), name="b")


def test_the_sheet_is_chosen_said_and_can_be_overridden():
    longer = [["date", "old"], *([d, 1] for d in DAYS)]
    content = workbook(hidden=["Backup"], Backup=longer, Short=ROWS[:9], Data=ROWS)
    data = read(content)
    assert (data.understood.sheet, data.understood.sheets) == ("Data", ("Backup", "Short", "Data"))
    assert "'Short'" in said(data, "warning")
    assert len(read(content, sheet="short").frame) == len(read(content, sheet=2).frame) == 8
    with pytest.raises(InputError, match="Choose from 'Backup'"):
        read(content, sheet="Sales")


def test_real_numbers_in_a_workbook_are_never_reinterpreted():
    cells = [1.234, "1.234,5", 2.345, "2,5"]
    assert list(read(workbook(a=[["data", "v"], *zip(MONTHS, cells, strict=False)])).frame.y) == [
        1.234,
        1234.5,
        2.345,
        2.5,
    ]
    assert list(read(workbook(a=[["data", "v"], *zip(MONTHS, [987, 1.023, 995], strict=False)])).frame.y) == [
        987,
        1.023,
        995,
    ]


def test_a_workbook_with_date_and_time_apart_and_a_bad_cell():
    rows = [[d.date(), dt.time(d.hour), y] for d, y in zip(HOURS, values(72), strict=True)]
    rows[5][2] = "oops"
    data = read(workbook(a=[[], [], ["day", "time", "v"], *rows]))
    assert_series(data, HOURS, np.where(np.arange(72) == 5, np.nan, values(72)))
    assert "'oops' in row 9" in said(data)


@pytest.mark.parametrize(
    "source",
    [
        FRAME,
        FRAME.set_index("date").sales,
        pd.Series(values(36), MONTHS.to_period()),
        pd.Series(values(36), WRITTEN.date.to_numpy()),
        FRAME.assign(date=MONTHS.date),
        FRAME.astype({"date": "M8[s]", "sales": object}),
        WRITTEN.astype(str).astype("category"),
        FRAME.convert_dtypes(dtype_backend="pyarrow"),
        FRAME.sample(frac=1, random_state=0),
        FRAME.assign(item_id=1)
        .set_axis(["timestamp", "target", "item_id"], axis=1)
        .set_index(["item_id", "timestamp"]),
        FRAME.assign(junk=[[1]] * 36),
        FRAME.to_dict("records"),
        FRAME.to_dict("list"),
    ],
)
def test_tables_in_memory(source):
    assert_series(nostradamus.read(source))


def test_paths_and_open_files(tmp_path):
    (tmp_path / "a.xlsx").write_bytes(CSV)
    for source in (tmp_path / "a.xlsx", str(tmp_path / "a.xlsx"), io.BytesIO(CSV), io.StringIO(CSV.decode())):
        assert_series(nostradamus.read(source))
    for source, message in ((tmp_path / "b", "no file"), (tmp_path, "cannot be opened"), (5, "cannot be read")):
        with pytest.raises(InputError, match=message):
            nostradamus.read(source)
    assert_series(nostradamus.read(list(values(36))), range(1, 37))


@pytest.mark.parametrize("content", [b"%PDF-1.7", bytes(range(256)) * 9, b"<html><p>Sign in</p></html>"])
def test_what_is_not_a_table_is_refused(content):
    with pytest.raises(InputError, match="table"):
        read(content)


REPEATED_CELL = (
    '<table:table-row table:number-rows-repeated="1000000">'
    '<table:table-cell table:number-columns-repeated="16000" office:value-type="float" office:value="1"/>'
    "</table:table-row>"
)


def far_cell():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["XFD1048576"] = 1, 2
    book.save(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("content", "limits", "message"),
    [
        (gzip.compress(b"1\n" * 10**6), Limits(unpacked_bytes=10**5), "100,000 unpacked bytes"),
        (zipped(a=b"1\n" * 10**6), Limits(unpacked_bytes=10**5), "unpacked bytes"),
        (far_cell(), Limits(), "unpacked bytes"),
        (ods(REPEATED_CELL), Limits(), "unpacked bytes"),
        (CSV, Limits(rows=20), "20 rows"),
        (FRAME.to_parquet(), Limits(rows=20), "20 rows"),
        (b"a,b,c,d\n1,2,3,4\n", Limits(columns=3), "3 columns"),
        (b"unique_id,ds,y\na,1,1\nb,1,1\n", Limits(series=1), "1 series"),
        (b"t,v\n2020-01-01 00:00:00,1\n2020-01-01 00:00:01,1\n2020-01-01 00:00:02,1\n2024-01-01,2\n", Limits(), "gaps"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(CSV)))), Limits(), "within archives"),
    ],
    ids=range(10),
)
def test_limits_are_named(content, limits, message):
    with pytest.raises(InputError, match=message):
        read_upload(content, ReadOptions(), limits)


@pytest.mark.parametrize("start", ["2023-01-01T00:00", "2023-01-01T00:00+05:30", "1500-01-01T00:00"])
def test_a_stored_dataset_comes_back_the_same(start):
    rows = (f"{start.replace('T00', f'T{n:02}')},{n if n < 20 else ''},{n % 3},{'ab'[n % 2]}" for n in range(24))
    data = read(lines("time,y,x,kind", rows))
    back = Dataset._from_bytes(data._to_bytes())
    for name, table in data._tables().items():
        pd.testing.assert_frame_equal(back._tables()[name], table)
    assert (back.notes, back.understood, back._calendar) == (data.notes, data.understood, data._calendar)
    assert back._fingerprint() == data._fingerprint() != read(CSV)._fingerprint()
