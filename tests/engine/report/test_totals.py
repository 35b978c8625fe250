"""What the report says of real results: totals, their parts, and what has changed."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import nostradamus
from nostradamus.report import period_totals, render_report, verdict
from nostradamus.report.focus import Focus, shown_name
from nostradamus.report.outlook import outlook
from nostradamus.report.sections.forecast import fan_chart, numbers_section
from nostradamus.report.sections.totals import totals_section

MONTHS = pd.date_range("2022-01", "2025-10", freq="MS")
REGIONS = pd.concat(
    pd.DataFrame({"month": MONTHS, "region": region, "sales": size * MONTHS.month})
    for region, size in (("North", 10), ("South", 20))
)


@pytest.fixture(scope="module")
def regions():
    return nostradamus.forecast(REGIONS[REGIONS["month"] < "2025-10"], 6, models="seasonal_naive", hierarchy=True)


def texts(table):
    return [[f"{cell.text} {cell.detail}".strip() for cell in row] for row in table.rows]


def test_the_answer_is_the_total_and_where_the_year_will_end(regions):
    assert verdict(regions)[0] == (
        "Next 6 months: 1,170. That is much the same as the same period last year. 2025 should end at 2,340."
    )


def test_a_hierarchy_is_shown_from_the_top(regions):
    by_period, by_region = totals_section(Focus.on(regions), "YS").blocks
    assert texts(by_period)[0] == ["2025", "2,340", "2,340 to 2,340", "1,350", "2,340 now the same"]
    assert texts(by_period)[1][0] == "2026 Only up to Mar 2026"
    assert texts(by_region) == [["South", "1,560", "120"], ["North", "780", "60"]]
    assert [shown_name(name, True) for name in ("*/*", "North/*", "a*/b")] == ["All", "North/All", "a*/b"]


def test_a_refresh_says_what_changed_and_has_a_report(regions):
    october = REGIONS[REGIONS["month"] == "2025-10"].assign(sales=[100, 140])
    newer = regions.refresh(october)
    assert outlook(replace(Focus.on(newer), earlier=regions))[1:] == [
        "The latest month came to 240, 20% below the forecast.",
        "2025 should end at 2,280 (60 less than before the new data).",
    ]
    report = render_report(newer)
    words = re.sub(r"<script.*?</script>|<[^>]*>", " ", report[report.index("<body") : report.index("</footer>")])
    assert "keeps the models" in words
    assert not re.search(r"\b(nan|None|inf|NaT)\b|nothing to be tested", words)


def test_last_year_is_laid_over_the_forecast_by_weekday():
    days = pd.date_range("2024-01-01", periods=400)
    result = nostradamus.forecast(pd.DataFrame({"day": days, "sales": np.arange(400)}), 3, models="naive")
    [line] = [trace for trace in fan_chart(Focus.on(result)).traces if trace["name"] == "Last year"]
    assert line["y"] == [400 - 364, 401 - 364, 402 - 364]


def test_a_price_is_averaged_over_the_hours_that_a_day_really_has():
    hours = pd.date_range("2025-10-20", "2025-10-26 00:00", freq="h", tz="Europe/Berlin")
    focus = Focus.on(nostradamus.forecast(pd.DataFrame({"time": hours, "price": 50.0}), 30, models="naive"))
    assert list(period_totals.of(focus, "D")["forecast"]) == pytest.approx([50, 50])
    times = [row[0] for row in texts(numbers_section(focus).blocks[0])]
    assert [time[-10:].strip() for time in times[1:3]] == ["02:00 CEST", "02:00 CET"]
