import numpy as np
import pandas as pd
import pytest
from babel.dates import format_date

from nostradamus import InputError
from tests.engine.reading.files import DAYS, HOURS, MONTHS, assert_series, body, lines, read, said, values

QUARTERS = pd.date_range("2012-01-01", periods=30, freq="QS")
WEEKS = pd.date_range("2019-11-04", periods=80, freq="W-MON")
YEARS = pd.date_range("1985", periods=35, freq="YS")
MINUTES = pd.date_range("2023-03-13 22:00", periods=200, freq="15min")
EXCEL = pd.Timestamp("1899-12-30")


def dated(spell, ds, header="when"):
    write = spell if callable(spell) else lambda d: d.strftime(spell)
    return lines(f"{header},v", body(lambda d, y, n: f'"{write(d)}",{y}', ds))


@pytest.mark.parametrize(
    "spell",
    [
        *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%y", "%m/%d/%y", "%y/%m/%d", "%Y/%m/%d", "%Y.%m.%d.", "%Y%m%d"),
        *("%d%m%Y", "%m%d%Y", "%y%m%d", "%d %b %Y", "%d-%b-%y", "%b %d, %Y", "%A, %B %d, %Y", "%a %d/%m/%Y", "%d%b%Y"),
        *(
            "%Y年%m月%d日",
            "%Y년 %m월 %d일",
            "%Y-%j",
            "%G-W%V-%u",
            "%Y-%m-%d 00:00:00",
            "%m/%d/%Y 12:00:00 AM",
            "%Y-%m-%d*",
        ),
        *("%Y-%m-%d (%a)", '=""%Y-%m-%d""', "%d. %m. %Y", "%Y-%m-%dT00:00:00.0000000"),
        lambda d: f"{d.month}/{d.day}/{d.year}",
        lambda d: f"{d:%B} {d.day}{'th' if d.day > 3 else ['st', 'nd', 'rd'][d.day - 1]} {d.year}",
        lambda d: (d - EXCEL).days,
        lambda d: int(d.timestamp()),
    ],
)
def test_days(spell):
    assert_series(read(dated(spell, DAYS, "x")), DAYS)


@pytest.mark.parametrize(
    "spell",
    [
        *("%Y-%m", "%m/%Y", "%m.%Y", "%Y.%m", "%Y%m", "%m%Y", "%YM%m", "%Y M%m", "%b-%y", "%y-%b", "%b %Y", "%B %Y"),
        *("%Y %b", "%b '%y", "%m/%y", "%y-%m", "%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%Y年%m月", "%b %Y (p)"),
        lambda d: f"{d.year}-{d.month}",
        lambda d: float(f"{d:%Y.%m}"),
        lambda d: round(d.year + (d.month - 1) / 12, 3),
        lambda d: (d - EXCEL).days,
        lambda d: f"{d:%b}-{d + pd.DateOffset(months=2):%b %Y}",
        lambda d: f"{d:%Y %b}" if d.month == 1 else f"{d:%b}",
    ],
)
def test_months(spell):
    assert_series(read(dated(spell, MONTHS, "period")))


@pytest.mark.parametrize(
    "locale", ["pt", "pt_PT", "es", "fr", "de", "it", "nl", "ru", "pl", "cs", "tr", "sv", "fi", "ja"]
)
def test_month_names_in_other_languages(locale):
    for style in ("long", "full"):
        assert_series(read(dated(lambda d, style=style: format_date(d, style, locale), WEEKS)), WEEKS)
    assert_series(read(dated(lambda d: format_date(d, "LLL y", locale), MONTHS)))


@pytest.mark.parametrize(
    "template",
    [
        "{y}Q{q}",
        "{y}-Q{q}",
        "Q{q} {y}",
        "Q{q}/{s}",
        "{q}Q{s}",
        "{q}T{y}",
        "{q}º trimestre {y}",
        "{y} {r}",
        "{y}.{q}",
        "{y}K{q}",
    ],
)
def test_quarters(template):
    def spell(d):
        return template.format(y=d.year, s=f"{d:%y}", q=d.quarter, r=["I", "II", "III", "IV"][d.quarter - 1])

    assert_series(read(dated(spell, QUARTERS, "period")), QUARTERS)


@pytest.mark.parametrize(
    "spell",
    [
        *("%G-W%V", "%GW%V", "%G%V", "%G-%V", "KW %V/%G", "Week %V %G", "W%V-%G", "Week of %b %d, %Y"),
        lambda d: f"{d:%Y-%m-%d} - {d + pd.Timedelta(days=6):%Y-%m-%d}",
        lambda d: str(pd.Period(d, "W")),
    ],
)
def test_weeks_are_dated_by_monday(spell):
    assert_series(read(dated(spell, WEEKS, "period")), WEEKS)


@pytest.mark.parametrize(
    "spell",
    ["%Y", "FY%Y", "%Y*", "%Yp", "%Y 1)", "%Y.0", "%Y [YR%Y]", "%Y年", lambda d: f"{d.year}/{(d.year + 1) % 100:02}"],
)
def test_years(spell):
    assert_series(read(dated(spell, YEARS, "year")), YEARS)


def test_years_before_1677():
    data = read(lines("year,width", (f"{year},{year % 7}" for year in range(850, 900))))
    assert (data.understood.first, data.understood.last, data.understood.gaps) == ("0850-01-01", "0899-01-01", 0)


@pytest.mark.parametrize(
    "spell",
    [
        *("%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p", "%m/%d/%y %I:%M:%S%p", "%Y-%m-%d %H:%M:%S.000", "%Y%m%d%H%M", "%c"),
        *("%Y%m%dT%H%M%S", "%Y%m%d %H%M", "%d.%m.%Y %H.%M", "%d/%m/%Y %Hh%M", "%d/%b/%Y:%H:%M:%S", "%H:%M %d/%m/%Y"),
        *("%Y%m%d%H%M%S", "%b %d, %Y at %I:%M %p", "%Y年%m月%d日 %H时%M分", "%d%b%Y:%H:%M:%S"),
        lambda d: f"{d:%d/%m/%Y %I:%M} {'a. m.' if d.hour < 12 else 'p. m.'}",
        lambda d: f"{d:%Y. %m. %d.} {'오전' if d.hour < 12 else '오후'} {d:%I:%M}",
        lambda d: f"{d:%d.%m.%Y %H:%M} - {d + pd.Timedelta('15min'):%d.%m.%Y %H:%M}",
        lambda d: f"{d - pd.Timedelta('1D'):%Y-%m-%d} 24:00" if d == d.normalize() else f"{d:%Y-%m-%d %H:%M}",
        lambda d: f"{d:%m/%d/%Y}" if d == d.normalize() else f"{d:%m/%d/%Y %H:%M}",
        lambda d: d.value // 10**6,
        lambda d: d.value,
        lambda d: round((d - EXCEL) / pd.Timedelta("1D"), 5),
    ],
)
def test_times_of_day(spell):
    assert_series(read(dated(spell, MINUTES)), MINUTES)


@pytest.mark.parametrize("spell", ["%Y-%m-%d %H", "%Y-%m-%dT%H", "%Y%m%d%H", "%d %b %Y %I %p"])
def test_bare_hours(spell):
    assert_series(read(dated(spell, HOURS)), HOURS)


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/New_York", "Australia/Adelaide"])
@pytest.mark.parametrize("alias", ["h", "D"])
def test_changing_offsets_become_a_zone_that_the_forecast_follows(zone, alias):
    truth = pd.date_range("2022-09-25", "2023-04-10", freq=alias, tz=zone)
    history = truth[truth < "2022-11-20"]
    for spell in (pd.Timestamp.isoformat, "%d/%m/%Y %H:%M %z"):
        data = read(dated(spell, history))
        assert_series(data, history)
        future = data._calendar.future(pd.Index(data.frame.ds[-1:]), len(truth) - len(history))
        assert list(map(str, future)) == list(map(str, truth[len(history) :]))


def test_zone_abbreviations_tell_the_repeated_hour_apart():
    truth = pd.date_range("2022-11-04", periods=100, freq="h", tz="America/New_York")
    assert_series(read(dated("%m/%d/%Y %I:%M %p %Z", truth)), truth)


def test_a_repeated_hour_without_offsets_is_averaged_not_added():
    local = pd.date_range("2022-10-28", periods=100, freq="h", tz="Europe/Berlin").tz_localize(None)
    data = read(dated(str, local))
    assert len(data.frame) == 99
    assert data.frame.y.max() <= values(100).max()
    assert "2022-10-30 02:00:00" in said(data, "warning")


def test_two_even_readings_are_flagged_and_either_can_be_chosen():
    text = dated("%d/%m/%Y", MONTHS[:12])
    assert "ambiguous" in said(read(text), "warning")
    assert_series(read(text), MONTHS[:12])
    assert_series(read(text, day_first=False), pd.date_range("2019-01-01", periods=12))
    assert "ambiguous" not in said(read(text, day_first=True))


def test_an_order_that_the_dates_contradict_is_refused():
    with pytest.raises(InputError, match=r"'13/01/2023' in row 13"):
        read(dated("%d/%m/%Y", DAYS), day_first=False)
    with pytest.raises(InputError, match="one format"):
        read(dated(lambda d: f"{d:%d/%m/%Y}" if d.month == 1 else f"{d:%m/%d/%Y}", DAYS))


def test_dates_that_a_spreadsheet_half_converted_are_put_back():
    data = read(dated(lambda d: f"{d:%Y-%d-%m}" if d.day <= 12 else f"{d:%d/%m/%Y}", DAYS))
    assert_series(data, DAYS)
    assert_series(read(dated(lambda d: f"{d:%Y-%m-%d}" if d.day <= 12 else f"{d:%d/%m/%Y}", DAYS)), DAYS)


def test_two_digit_years_make_one_run_in_the_past():
    for start in ("1949", "1965", "1998"):
        ds = pd.date_range(start, periods=144, freq="MS")
        assert_series(read(dated("%b-%y", ds)), ds)
    with pytest.raises(InputError, match="century"):
        read(dated("%b-%y", pd.date_range("1905", periods=440, freq="QS")))


@pytest.mark.parametrize("spell", ["%d-%b", "%m/%d", "%b %d", "%A"])
def test_days_without_a_year_are_steps_and_not_years(spell):
    data = read(dated(spell, DAYS, "day"))
    assert_series(data, range(1, 76))
    assert "no full dates" in said(data, "warning")


@pytest.mark.parametrize(("typo", "quoted"), [("2023-02-30", "'2023-02-30' in row 32"), ("2203-02-01", "2203-02-01")])
def test_a_mistyped_date_is_quoted_and_leaves_a_gap(typo, quoted):
    data = read(dated("%Y-%m-%d", DAYS).replace("2023-02-01", typo))
    assert_series(data, DAYS, np.where(DAYS == "2023-02-01", np.nan, values(75)))
    assert quoted in said(data, "warning")


def test_unreadable_dates_are_refused_and_not_taken_for_steps():
    text = dated(lambda d: f"{d.day} Brumaire {d.year}", DAYS, "date")
    with pytest.raises(InputError, match="'2 Brumaire 2023' in row 2"):
        read(text)
    assert_series(read(text, time_column=[]), range(1, 76))


@pytest.mark.parametrize(
    ("header", "template", "ds"),
    [
        ("Year,Month,v", "{d.year},{d:%B},{y}", MONTHS),
        ("year,month,v", "{d.year}.0,{d.month}.0,{y}", MONTHS),
        ("v,mês,ano", "{y},{d.month},{d.year}", MONTHS),
        ("yy,mm,v", "{d:%y},{d:%m},{y}", MONTHS),
        ("Year,Period,Label,v", "{d.year},M{d:%m},x,{y}", MONTHS),
        ("year,quarter,month,v", "{d.year},{d.quarter},{d.month},{y}", MONTHS),
        ("Year,Qtr,v", "{d.year},Q{d.quarter},{y}", QUARTERS),
        ("year,quarter,v", "{d.year},{d.quarter},{y}", QUARTERS),
        ("year,week,v", "{d:%G},{d:%V},{y}", WEEKS),
        ("Year,Month,Day,v", "{d.year},{d.month},{d.day},{y}", DAYS),
        ("day,month,year,v", "{d.day},{d:%b},{d.year},{y}", DAYS),
        ("YEAR,DOY,v", "{d.year},{d.dayofyear},{y}", DAYS),
        ("No,year,month,day,hour,v", "{n},{d.year},{d.month},{d.day},{d.hour},{y}", HOURS),
        ("date,hour,v", "{d:%Y-%m-%d},{d.hour},{y}", HOURS),
        ("date,HE,v", lambda d, y, n: f"{d:%Y-%m-%d},{d.hour + 1},{y}", HOURS),
        ("date,hour,v", lambda d, y, n: f"{d:%Y-%m-%d},{d:%H}:00-{d.hour + 1:02}:00,{y}", HOURS),
        ("date,period,v", lambda d, y, n: f"{d:%Y-%m-%d},{d.hour * 4 + d.minute // 15 + 1},{y}", MINUTES),
        ("date,time,v", "{d:%Y%m%d},{d:%H%M},{y}", MINUTES),
        ("Time,Date,v", "{d:%I:%M %p},{d:%m/%d/%Y},{y}", MINUTES),
        ("Date,Time,v", "{d:%d/%m/%Y},{d:%H.%M.%S},{y}", MINUTES),
        ((), lambda d, y, n: f"{d.year};{d:%m};{d.year + (d.month - 0.5) / 12:.3f};{y}", MONTHS),
        ("date,hour,minute,v", "{d:%Y-%m-%d},{d.hour},{d.minute},{y}", MINUTES),
        ("date,year,month,hours,v", "{d:%Y-%m-%d},{d.year},{d.month},8,{y}", DAYS),
        ("exported,month,v", "2024-05-06,{d:%Y-%m},{y}", MONTHS),
        ("Month,Date,v", "{d:%b %Y},{d:%Y-%m-%d},{y}", DAYS),
        ((), "{d.year} {d.month} {d.day} {d.hour} {y}", HOURS),
        ((), "{d.year},{d.month},{y}", MONTHS),
        ((), "{d.year},{y}", YEARS),
    ],
)
def test_time_in_several_columns(header, template, ds):
    text = lines(header, body(template, ds))
    data = read(text)
    assert_series(data, ds)
    assert_series(read(text, time_column=data.understood.time_column), ds)


@pytest.mark.parametrize("header", ["sales,v", "order_id,v", "a,y"])
def test_numbers_that_only_resemble_dates_are_not_time(header):
    first = [40_000 + n for n in range(40)] if "id" in header else [1950 + (n * 37) % 70 for n in range(40)]
    data = read(lines(header, (f"{each},{n}.5" for n, each in enumerate(first))))
    assert list(data.frame.ds) == list(range(1, 41))


def test_numbered_steps_keep_their_numbers_and_show_their_gaps():
    data = read("t,v\n30,4\n10,2\n0,1\n40,5\n")
    assert_series(data, [0, 10, 20, 30, 40], [1, 2, np.nan, 4, 5])
    assert_series(read(lines("month,v", body("{d.month},{y}"))), range(1, 37))
