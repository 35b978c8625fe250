import html
import json
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from nostradamus.report import render_report, report_json
from nostradamus.result import Result
from tests.engine.report.results import exhibits, make_result


def months(periods):
    return pd.date_range("2020", periods=periods, freq="MS")


AWKWARD = {
    "no dates": lambda: make_result(np.arange(1, 61), unit="step"),
    "a time zone": lambda: make_result(
        pd.date_range("2024-10-20", periods=300, freq="h", tz="Europe/Lisbon"), season=24
    ),
    "before 1677": lambda: make_result(np.arange("1500", "1600", dtype="M8[Y]").astype("M8[s]"), seasons=(), season=1),
    "no levels": lambda: make_result(levels=()),
    "odd levels": lambda: make_result(levels=(50, 66.6, 90, 99.9)),
    "no holdout": lambda: make_result(months(15), windows=0),
    "one value": lambda: make_result(months(2), [5], horizon=1, windows=0),
    "one step": lambda: make_result(horizon=1, windows=5),
    "several windows": lambda: make_result(windows=3),
    "constant": lambda: make_result(y=np.full(72, 7)),
    "zeros": lambda: make_result(y=np.zeros(72)),
    "a straight line": lambda: make_result(y=np.arange(72) - 30),
    "gaps": lambda: make_result(y=np.where(np.arange(72) % 3 == 1, np.nan, np.arange(72) % 11)),
    "huge": lambda: make_result(y=1e18 * np.random.default_rng(0).lognormal(size=72)),
    "tiny": lambda: make_result(y=1e-12 * np.random.default_rng(0).lognormal(size=72)),
    "many series": lambda: make_result(names=[f"item {index}" for index in range(30)], exhibits=exhibits()),
}


def body(result):
    report = render_report(result)
    return report[report.index("<body") : report.index("</footer>")]


def figures(page):
    return [json.loads(text) for text in re.findall(r'<script type="application/json">(.*?)</script>', page)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("case", AWKWARD)
def test_an_awkward_result_still_makes_a_report(case):
    result = Result._from_bytes(AWKWARD[case]()._to_bytes())
    page = body(result)
    words = re.sub(r"<script.*?</script>|<[^>]*>", " ", page)
    assert not re.search(r"\b(nan|None|inf|NaT)\b", words)
    forecast = figures(page)[0]["data"][-1]
    assert forecast["y"] == pytest.approx(list(result.forecast["forecast"].head(len(forecast["y"]))), rel=1e-9, abs=0)
    assert json.loads(json.dumps(report_json(result), allow_nan=False))["leaderboard"][0]["model"] == "ensemble"


def test_the_json_has_the_scores_the_verdict_and_the_failures():
    report = report_json(make_result())
    assert report["holdout"]["mae"] == 42.04
    assert "28% better than repeating last year." in report["verdict"]
    assert report["leaderboard"][-1].items() >= {"status": "failed", "mae": None, "error": "It diverged."}.items()


def test_every_kind_of_exhibit_is_drawn():
    page = body(make_result(exhibits=exhibits()))
    assert all(f"<h3>{exhibit.title}</h3>" in page for exhibit in exhibits())
    assert "If lag 1 is high, expect 120." in page
    assert [[5, 1], [2, 7]] in [figure["data"][0].get("z") for figure in figures(page)]


def test_the_season_is_described_by_its_months():
    y = np.tile([100.0] * 5 + [70] + [100] * 5 + [130], 7)[3:75]
    page = body(make_result(months(87)[3:], y))
    assert "The high is Dec, 30% above the trend; the low is Jun, 30% below." in page


def test_what_was_set_aside_is_shaded():
    result = make_result()
    dates = {"first": [pd.Timestamp("2020-03")], "last": [pd.Timestamp("2020-05")]}
    shock = pd.DataFrame({"unique_id": "sales", **dates, "kind": "shock"})
    page = body(replace(result, _evidence=replace(result._evidence, set_aside=shock)))
    [shade] = figures(page)[0]["layout"]["shapes"]
    assert (shade["x0"][:10], shade["x1"][:10]) == ("2020-02-16", "2020-05-15")
    assert "Shaded: a shock" in page


def test_a_model_without_scores_says_why():
    result = make_result()
    result.leaderboard.loc[1, ["mae", "error"]] = np.nan, "It skipped 2 series."
    assert "It skipped 2 series." in body(result)


def test_markup_in_names_stays_text():
    markup = "</script><b>bold</b>"
    page = body(make_result(names=(markup, "other"), target=markup, exhibits=exhibits(markup)))
    assert "<b>" not in page
    assert html.escape(markup) in page
    for figure in figures(page):
        drawn = [{key: value for key, value in trace.items() if key != "meta"} for trace in figure["data"]]
        assert "<b>" not in json.dumps([drawn, figure["layout"]])


def test_a_long_history_is_thinned_and_keeps_its_peak():
    y = np.random.default_rng(0).normal(size=300_000)
    y[123_457] = 99
    page = body(make_result(pd.date_range("2020", periods=len(y) + 12, freq="min"), y, unit="minute"))
    assert len(page) < 500_000
    assert max(max(trace["y"]) for trace in figures(page)[0]["data"]) == 99


def test_a_report_needs_no_heavy_library():
    script = """
import sys
from dataclasses import replace
from nostradamus.report import render_report
from tests.engine.report.results import make_result
render_report(make_result(names=("a", "b")))
print(*{"sklearn", "statsforecast", "statsmodels", "xgboost", "torch", "plotly"} & set(sys.modules))
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "\n"


def test_the_critical_difference_diagram_joins_only_the_models_that_cannot_be_told_apart():
    names = [f"item {index}" for index in range(20)]
    result, luck = make_result(names=names), np.resize([0.1, -0.1], 20)
    errors = {"ensemble": 1 + luck, "ets": 1 - luck, "linear": 3 + luck}
    scores = pd.concat(
        pd.DataFrame({"unique_id": names, "model": model, "mase": mase, "wape": mase}) for model, mase in errors.items()
    )
    page = body(replace(result, _evidence=replace(result._evidence, model_scores=scores)))
    assert "the models really differ (p &lt; 0.001)" in page
    [diagram] = [figure for figure in figures(page) if "linear" in figure["layout"]["yaxis"].get("ticktext", ())]
    assert diagram["data"][-1]["x"] == [1.5, 1.5, 3]
    [bar] = [trace["x"] for trace in diagram["data"] if trace.get("line", {}).get("width") == 4]
    assert bar[0] < 1.5 < bar[1] < 3
