"""Write series in a random dialect and read them back; spoil files at random and expect no crash."""

import csv
import gzip
import io

import numpy as np
import pandas as pd
import pytest
from babel.numbers import format_decimal

import nostradamus
from nostradamus import Dataset, InputError
from nostradamus.reading.files import delimited
from nostradamus.reading.options import ReadOptions
from tests.engine.reading.files import read, said

DAY_FORMATS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d %b %Y", "%b %d, %Y", "%Y%m%d", "%Y/%m/%d"]
FORMATS = {
    **dict.fromkeys(["D", "B", "W-SUN", "ME", "QE"], DAY_FORMATS),
    "MS": [*DAY_FORMATS, "%Y-%m", "%b-%y", "%m/%Y", "%B %Y"],
    **{step: [f"{day} {time}" for day in DAY_FORMATS for time in ("%H:%M", "%I:%M:%S %p")] for step in ("6h", "bh")},
}


def random_file(seed):
    """The bytes, and the table that they hold."""
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    step = pick(*FORMATS)
    start = pd.Timestamp("1995-01-01") + pd.Timedelta(days=int(random.integers(3000)))
    ds = pd.date_range(start, periods=random.integers(90, 130), freq=step)[: 60 if step == "QE" else None]
    names = pick([None], ["007", "NA", "São José"], ["a", "b"])
    truth = pd.concat(pd.DataFrame({"unique_id": name, "ds": ds[3 * n :]}) for n, name in enumerate(names))
    truth["y"] = (random.normal(pick(0, 2), 1, len(truth)) * pick(1, 1000, 1e6)).round(2)
    truth = truth[random.random(len(truth)) > pick(0, 0.05)].reset_index(drop=True)

    spell, locale, grouped = pick(*FORMATS[step]), pick("en", "pt", "fr"), pick(True, False)
    columns = {
        pick("date", "Data", "when"): truth.ds.dt.strftime(spell),
        pick("value", "Preço", "zz"): [format_decimal(y, locale=locale, group_separator=grouped) for y in truth.y],
        **({pick("store", "qq"): truth.unique_id} if names[0] else {}),
    }
    table = pd.DataFrame(columns).iloc[:, random.permutation(len(columns))]
    table = pick(table, table[::-1], table.sample(frac=1, random_state=seed))
    text = io.StringIO()
    dialect = {"delimiter": pick(*",;\t|"), "lineterminator": pick("\n", "\r\n", "\r")}
    writer = csv.writer(text, quoting=pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL), **dialect)
    writer.writerows(pick([], [["Report for 2020"], []], [["Unit:", "kg"], ["Updated", "2024-01-05"]]))
    writer.writerows([table.columns, *table.to_numpy()])
    writer.writerows(pick([], [[], ["Source: made up, 2024"]]))
    content = text.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16", "utf-8" if locale == "fr" else "cp1252"))
    return pick(content, gzip.compress(content, mtime=0)), truth


def check_round_trip(seed):
    content, truth = random_file(seed)
    data = read(content)
    found = data.frame.dropna()
    assert list(found.ds) == list(truth.ds), said(data)
    assert list(found.y) == list(truth.y), said(data)
    assert truth.unique_id[0] is None or list(found.unique_id) == list(truth.unique_id)
    in_force = data.understood.model_dump(include=set(ReadOptions.model_fields))
    assert read(content, **in_force)._fingerprint() == data._fingerprint()


@pytest.mark.parametrize("seed", range(24))
def test_a_random_dialect_reads_back_and_so_do_the_options_in_force(seed):
    check_round_trip(seed)


@pytest.mark.parametrize("seed", range(6))
def test_the_fast_path_for_large_files_reads_the_same(seed, monkeypatch):
    content = random_file(seed)[0]
    expected = read(content)
    monkeypatch.setattr(delimited, "BULK_BYTES", 0)
    monkeypatch.setattr(delimited, "_END_BYTES", 300)
    found = read(content)
    assert (found._fingerprint(), found.notes) == (expected._fingerprint(), expected.notes)


PIECES = [
    *(b"", b",", b";", b"\t", b"\n", b'"', b" ", b"-", b".", b":", b"/", b"0", b"9" * 25, b"\x00", b"\xff", b"#", b"%"),
    *(b"1e308", b"Total", b"0001-01-01", b"9999-12-31", b"2020", b"Jan", b"Q1", b"W53", b" 24:00", b"+14:00", b"Z"),
    *("²".encode(), "٣".encode(), b"year", b"month", b"hour", b"ds", b"y", b"unique_id", b"nan", b"[", b"{", b"\n\n"),
]
OPTIONS = [
    *[{"frequency": each} for each in ("h", "D", "B", "W", "MS", "QE", "YS", "SMS", "5ms", "400YS")],
    *[{"aggregate": each} for each in ("sum", "count", "median")],
    *({"day_first": True}, {"decimal": ","}, {"target": "*"}, {"time_column": []}, {"id_columns": []}),
    *({"header_row": 0}, {"header_row": 2}, {"separator": "space"}, {"encoding": "utf-16"}, {"fill": "zero"}),
]


def spoil(content, random):
    rows = content.splitlines(keepends=True)
    spoiled = bytearray(b"".join(rows[: random.choice([2, 3, 5, 15, 10**6])]))
    for _ in range(random.choice([0, 1, 2, 8])):
        piece, at = (
            PIECES[random.integers(len(PIECES))],
            random.integers(min(len(spoiled), random.choice([40, 10**6])) + 1),
        )
        if random.random() < 0.25:
            spoiled = spoiled.replace(spoiled[at : at + random.integers(1, 5)] or b",", piece)
        else:
            spoiled[at : at + random.choice([0, 1, 10])] = piece
    return bytes(spoiled)


def check_sound(content, **options):
    """Any outcome but an InputError or a well-formed dataset is a bug."""
    try:
        data = nostradamus.read(content, **options)
    except InputError:
        return
    assert not np.isinf(data.frame.y).any()
    assert len(data._covariates) == len(data.frame)
    for _, series in list(data.frame.groupby("unique_id"))[:5]:
        ds = pd.Index(series.ds)
        assert (np.diff(series.index) == 1).all()
        assert ds.is_monotonic_increasing
        assert ds.is_unique
        assert series.y.iloc[[0, -1]].notna().all()
        assert (data._calendar.shift(ds[:-1], np.ones(len(ds) - 1, int)) == ds[1:]).all()
    assert Dataset._from_bytes(data._to_bytes())._fingerprint() == data._fingerprint()


@pytest.mark.parametrize("seed", range(10))
def test_a_spoiled_file_gives_a_dataset_or_a_refusal(seed):
    random, content = np.random.default_rng(seed), random_file(seed)[0]
    content = gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
    for _ in range(8):
        check_sound(spoil(content, random), **(OPTIONS[random.integers(len(OPTIONS))] if random.random() < 0.4 else {}))


NAMES = ["", "", "ds", "y", "unique_id", "date", "time", "year", "month", "day", "hour", "week", "period", "store"]
NAMES += ["sales", "price", "count", "value", "total", "2019", "2020", "2021", "Jan", "Feb", "Mar", "2020-01", "1"]


def random_table(random):
    """A small table of unrelated columns under unrelated names."""
    size = random.choice([1, 2, 3, 5, 14, 40])

    def pick(*choices):
        return choices[random.integers(len(choices))]

    def stamps():
        start, alias = (
            pick("1700-03-01", "2019-12-30", "2023-10-28", "2200-01-31"),
            pick("s", "7h", "D", "B", "SME", "QE"),
        )
        ds = pd.date_range(start, periods=size, freq=alias, unit="us", tz=pick(None, None, "Europe/London"))
        ds += pd.to_timedelta(random.integers(0, pick(1, 1, 100, 10**7), size), "s").as_unit("us")
        return pick(ds, ds.strftime(pick(*FORMATS["MS"], *FORMATS["bh"][:3], "%c %z", "%H:%M", "%b", "%Y", "%G-W%V")))

    def column():
        cells = pick(
            stamps,
            stamps,
            lambda: random.normal(size=size) * pick(1, 1e9, 1e149, 1e-300),
            lambda: np.arange(size) * pick(0, 1, 7, 0.25, 10**12) + pick(0, 1, 1990, 44000, 1.6e9, 201901, -5),
            lambda: random.integers(0, pick(2, 13, 25, 2**62), size),
            lambda: random.choice(["a", "b", "A", "Total", "Q1", "yes", "1,5", "-"][: random.integers(1, 9)], size),
        )()
        cells = pd.Series(cells).take(pick(np.arange(size), np.arange(size) // 2, random.integers(0, size, size)))
        return cells.reset_index(drop=True).mask(random.random(size) < pick(0, 0, 0, 0.2, 0.7, 1))

    width = random.integers(1, 7)
    return pd.concat([column() for _ in range(width)], axis=1, keys=random.choice(NAMES, width))


def check_random_table(seed):
    random = np.random.default_rng(seed)
    table, options = random_table(random), {}
    for _ in range(random.choice([0, 0, 1, 2])):
        role = random.choice(["time_column", "target", "id_columns", "known_covariates"])
        options |= (
            OPTIONS[random.integers(len(OPTIONS))]
            if random.random() < 0.5
            else {role: random.choice(table.columns, 2)[: random.integers(1, 3)]}
        )
    check_sound(table if seed % 2 else table.to_csv(index=False).encode(), **options)


def test_a_senseless_table_gives_a_dataset_or_a_refusal():
    for seed in [*range(60), 249, 304, 358]:
        check_random_table(seed)
