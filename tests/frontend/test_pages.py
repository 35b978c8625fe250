"""The pages as a planner uses them, in Chromium, against one real server."""

import io
import re
import subprocess
import sys

import pandas as pd
import pytest
from playwright.sync_api import expect

from nostradamus.reading.samples import sample_csv
from tests.frontend.browsing import (
    PHONE_IN_THE_DARK,
    WORKINGS,
    add_dataset,
    add_job,
    as_csv,
    assert_accessible,
    charts_drawn,
    choose_file,
    download,
    monthly,
    open_tab,
    press,
    watched_page,
)
from tests.servers import needs_curl

TABS = ("Numbers", "Stock", "Series", "Unusual values", "Track record", *WORKINGS)
MARKUP = "<b>x</b><a href='/x'>&lt</a>"


@pytest.fixture(scope="module")
def products(server):
    return add_job(server, add_dataset(server, sample_csv("products")), models=["naive", "seasonal_naive"])


def test_from_upload_to_download(page, tmp_path):
    # Quarters, because ARIMA takes several times as long over a season of twelve.
    quarters = pd.read_csv(io.BytesIO(sample_csv("sales"))).iloc[::3]
    choose_file(page, as_csv(quarters))
    charts_drawn(page)
    expect(page.get_by_label("How far ahead?")).to_have_accessible_name(re.compile("quarters"))
    page.get_by_label("How far ahead?").fill("3")
    page.get_by_text("More options").click()
    page.get_by_role("radio", name="Fast").check()
    press(page, "Forecast")

    verdict = page.locator(".findings")
    expect(verdict).to_contain_text("Typically off by")
    expect(verdict.locator(".pending")).to_have_count(0)
    open_tab(page, "Holdout")
    for benchmark in ("ARIMA", "Prophet"):
        expect(page.get_by_role("row", name=benchmark).locator(".number")).to_contain_text(re.compile(r"\d"))
    charts_drawn(page)

    forecast = pd.read_csv(download(page, "CSV", tmp_path))
    assert list(forecast["ds"]) == ["2026-01-01", "2026-04-01", "2026-07-01"]
    assert list(pd.read_excel(download(page, "Excel", tmp_path))["forecast"]) == pytest.approx(
        list(forecast["forecast"])
    )

    open_tab(page, "Models")
    press(page, "Holdout MAE")
    errors = [cell.get_attribute("data-value") for cell in page.locator("tbody td:nth-child(5)").all()]
    assert errors == sorted(errors, key=lambda error: float(error or "inf"))

    said, report = verdict.inner_text(), download(page, "Report", tmp_path)
    page.context.set_offline(True)
    page.goto(report.as_uri())
    charts_drawn(page)
    assert verdict.inner_text().split() == said.split()
    assert_accessible(page)

    widest = "() => Math.max(...[...document.querySelectorAll('.main-svg')].map(svg => svg.clientWidth))"
    assert page.evaluate(widest) > 1000
    page.evaluate("() => dispatchEvent(new Event('beforeprint'))")
    assert page.evaluate(widest) < 700


def test_the_reading_can_be_corrected_and_the_correction_undone(page):
    choose_file(page, as_csv(monthly(sales=100, visits=5000)))
    charts_drawn(page)
    page.get_by_text("Not right? Correct it").click()
    page.get_by_label("Role of sales").select_option(label="Not used")
    page.get_by_label("Role of visits").select_option(label="Forecast this")
    page.locator("#frequency").select_option(label="Quarterly")
    page.get_by_label("Rows in one step").select_option(label="Add them up")
    press(page, "Forecast")
    expect(page.locator("#ask .problem")).to_contain_text("not applied yet")

    press(page, "Read it again")
    expect(page.locator("#chart h2")).to_have_text("Visits")
    expect(page.get_by_role("row", name="Q1 2020")).to_contain_text("15,006")
    expect(page.locator("#ask")).to_contain_text("quarters")

    page.get_by_label("Role of visits").select_option(label="Names the series")
    page.get_by_label("Role of month").select_option(label="Forecast this")
    press(page, "Read it again")
    expect(page.locator("#correct .problem")).to_contain_text("month")

    press(page, "Undo my corrections")
    expect(page.get_by_role("row", name="Jan 2020")).to_be_visible()

    page.get_by_label("Cells that mean no value").fill("102; 5002")
    press(page, "Read it again")
    expect(page.get_by_role("row", name="Feb 2020")).to_contain_text("missing")


def test_a_bad_file_is_refused_and_the_next_one_is_taken(page):
    choose_file(page, b"")
    expect(page.locator("#upload .problem")).to_contain_text("empty")
    choose_file(page, b"name,colour\nant,red\nbee,yellow\n")
    expect(page.locator("#upload .problem")).to_contain_text("number")
    page.get_by_text("Tell us how to read it").click()
    page.get_by_label("Column to forecast").fill("legs")
    press(page, "Try again")
    expect(page.locator("#upload .problem")).to_contain_text("legs")
    assert_accessible(page)

    page.get_by_text("Or paste cells").click()
    page.locator("#cells").fill(monthly(14, units=7).to_csv(index=False, sep="\t"))
    press(page, "Use these cells")
    expect(page.locator(".outlook")).to_contain_text("14 values, monthly, from Jan 2020 to Feb 2021")


def test_a_file_can_be_dropped(page):
    page.goto("/")
    make = "text => { const data = new DataTransfer(); data.items.add(new File([text], 'dropped.csv')); return data; }"
    files = page.evaluate_handle(make, as_csv(monthly(sales=1)).decode())
    page.dispatch_event(".drop", "drop", {"dataTransfer": files})
    expect(page.get_by_role("heading", level=1)).to_have_text("dropped.csv")


def test_a_running_job_fills_in_survives_a_reload_and_can_be_cancelled(page):
    page.goto("/")
    page.get_by_role("button", name="36 products").click()
    charts_drawn(page)
    page.get_by_text("More options").click()
    page.get_by_role("radio", name=re.compile("^Best")).check()
    press(page, "Forecast")
    expect(page.locator("#standings tbody tr").first).to_be_visible()
    expect(page.locator("#provisional")).to_contain_text("Provisional")
    page.reload()
    assert 0 < page.get_by_role("progressbar").evaluate("bar => bar.value") < 1
    expect(page.locator("#standings tbody tr").first).to_be_visible()
    assert_accessible(page)

    press(page, "Cancel")
    expect(page.get_by_role("heading", name="This forecast was cancelled")).to_be_visible()
    page.get_by_role("link", name="Run again").click()
    expect(page.get_by_role("radio", name=re.compile("^Best"))).to_be_checked()


def test_many_series_are_listed_worst_first_and_any_can_be_charted(page, products):
    page.goto(products)
    open_tab(page, "Series")
    rows = page.locator("#series-list tbody tr")
    errors = [float(row.locator("td").first.get_attribute("data-value")) for row in rows.all()]
    assert len(errors) == 20
    assert errors == sorted(errors, reverse=True)
    page.get_by_role("link", name="Next", exact=True).click()
    expect(rows).to_have_count(16)

    page.get_by_label("Find a series").press_sequentially("HONEY")
    expect(rows).to_have_count(3)
    expect(page.get_by_label("Find a series")).to_be_focused()
    page.get_by_role("link", name="Honey medium").press("Enter")
    expect(page.locator("#chart h2")).to_have_text("Honey medium")
    expect(page.get_by_role("link", name="Honey medium")).to_be_focused()

    open_tab(page, "Data")
    expect(page.get_by_role("heading", name="Histogram: Honey medium")).to_be_visible()
    open_tab(page, "Models")
    expect(page.get_by_role("img", name="Critical-difference diagram")).to_contain_text("seasonal_naive")
    page.go_back()
    expect(page.locator("#panel > h2")).to_have_text("Data")


def test_markup_in_file_column_and_series_names_stays_text(page, server, tmp_path):
    parts = [monthly(**{f"y {MARKUP}": 10}).assign(**{f"id {MARKUP}": f"{name} {MARKUP}"}) for name in "ab"]
    dataset = add_dataset(server, as_csv(pd.concat(parts)), "<b>file.csv")

    def assert_only_text(*shown):
        charts_drawn(page)
        expect(page.locator("b, a[href='/x'], .plot a, .plot tspan[style]")).to_have_count(0)
        for text in shown:
            expect(page.locator("main")).to_contain_text(text)

    page.goto(f"/datasets/{dataset}")
    assert_only_text("<b>file.csv", f"id {MARKUP}", f"y {MARKUP}", f"a {MARKUP}")
    page.goto(add_job(server, dataset))
    page.get_by_role("link", name=f"b {MARKUP}", exact=True).click()
    expect(page.locator("#chart h2")).to_have_text(f"b {MARKUP}")
    for tab in ("Stock", "Unusual values"):
        open_tab(page, tab)
        assert_only_text(f"b {MARKUP}")
    open_tab(page, "Data")
    assert_only_text("<b>file.csv", f"b {MARKUP}")
    expect(page.locator(".xtitle").first).to_have_text(f"y {MARKUP}")
    page.get_by_role("button", name="Delete").click()
    expect(page.get_by_role("dialog")).to_contain_text("<b>file.csv will be gone")
    press(page, "Cancel")
    page.goto(download(page, "Report", tmp_path).as_uri())
    assert_only_text(f"a {MARKUP}")


def test_lists_rename_and_delete_by_keyboard(page, server):
    job = add_job(server, add_dataset(server, as_csv(monthly(sales=3)), "doomed.csv"))
    page.goto("/forecasts")
    page.get_by_role("button", name="Rename doomed.csv").press("Enter")
    page.keyboard.type("Spring plan")
    page.keyboard.press("Enter")
    expect(page.get_by_role("link", name="Spring plan", exact=True)).to_have_attribute("href", job)
    expect(page.get_by_role("button", name="Rename Spring plan")).to_be_focused()

    page.goto("/")
    page.get_by_role("button", name="Delete doomed.csv").press("Enter")
    assert_accessible(page)
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.get_by_role("link", name="doomed.csv")).to_have_count(0)
    assert page.goto(job).status == 404
    expect(page.get_by_text("It may have been deleted")).to_be_visible()


@needs_curl
@pytest.mark.parametrize("language", ["curl", "Python"])
def test_the_calls_shown_repeat_the_forecast(page, server, tmp_path, language):
    name = "it's; a, $plan.csv"
    (tmp_path / name).write_bytes(as_csv(monthly(**{"sales": 100, "@site visits": 5000})))
    dataset = add_dataset(server, (tmp_path / name).read_bytes(), name)
    with server.client() as api:
        api.patch(f"/datasets/{dataset}", json={"target": ["@site visits"], "past_covariates": []}).raise_for_status()
    known = {"ignore": [["2023-02-01", "2023-03-01"]], "bounds": [None, 5060]}
    page.goto(add_job(server, dataset, horizon=5, levels=[50, 90], **known) + "?tab=repeat")
    code = page.locator(".snippet", has=page.get_by_role("heading", name=language)).locator("pre").inner_text()
    subprocess.run(["sh" if language == "curl" else sys.executable, "-c", code], cwd=tmp_path, check=True)
    repeated, first = pd.read_csv(tmp_path / "forecast.csv"), pd.read_csv(download(page, "CSV", tmp_path))
    pd.testing.assert_frame_equal(repeated.drop(columns="unique_id"), first.drop(columns="unique_id"))


@pytest.mark.parametrize("screen", [{}, PHONE_IN_THE_DARK], ids=["desktop", "phone"])
def test_every_page_is_accessible_and_fits(browser, server, products, screen):
    with watched_page(browser, server.url, **screen) as page:
        for address in ("/", "/forecasts", "/keys", "/nowhere", "/docs", products):
            policy = page.goto(address).headers["content-security-policy"]
            assert "default-src 'none'" in policy
            assert "unsafe" not in policy
            page.locator("details").evaluate_all("folds => folds.slice(0, 3).forEach(fold => fold.open = true)")
            assert_accessible(page)
        for tab in TABS:
            open_tab(page, tab)
            assert_accessible(page)
        page.get_by_role("link", name="Run again").click()
        charts_drawn(page)
        assert_accessible(page)


def test_the_api_page_lists_every_route(page):
    paths = page.request.get("/openapi.json").json()["paths"]
    page.goto("/docs")
    assert set(page.locator("summary code").all_inner_texts()) == set(paths)
    page.get_by_text("/api/v1/forecasts", exact=True).click()
    expect(page.locator("details[open]")).to_contain_text("Steps to forecast")
