"""From a file to a decision, and from one week's file to the next, in Chromium."""

import io
import re

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from nostradamus.utils.formatting import number
from tests.frontend.browsing import (
    PHONE_IN_THE_DARK,
    add_dataset,
    add_job,
    as_csv,
    as_file,
    assert_accessible,
    charts_drawn,
    choose_file,
    download,
    monthly,
    open_tab,
    press,
    watched_page,
)


def forecast_with(page, model):
    page.get_by_text("More options").click()
    page.get_by_role("radio", name="Fast").check()
    page.get_by_label("Compare with ARIMA").uncheck()
    page.get_by_text("Choose the models").click()
    page.get_by_label(model, exact=True).check()
    press(page, "Forecast")
    expect(page.locator(".headline")).to_be_visible()


def job_of(page, server):
    with server.client() as api:
        return api.get("/jobs/" + re.search(r"/forecasts/(\w+)", page.url)[1]).json()


def drag(page, start, stop):
    """Across the first chart, between two shares of its width."""
    charts_drawn(page)
    box = page.locator(".plot .nsewdrag").first.bounding_box()
    page.mouse.move(box["x"] + start * box["width"], box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + stop * box["width"], box["y"] + 51, steps=3)
    page.mouse.up()


def test_a_shop_learns_december_s_total_and_what_to_order(page, server, tmp_path):
    days = pd.date_range("2025-05-01", "2025-11-18").repeat(4)
    lines = {"order": 1000 + np.arange(len(days)) // 2, "date": days, "product": np.resize(["Mug", "Thé"], len(days))}
    log = pd.DataFrame(lines).assign(quantity=np.resize([3, 1], len(days)), total=np.resize([30.5, 4.5], len(days)))
    choose_file(page, as_csv(log), "orders.csv")
    expect(page.locator("#chart h2")).to_have_text("Total")
    page.locator("#question-what").select_option(label="Quantity")
    page.locator("#question-split").select_option(label="Product")
    expect(page.get_by_role("row", name="1 May 2025").first).to_have_text(re.compile(r"2025\s+6\s*$"))
    expect(page.get_by_role("button", name="December")).to_have_attribute("aria-pressed", "true")
    page.get_by_label("Public holidays").select_option(label="Germany")
    page.get_by_label("Region").select_option(label="Bayern")
    forecast_with(page, "naive")

    assert job_of(page, server)["options"]["holidays"] == "DE-BY"
    expect(page.locator(".headline")).to_have_text("Next 43 days: 344.")
    expect(page.locator(".outlook")).to_contain_text("November 2025 should end at 240, and December 2025 at 248")
    page.get_by_label("Will it reach").fill("245")
    expect(page.get_by_role("row", name="November 2025").first).to_contain_text("under 1%")
    expect(page.get_by_role("row", name="December 2025").first).to_contain_text("over 99%")
    assert list(pd.read_excel(download(page, "Totals in Excel", tmp_path), "Totals")["chance"][:2]) == [0, 1]

    page.get_by_role("link", name="Mug", exact=True).click()
    expect(page.locator(".headline")).to_have_text("Mug. Next 43 days: 258.")
    page.get_by_role("navigation", name="Part of").get_by_role("link", name="All").click()
    expect(page.locator("#chart h2")).to_have_text("Quantity: All")

    open_tab(page, "Stock")
    page.get_by_label("It must last").fill("50")
    expect(page.locator("#stock")).to_contain_text("past the horizon")
    page.get_by_label("It must last").fill("10")
    expect(page.locator("#stock tbody tr")).to_have_text([re.compile(r"Mug\s+60\s"), re.compile(r"Thé\s+20\s")])
    assert download(page, "Stock as CSV", tmp_path).read_bytes().startswith("\ufeffunique_id".encode())


def test_a_forecast_lives_through_three_weeks_of_uploads(browser, server):
    days = pd.date_range("2025-01-06", periods=161)
    sales = 100 + 20 * (days.dayofweek > 4) + np.random.default_rng(0).normal(0, 2, len(days)).round()
    table = pd.DataFrame({"day": days, "sales": np.where(np.arange(len(days)) < 154, sales, sales + 60)})
    dataset = add_dataset(server, as_csv(table[:140]), "weekly.csv")
    first = add_job(server, dataset, horizon=7)

    def add(rows):
        page.goto("/")
        page.get_by_role("button", name="Add new data to weekly.csv").click()
        page.get_by_label("The new file").set_input_files(as_file(as_csv(rows)))
        press(page, "Add it")

    def latest_week(rows):
        expect(page.locator(".outlook")).to_contain_text(f"The latest 7 days came to {number(rows['sales'].sum())}")

    with watched_page(browser, server.url, **PHONE_IN_THE_DARK) as page:
        add(table[140:147])
        latest_week(table[140:147])
        expect(page.locator(".findings")).to_contain_text("Checked against new data. On 7 new values")
        open_tab(page, "Holdout")
        expect(page.locator("#panel")).to_contain_text("chosen on the data up to 2025-05-25")
        open_tab(page, "Track record")
        with page.expect_response(lambda response: response.request.method == "PATCH"):
            page.get_by_label("Update it whenever data arrives").check()
        address = page.locator(".snippet pre").inner_text()

        add(table[:154])  # the whole export again
        latest_week(table[147:154])
        assert job_of(page, server)["automatic"]
        add(table[:154])
        expect(page.get_by_role("dialog")).to_contain_text("nothing new")
        assert_accessible(page)

        add(table[154:])
        latest_week(table[154:])
        expect(page.locator(".findings")).to_contain_text("It has become worse")
        expect(page.locator(".findings .good")).to_have_count(0)
        open_tab(page, "Track record")
        expect(page.get_by_role("group", name="Each forecast").locator(".badge")).to_have_text(
            ["Worse", "Normal", "Normal"]
        )
        assert_accessible(page)
        assert pd.read_csv(io.BytesIO(page.request.get(address).body()))["ds"][0] == "2025-06-16"

        page.goto("/")
        item = page.get_by_role("listitem").filter(has_text="weekly.csv")
        expect(item).to_contain_text(re.compile(r"Has become worse\s+Next 7 days: 1,1\d\d"))
        page.goto(first)
        expect(page.get_by_role("link", name="See the latest")).to_be_visible()


def test_a_scenario_is_shown_beside_the_forecast_that_it_changes(page, server, tmp_path):
    hours = pd.date_range("2025-10-10", "2025-10-26 23:00", freq="h", tz="Europe/Berlin")
    load = np.random.default_rng(0).uniform(40, 60, len(hours)).round(1)
    table = pd.DataFrame({"time": hours, "price": 2 * load, "load": load})
    page.goto("/datasets/" + add_dataset(server, as_csv(table[:-25]), "prices.csv"))
    page.locator("#question-what").select_option(label="Price")
    expect(page.locator("#ask")).to_contain_text("coming values of load")
    page.get_by_label("Add a file of future values").set_input_files(as_file(as_csv(table[-25:][["time", "load"]])))
    expect(page.get_by_label("How far ahead?")).to_have_value("25")
    forecast_with(page, "linear")
    original = pd.read_csv(download(page, "CSV", tmp_path))["forecast"]
    # The day has 25 hours, and its average is over all of them.
    average = page.get_by_role("row", name="Sun 26 Oct 2025").locator("td").first.get_attribute("data-value")
    assert abs(float(average) / original.mean() - 1) < 0.01

    open_tab(page, "What if")
    page.get_by_label("Value", exact=True).fill("more")
    press(page, "See what happens")
    expect(page.locator("#scenario .problem")).to_contain_text("not a number")
    page.get_by_label("Value", exact=True).fill("-10")
    page.locator("[name=how]").select_option(label="By a percentage")
    press(page, "See what happens")
    expect(page.get_by_role("heading", level=1)).to_contain_text("load -10%")
    expect(page.locator(".outlook")).to_contain_text("below the original forecast")
    expect(page.get_by_role("button", name="Original forecast")).to_be_visible()
    planned = page.get_by_role("group", name="The plan behind").locator("td").all()
    np.testing.assert_allclose([float(cell.get_attribute("data-value")) for cell in planned], 0.9 * load[-25:])
    assert pd.read_excel(download(page, "Download load -10%", tmp_path))["forecast"].mean() < 0.97 * original.mean()
    assert_accessible(page)


def test_dates_are_ignored_by_dragging_typing_or_one_click(page, server):
    table = monthly(60, sales=100)
    table.loc[55, "sales"] = 900
    choose_file(page, as_csv(table))
    page.get_by_text("Ignore unusual dates (1 found)").click()
    page.wait_for_function("() => document.querySelector('.plot').layout?.dragmode === 'select'")
    drag(page, 0.1, 0.2)
    ignored = page.get_by_role("list", name="Ignored").get_by_role("link")
    expect(ignored).to_have_text([re.compile(r"2020-0[4-8]-\d\d to (2020-1|2021-01)")])
    ignored.click()
    expect(ignored).to_have_count(0)

    for first, last, answer in (("2021-05-01", "2021-03-01", "ends before"), ("2021-03-01", "2021-05-01", "03-01 to")):
        page.get_by_label("From", exact=True).fill(first)
        page.get_by_label("To", exact=True).fill(last)
        press(page, "Ignore these")
        expect(page.locator("#ignoring")).to_contain_text(answer)
    page.locator("[name=bounds]").first.evaluate("field => field.value = 0")
    forecast_with(page, "seasonal_naive")
    expect(page.locator("#chart")).to_contain_text("Shaded: what you asked to ignore")

    open_tab(page, "Unusual values")
    page.get_by_role("link", name="Ignore Aug 2024").click()
    press(page, "Forecast with these changes")
    expect(page.locator(".outlook")).to_contain_text("the original forecast")
    options = job_of(page, server)["options"]
    assert options["ignore"] == [["2021-03-01", "2021-05-01"], ["2024-08-01", "2024-08-01"]]
    assert options["bounds"] == [0, None]


def test_the_mean_is_offered_where_medians_mislead(page, server):
    table = monthly(96).assign(units=np.random.default_rng(1).poisson(0.3, 96) * 4)
    page.goto(add_job(server, add_dataset(server, as_csv(table)), models=["naive"]))
    press(page, "Show averages")
    expect(page.get_by_role("button", name="Show averages")).to_have_count(0)
    assert job_of(page, server)["options"]["point"] == "mean"


def test_zooming_restores_the_thinned_points(page, server):
    hours = pd.date_range("2024", periods=12_000, freq="h")
    table = pd.DataFrame({"time": hours, "load": np.random.default_rng(0).normal(50, 5, len(hours)).round(2)})
    page.goto("/datasets/" + add_dataset(server, as_csv(table)))
    drag(page, 0.5, 0.55)
    every_hour_is_drawn = """() => {
        const { data: [{ x }], layout } = document.querySelector(".plot");
        const [first, last] = layout.xaxis.range.map((end) => Date.parse(end.replace(" ", "T")));
        const drawn = x.filter((time) => Date.parse(time) >= first && Date.parse(time) <= last).length;
        return drawn < 1000 && Math.abs(drawn - (last - first) / 3.6e6) < 3;
    }"""
    page.wait_for_function(every_hour_is_drawn)
