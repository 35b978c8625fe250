import numpy as np
import pytest
from babel.numbers import format_currency, format_decimal

from nostradamus import InputError
from tests.engine.reading.files import MONTHS, assert_series, lines, read, said, values


def column(cells, separator=",", header="date", **options):
    rows = (f'{d:%Y-%m-%d}{separator}"{cell}"' for d, cell in zip(MONTHS, cells, strict=False))
    return read(lines(f"{header}{separator}v", rows), **options)


@pytest.mark.parametrize("locale", ["en_US", "pt_BR", "de_DE", "fr_FR", "de_CH", "en_IN", "sv_SE", "nl_NL", "ru_RU"])
def test_numbers_and_money_as_each_locale_writes_them(locale):
    y = (values(36) - 1300) * 1000 + 0.25
    assert_series(column(format_decimal(each, locale=locale) for each in y), y=y)
    for currency in ("USD", "EUR", "BRL"):
        cells = [format_currency(each, currency, locale=locale, format_type="accounting") for each in y]
        assert_series(column(cells), y=y)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["12.5%", "-3 %", "(4%)"], [12.5, -3, -4]),
        (["950", "1.2K", "3M", "$1.5B", "2bn"], [950, 1200, 3e6, 1.5e9, 2e9]),
        (["1,2 mil", "3,5 mi", "R$ 2"], [1200, 3.5e6, 2]),
        (["12 m", "13.5 m", "14 m"], [12, 13.5, 14]),
        (["12 kWh", "13.5 kWh", "14kWh"], [12, 13.5, 14]),
        (["5-", "−6", "- 7", "+8", "-$9", "$-10", "($11)", "$ (12)"], [-5, -6, -7, 8, -9, -10, -11, -12]),
        (["1.5*", "2.5 p", "3.5(r)", "4.5 [1]", "5.5¹", "6.5e", "7.5 b", "8.5 ep", "9.5†"], np.arange(1.5, 10)),
        (["1,5 1)", "2,5"], [1.5, 2.5]),
        (["1.5e3", "2E-2", "1.E+01"], [1500, 0.02, 10]),
        (["1,5E+03", ",5", "120,-"], [1500, 0.5, 120]),
        (["１２３", "٤٥", "'67"], [123, 45, 67]),
        (["987", "1.023", "995", "1.150"], [987, 1023, 995, 1150]),
        (["1.234.567", "1.200", "15"], [1234567, 1200, 15]),
        (["0.418", "4.216", "5.360"], [0.418, 4.216, 5.36]),
        (["1,234", "5,678", "12"], [1234, 5678, 12]),
        (["1,234", "0,678", "12"], [1.234, 0.678, 12]),
        (["12,5", "13,5", "14.5"], [12.5, 13.5, 14.5]),
    ],
)
def test_cells(cells, expected):
    assert_series(column(cells), MONTHS[: len(cells)], expected)


@pytest.mark.parametrize(
    "mark",
    [
        "",
        "NA",
        "n/a",
        "#N/A",
        "NaN",
        "null",
        "-",
        "—",
        ".",
        "..",
        "...",
        ":",
        "?",
        "***",
        "#DIV/0!",
        "x",
        "n.d.",
        ": c",
    ],
)
def test_marks_for_missing_leave_a_gap_without_alarm(mark):
    data = column([1, mark, 3, 4])
    assert_series(data, MONTHS[:4], [1, np.nan, 3, 4])
    assert "could not be read" not in said(data)


@pytest.mark.parametrize("cell", ["12O4", "approx 12", "<5", "10-12", "1.2.3", "inf", "1e999", "12 apples", "1 2"])
def test_an_unreadable_cell_is_quoted_with_its_row(cell):
    data = column([1, 2, cell, 4, 5, 6])
    assert_series(data, MONTHS[:6], [1, 2, np.nan, 4, 5, 6])
    assert f"'{cell}' in row 4" in said(data, "warning")


def test_many_unreadable_cells_are_refused():
    with pytest.raises(InputError, match="'two' in row 3"):
        column([1, "two", 3] * 12)


def test_a_mark_that_could_be_either_is_flagged_and_can_be_set():
    cells = ["1.234", "2.345", "3.456"]
    assert "either" in said(column(cells), "warning")
    assert_series(column(cells), MONTHS[:3], [1.234, 2.345, 3.456])
    assert_series(column(cells, decimal=","), MONTHS[:3], [1234, 2345, 3456])
    assert_series(column(cells, ";", "Datum"), MONTHS[:3], [1234, 2345, 3456])


def test_another_column_settles_the_mark():
    assert list(read('date,sales,price\n2020-01-01,1.234,"2,5"\n2020-01-02,1.345,"2,75"\n').frame.y) == [1234, 1345]


def test_sentinels_are_missing_only_when_far_from_the_rest():
    cells = [12, 14, -999, 13, 15, 11, 12]
    assert np.isnan(column(cells).frame.y[2])
    assert column(cells, missing_values=[]).frame.y[2] == -999
    assert column([-800, 700, -999, 13, -1200, 11, 12]).frame.y[2] == -999
    assert column([1, 0, "closed", 4, 5, 6], missing_values=["0", "closed"]).understood.gaps == 2


@pytest.mark.parametrize(("currency", "locale"), [("USD", "en_US"), ("BRL", "pt_BR"), ("EUR", "de_DE")])
def test_a_long_column_of_money_reads_as_a_short_one_does(currency, locale):
    y = np.random.default_rng(0).normal(0, 2000, 700).round(2)
    cells = [format_currency(each, currency, locale=locale).replace("\xa0", " ") for each in y]
    cells[650], y[650] = "1,2.3,4", np.nan
    data = read(lines("v", (f'"{cell}"' for cell in cells)))
    assert_series(data, range(1, 701), y)
    assert "'1,2.3,4' in row 652" in said(data)
