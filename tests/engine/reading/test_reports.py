"""Reports as accounting and analytics programs lay them out."""

import bz2
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from nostradamus.reading import with_rows
from tests.engine.reading.files import DAYS, MONTHS, assert_series, body, lines, read, said, values


def workbook(sheets):
    book, content = openpyxl.Workbook(write_only=True), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize("between", [[""], ["", "# Start date: 20230102"], ["Nächste Tabelle"], [], [",", "Titel,"]])
def test_tables_one_under_another_stay_apart(between):
    users, time = body("{d:%Y%m%d},{y}", DAYS), body("{d:%Y%m%d},{y},1", DAYS, seed=1)
    text = lines(
        "Datum,Nutzer", users, between, "Datum,Dauer,Ziel", time, "", "Kanal,Besuche", "Direkt,4100", "Mail,25"
    )
    assert_series(read(text), DAYS)
    assert "'table 2' could be read too" in said(read(text), "warning")
    for options in ({"target": "Dauer"}, {"sheet": "table 2"}, {"sheet": 2}):
        assert_series(read(text, **options), DAYS, values(75, 1))
    assert_series(with_rows(read(text, target="Dauer"), text.encode()), DAYS, values(75, 1))


YEARS = {
    "dates": lambda ds, y: [["Month", "Sales"], *zip(ds, y, strict=True)],
    "names": lambda ds, y: [["Monat", "Umsatz"], *zip(ds.strftime("%B"), y, strict=True), ["Summe", y.sum()]],
    "numbers": lambda ds, y: [["Mês", "Vendas"], *zip(ds.month, y, strict=True)],
    "across": lambda ds, y: [["Product", *ds.strftime("%b")], ["Tea", *y]],
    "dates across": lambda ds, y: [["Product", *ds.strftime("%b %Y")], ["Tea", *y]],
}


@pytest.mark.parametrize("rows", YEARS.values(), ids=YEARS)
@pytest.mark.parametrize("title", ["{}", "Ventes {}"])
def test_a_sheet_for_each_year_is_one_history(rows, title):
    sheets = {title.format(2019 + n): rows(MONTHS[12 * n :][:12], values(36)[12 * n :][:12]) for n in (2, 1, 0)}
    content = workbook({"Notes": [["Made by accounts"]], **sheets})
    assert_series(read(content))
    assert not said(read(content), "warning")
    assert_series(read(content, sheet=read(content).understood.sheet))


def test_sheets_with_the_same_dates_are_not_joined():
    sheets = {f"Store {2001 + n}": YEARS["dates"](MONTHS, values(36, n)) for n in range(2)}
    assert_series(read(workbook(sheets)))


@pytest.mark.parametrize(
    "measures", [("Actual", "Budget"), ("Plan", "Ist", "Abweichung"), ("予算", "実績"), ("Orçado", "Realizado")]
)
@pytest.mark.parametrize("header", ["merged", "repeated", "dates", "one row", "measure first"])
def test_of_the_columns_under_each_period_the_actual_one_is_the_history(measures, header):
    actual = next(each for each in measures if each in ("Actual", "Ist", "実績", "Realizado"))
    pairs = [(d, each) for d in MONTHS for each in measures]
    top = {
        "merged": [[None, *(f"{d:%b %Y}" if each == measures[0] else None for d, each in pairs)]],
        "repeated": [[None, *(f"{d:%Y-%m}" for d, _ in pairs)]],
        "dates": [["Report"], [], [None, *(d if each == measures[0] else None for d, each in pairs)]],
    }.get(header, [])
    name = {"one row": "{0:%b-%y} {1}", "measure first": "{1} {0:%m/%Y}"}.get(header, "{1}")
    cells = [y if each == actual else 900 + n for n, y in enumerate(values(36)) for each in measures]
    rows = [*top, ["Account", *(name.format(*pair) for pair in pairs)], ["Sales", *cells], ["Wages", *cells[::-1]]]
    assert_series(read(workbook({"P&L": rows})), name="Sales")


def test_the_budget_can_be_forecast_and_is_otherwise_known_ahead():
    header = ",".join(f"{d:%b %Y} Actual,{d:%b %Y} Budget" for d in MONTHS)
    text = lines(
        f"Account,{header}", "Sales," + ",".join(f"{y if n < 30 else ''},{n}.5" for n, y in enumerate(values(36)))
    )
    assert read(text).understood.known_covariates == ("Budget",)
    assert_series(read(text, target="budget"), y=np.arange(36) + 0.5)


@pytest.mark.parametrize("name", ["W{}", "Week {}", "Semana {}", "KW{:02}", "M{}", "t{}", "{}", "Day {}"])
def test_periods_across_the_top_may_start_at_zero(name):
    rows = [["Product", *map(name.format, range(30))], ["P1", *values(30)], ["P2", *values(30, 1)]]
    assert_series(read(lines(",".join(map(str, row)) for row in rows)), range(30), name="P1")


@pytest.mark.parametrize(
    "written",
    [
        lambda d: f"{d.month:03}.{d.year}",
        lambda d: f"{d.year}/{d.month:03}",
        lambda d: f"{d.year}{d.month:03}",
        lambda d: (
            f"令和{d.year - 2018}年{d.month}月".replace("和1年", "和元年") if d > MONTHS[3] else f"平成31年{d.month}月"
        ),
        lambda d: f"R{d.year - 2018}.{d.month}",
        lambda d: f"{d.month:03}/{d.year}",
        lambda d: f"{d.year - 1911}年{d.month}月分",
        lambda d: f"R{d.year - 2018:02}/{d:%m/%d}",
        lambda d: f"令和{d.year - 2018}年{d.month}月1日",
        lambda d: f"民國{d.year - 1911}年{d.month}月",
        lambda d: f"{d:%d/%m}/{d.year + 543}",
    ],
)
def test_months_as_ledgers_and_national_calendars_write_them(written):
    assert_series(read(lines("Periode;Umsatz", body(lambda d, y, n: f"{written(d)};{y}"))))


def test_three_digits_may_still_be_days_of_the_year():
    assert_series(read(lines("date,sales", body("{d:%Y-%j},{y}", DAYS[:40]))), DAYS[:40])


@pytest.mark.parametrize(
    "prefix", ["W/E ", "w/c ", "WE ", "w.e. ", "Week ending ", "Wk comm. ", "W/E:", "Semaine du ", "Woche vom "]
)
def test_words_before_the_date_of_a_week(prefix):
    ds = pd.date_range("2023-01-07", periods=40, freq="7D")
    assert_series(read(lines("Week,Sales", body(prefix + "{d:%d/%m/%Y},{y}", ds))), ds)


@pytest.mark.parametrize("mark", ["#", " #", "*#", "†", "^", "§", "~", "+", " (a)"])
def test_a_mark_after_a_value_leaves_it_as_it_is(mark):
    assert_series(read(lines("month;sun", body(lambda d, y, n: f"{d:%Y-%m};{y}{mark * (n > 9)}"))))


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("note", ["visit: 6470.5355\ncart: 8024.4340\n" * 3, "1, Rue 12; 4\n\n" * 40])
def test_cells_of_many_lines_do_not_change_the_separator(separator, note):
    table = pd.DataFrame({"date": DAYS, "note": note, "sales": values(75)})
    assert_series(read(table.to_csv(index=False, sep=separator)), DAYS)


@pytest.mark.parametrize("written", ["{:,.2f}", "{:,.0f}"])
@pytest.mark.parametrize("marks", [",.", ".,", " ,"])
def test_amounts_with_thousands_are_no_dates(written, marks):
    budget = [written.format(y + 600).translate(str.maketrans(",.", marks)) for y in values(75, 1)]
    table = pd.DataFrame({"date": DAYS, "sales": values(75), "advertising": budget})
    assert read(table.to_csv(index=False)).understood.past_covariates == ("advertising",)


def test_a_stray_row_does_not_open_a_closed_day():
    ds = pd.bdate_range("2023-01-02", periods=150)
    data = read(lines("date,close", body("{d:%Y-%m-%d},{y}", ds), "2023-05-28,1300"))
    assert_series(data, ds)
    assert "2023-05-28" in said(data, "warning")


@pytest.mark.parametrize("level", [1, 5, 9])
def test_bzip2_at_any_level(level):
    assert_series(read(bz2.compress(lines("month,sales", body("{d:%Y-%m},{y}")).encode(), level)))


@pytest.mark.parametrize("header", ["Geschäftsjahr;Periode", "Fiscal year;Posting period"])
def test_a_ledger_year_and_period_in_two_columns(header):
    assert_series(read(lines(f"{header};Betrag", body("{d.year};{d.month:03};{y}"))))


def test_wide_tables_one_under_another_stay_apart():
    months, cells = ",".join(MONTHS.strftime("%Y-%m")), ",".join(map(str, values(36)))
    text = lines(
        f"Region,{months}", [f"{n},{cells}" for n in "abc"], "", f"Cost,{months}", [f"{n},{cells}" for n in "xy"]
    )
    assert list(read(text).frame.unique_id.unique()) == ["a", "b", "c"]
