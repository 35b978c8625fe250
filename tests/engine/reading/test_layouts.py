import numpy as np
import pandas as pd
import pytest

import nostradamus
from nostradamus import InputError
from tests.engine.reading.files import DAYS, HOURS, MONTHS, assert_series, body, lines, read, said, values

PLAIN = body("{d:%Y-%m-%d},{y}")
NAMES = ",".join(f"{d:%b}" for d in MONTHS[:12])
GRID = values(36).reshape(3, 12)


def joined(cells, separator=","):
    return separator.join(map(str, cells))


@pytest.mark.parametrize(
    "text",
    [
        lines(
            "Sales report",
            "Exported 4 April 2023, 10:30",
            "",
            "date,sales",
            PLAIN,
            "Total,99999",
            "",
            "Source: us, 2023",
        ),
        lines("Station:,A801", "Latitude:,-30.05", "Founded:,2000-09-22", "date,sales", PLAIN),
        lines("2023-04-04", "", "date,sales", PLAIN, "2023-04-04 printed by admin"),
        lines("latitude,longitude,elevation", "52.5,13.4,38", "", "date,sales", PLAIN),
        lines("# made by a tool, v2", '"# quoted, with a comma"', "#", "date,sales", PLAIN, "# end"),
        lines("# comment", "# date,sales", PLAIN),
        lines([f"Note {n}: see the terms of use" for n in range(60)], "date,sales", PLAIN, ["(1) Revised."] * 45),
        lines("date,sales", ",(thousands)", PLAIN),
        lines("date,sales", "yyyy-mm-dd,EUR", PLAIN),
        lines("Details,Values", "date,sales", PLAIN),
        lines("date,sales", "Total,99999", PLAIN, ",99999"),
        lines("date,sales", PLAIN[:12], "2019 Total,9", "", PLAIN[12:24], "Subtotal,9", ",", PLAIN[24:]),
        lines("date,sales", PLAIN[:12], "date,sales", PLAIN[12:]),
        lines(",,,", ",date,,sales", (f",{line.replace(',', ',,')},," for line in PLAIN)),
        lines("date,sales,id a;b", body("{d:%Y-%m-%d},{y},x a;b")),
        lines("sep=;", "date;sales", body("{d:%Y-%m-%d};{y}")),
        lines("```csv", "date,sales", PLAIN, "```"),
        lines("| date | sales |", "|---|---:|", body("| {d:%Y-%m-%d} | {y} |")),
        lines("date        sales", "----------  -----", body("{d:%Y-%m-%d}   {y:8}"), "(36 rows)"),
        lines("date, sales", body('{d:%Y-%m-%d}, "{y:,}"')),
        lines("date,sales", body("{d:%Y-%m-%d},{y:,}")),
        lines('"date,sales"', (f'"{line}"' for line in PLAIN)),
        lines(",date,sales", body("{n},{d:%Y-%m-%d},{y}")[::-1]),
        lines("#,date,sales", body("{n},{d:%Y-%m-%d},{y}")),
        lines('"date","sales"', body(lambda d, y, n: f'"{n + 1}","{d:%Y-%m-%d}",{y}')),
        lines(
            "date,sales,note",
            body(lambda d, y, n: f"{d:%Y-%m-%d},{y}," + {3: '"a\nb"', 9: '"5 inch', 20: "a, b"}.get(n, "")),
        ),
        lines("Price,sales,low", "Ticker,ABC,ABC", "Date,,", body("{d:%Y-%m-%d},{y},{n}.5")),
        lines("date\tsales", body("{d:%b %d, %Y}\t{y:,}")).replace("\n", "\r"),
        lines("date,sales", PLAIN).replace("\n", "\r\r\n") + "\x1a",
        lines(
            "period,sales",
            "2019,1",
            "2020,1",
            "2021,1",
            body("{d.year} Q{d.quarter},2", MONTHS[::3]),
            body("{d:%Y %b},{y}"),
        ),
        lines("month,sales", body(lambda d, y, n: f"{d.year},\n" * (d.month == 1) + f"{d:%B},{y}")),
        lines("year,month,sales", body(lambda d, y, n: f"{d.year if d.month == 1 else ''},{d:%b},{y}")),
    ],
)
def test_the_table_is_found_among_what_surrounds_it(text):
    data = read(text)
    assert_series(data)
    assert data.understood.target == ("sales",)


@pytest.mark.parametrize("top", [(), "A title", ",0"])
def test_without_names_the_first_row_is_kept(top):
    assert_series(read(lines(top, PLAIN)))


@pytest.mark.parametrize("header", [(), "sales", ("Weekly figures", "", "sales")])
@pytest.mark.parametrize("spell", [str, "{:,}".format, lambda y: str(y).replace(".", ",")])
def test_one_column(header, spell):
    assert_series(read(lines(header, map(spell, values(36)))), range(1, 37))


def test_a_fault_in_the_first_or_last_row_is_quoted():
    data = read(lines("date,sales", "2018-12-01,about 5", PLAIN, "2022-13-01,7"))
    assert_series(data)
    assert "'about 5' in row 2" in said(data, "warning")
    assert "'2022-13-01' in row 39" in said(data, "warning")


def test_an_unquoted_comma_that_shifts_numbers_is_refused():
    with pytest.raises(InputError, match="Row 3 has more cells"):
        read("date,sales,price\n2020-01-01,900,5\n2020-01-02,1,200,5\n2020-01-03,950,6\n")


def test_the_header_and_separator_can_be_given():
    text = lines("a~b", "date~sales", "text~units", body("{d:%Y-%m-%d}~{y}"))
    assert read(text, separator="~", header_row=1).understood.target == ("b",)
    assert read(lines("2019,2020", PLAIN), header_row=1).understood.target == ("2020",)
    with pytest.raises(InputError, match="Row 99"):
        read(text, header_row=99)


@pytest.mark.parametrize(
    "text",
    [
        lines(
            f"Year,{NAMES},Total",
            (f"{2019 + n},{joined(row)},1" for n, row in enumerate(GRID)),
            f"Average,{joined([1] * 13)}",
        ),
        lines(
            "Title", f",{NAMES},Jan-Mar", (f"{2019 + n},{joined(row)},1" for n, row in reversed(list(enumerate(GRID))))
        ),
        lines(f"Year,{joined(range(1, 13))}", (f"{2019 + n},{joined(row)}" for n, row in enumerate(GRID))),
        lines(
            "ano;jan;fev;mar;abr;mai;jun;jul;ago;set;out;nov;dez",
            (f"{2019 + n};{joined(row, ';')}" for n, row in enumerate(GRID)),
        ),
        lines(
            f"Year {NAMES} Annual mean".replace(",", " "),
            (f"{2019 + n} {joined(row, '  ')} 1" for n, row in enumerate(GRID)),
        ),
        lines(
            "Month,2019,2020,2021",
            (f"{d:%B},{joined(row)}" for d, row in zip(MONTHS, GRID.T, strict=False)),
            "Total,1,2,3",
        ),
        lines(",2019,2020,2021", (f"{d:%b},{joined(row)}" for d, row in zip(MONTHS, GRID.T, strict=False))),
        lines("Year,J,F,M,A,M,J,J,A,S,O,N,D", (f"{2019 + n},{joined(row)}" for n, row in enumerate(GRID))),
        lines(joined(f"{d:%Y-%m}" for d in MONTHS), joined(values(36))),
        lines(f"Month,{joined(f'{d:%b-%y}' for d in MONTHS)}", f"Sales,{joined(values(36))}"),
        lines(
            f",{joined(d.year if d.month == 1 else '' for d in MONTHS)}",
            f",{NAMES},{NAMES},{NAMES}",
            f"A,{joined(values(36))}",
        ),
    ],
)
def test_grids_of_one_series(text):
    assert_series(read(text))


@pytest.mark.parametrize("label", ["{:02}:00".format, lambda hour: f"H{hour + 1}", str])
def test_hours_across(label):
    rows = (f"{d:%Y-%m-%d},{joined(row)}" for d, row in zip(HOURS[::24], values(72).reshape(3, 24), strict=True))
    assert_series(read(lines(f"Date,{joined(map(label, range(24)))}", rows)), HOURS)


def test_days_across():
    series = pd.Series(values(59), pd.date_range("2023-01-01", periods=59))
    rows = (f"2023,{month},{joined(part)}" for month, part in series.groupby(series.index.month))
    assert_series(read(lines(f"year,month,{joined(range(1, 32))}", rows)), series.index)


@pytest.mark.parametrize("spell", ["%Y-%m", "%b %Y", "%d/%m/%Y", "%Y%m", "X%Y.%m.%d"])
def test_a_row_for_each_series(spell):
    header = f"SKU,Unit,{joined(d.strftime(spell) for d in MONTHS)},Total"
    rows = [f"{name},kg,{joined(values(36, seed))},1" for seed, name in enumerate(["007", "7", "NA", "Total"])]
    data = read(lines("Demand by item", header, rows[0], "empty,kg" + "," * 37, rows[1:], "", "Source: us"))
    assert list(data.frame.unique_id.unique()) == ["007", "7", "NA"]
    assert_series(data, y=values(36, 2), name="NA")
    assert "'empty'" in said(data)


def test_years_across_under_metadata_with_flags():
    text = lines(
        "Source,Office", "Updated,2023", "", "geo\\time,2022 ,2021 ,2020 ,2019 ", "AT,4.5 p,3 ,: ,1 b", "BE,8,7,6,5"
    )
    assert_series(read(text), pd.date_range("2019", periods=4, freq="YS"), [1, np.nan, 3, 4.5], name="AT")


def test_a_dataframe_with_dates_across():
    frame = pd.DataFrame([values(36), values(36, 1)], index=pd.Index([7, 8], name="store"), columns=MONTHS)
    assert_series(nostradamus.read(frame), name="7")


def test_numbered_columns_without_dates_are_steps():
    data = read(
        lines(f"id,{joined(f'd_{n}' for n in range(1, 37))}", f"a,{joined(values(36))}", f"b,{joined(values(36))}")
    )
    assert_series(data, range(1, 37), name="b")


def test_columns_named_like_months_beside_dates_are_not_time():
    data = read(lines("date,April,May,June", body("{d:%Y-%m-%d},{y},1,2", DAYS)))
    assert_series(data, DAYS)


def test_two_rows_of_names_are_joined_where_one_repeats():
    for header in ((",North,,South,", "date,sales,cost,sales,cost"), ("date,North,,South,", ",sales,cost,sales,cost")):
        data = read(lines(header, body("{d:%Y-%m-%d},1,2,{y},3")), target="South sales")
        assert_series(data)


def test_stacked_blocks_are_series_named_by_their_headings():
    data = read(
        lines(
            "Store A", "date,sales", body("{d:%Y-%m},{y}", seed=1), "", "Store B", "date,sales", body("{d:%Y-%m},{y}")
        )
    )
    assert_series(data, name="Store B")


def test_labels_written_once_are_carried_down():
    rows = [
        body(lambda d, y, n, name=name: f"{'' if n else name},{d:%Y-%m},{y}", seed=seed)
        for seed, name in enumerate("AB")
    ]
    assert_series(read(lines("region,month,sales", *rows)), y=values(36, 1), name="B")
    by_date = body("{d:%Y-%m},tea,{y}\n,rice,5")
    assert_series(read(lines("month,product,sales", by_date)), name="tea")


@pytest.mark.parametrize("text", ["", "\n \n", ",,\n,,\n", "date,sales\n", "\ufeff"])
def test_nothing_is_refused(text):
    with pytest.raises(InputError, match="empty"):
        read(text)


def test_spaces_as_separators_under_wordy_metadata():
    top = (
        "Town",
        "Location: 450900E 207200N, Lat 51.761 Lon -1.262, 63 metres amsl",
        "yyyy  mm  tmax  rain",
        "degC  mm",
    )
    rows = body(lambda d, y, n: f"  {d.year}  {d.month:2}  {y}{'*' * (n == 4)}  6.{n}" + "  Provisional" * (n > 32))
    assert_series(read(lines(top, rows)))


@pytest.mark.parametrize("year", ["{0}/{1}".format, "{0}".format])
def test_a_fiscal_year_runs_on_into_the_next(year):
    ds = MONTHS + pd.DateOffset(months=3)
    rows = (f"{year(2019 + n, 20 + n)},{joined(row)}" for n, row in enumerate(GRID))
    data = read(lines(f"Year,{joined(f'{d:%b}' for d in ds[:12])}", rows))
    assert_series(data, ds)
    assert "month 4" in said(data, "warning")


@pytest.mark.parametrize("dated_by", [0, 6])
def test_weekdays_across(dated_by):
    rows = (f"{DAYS[7 * n + dated_by]:%Y-%m-%d},{joined(row)}" for n, row in enumerate(values(70).reshape(10, 7)))
    assert_series(read(lines("Week,Mon,Tue,Wed,Thu,Fri,Sat,Sun", rows)), DAYS[:70])


@pytest.mark.parametrize("names", ["M1,M2,M3", "2001,2002,2003"])
def test_numbered_columns_beside_dates_are_series(names):
    data = read(lines(f"day,{names}", body("{d:%Y-%m-%d},{y},{n},{n}.5", DAYS)))
    assert_series(data, DAYS, name=names.split(",")[0])


def test_ids_that_look_like_parts_of_a_date_stay_ids():
    rows = (f"{year},M{n},{year % 7 + n}" for year in range(2000, 2020) for n in (1, 2, 3))
    assert read(lines("year,zz,v", rows)).understood.id_columns == ("zz",)


def test_a_blank_label_is_not_filled_when_other_labels_tell_the_rows_apart():
    rows = [body(f"{place},{{d:%Y-%m}},{{y}}") for place in ("Quebec,Canada", ",Chad", ",Peru", "Ontario,Canada")]
    assert "Quebec/Chad" not in set(read(lines("state,country,month,v", *rows)).frame.unique_id)


def test_numbered_labels_give_the_order():
    assert_series(read(lines("Week,v", body(lambda d, y, n: f"Week {n + 1},{y}", DAYS)[::-1])), range(1, 76))
