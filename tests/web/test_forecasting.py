import pandas as pd
from playwright.sync_api import expect

from nostradamus.samples import sample_csv
from tests.web.browsing import charts_drawn, choose_file, download


def test_from_upload_to_download(page, tmp_path):
    choose_file(page, sample_csv("sales"))
    page.get_by_label("How far ahead?").fill("6")
    page.get_by_label("Effort").select_option("fast")
    page.get_by_role("button", name="Forecast").click()

    verdict = page.locator(".findings")
    expect(verdict).to_contain_text("Typically off by")
    expect(verdict.locator(".pending")).to_have_count(0)
    for rival in ("ARIMA", "Prophet"):
        expect(page.get_by_role("row", name=rival).locator(".number")).to_contain_text(",")
    charts_drawn(page)

    forecast = pd.read_csv(download(page, "CSV", tmp_path))
    assert list(forecast["ds"]) == [f"2026-0{month}-01" for month in range(1, 7)]
    assert (
        pd.read_excel(download(page, "Excel", tmp_path))["forecast"].round().tolist()
        == forecast["forecast"].round().tolist()
    )

    said, report = verdict.inner_text(), download(page, "Report", tmp_path)
    page.context.set_offline(True)
    page.goto(report.as_uri())
    charts_drawn(page)
    assert verdict.inner_text() == said


def test_a_bad_file_is_refused_with_the_reason(page):
    choose_file(page, b"")
    expect(page.get_by_role("alert")).to_contain_text("empty")
