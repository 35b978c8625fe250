"""What the browser tests share."""

from contextlib import contextmanager

import numpy as np
import pandas as pd
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

PATIENCE = 120_000  # milliseconds
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
WORKINGS = ("Holdout", "Models", "Why", "Data", "Repeat")
PHONE_IN_THE_DARK = {"viewport": {"width": 375, "height": 740}, "color_scheme": "dark", "has_touch": True}


@contextmanager
def watched_page(browser, url, **options):
    """A page that fails its test on a console error, a breach of the security policy, or a call to another host."""
    faults = []

    def on_console(message):
        # The browser logs each refusal of ours, which some tests provoke.
        if message.type == "error" and not (
            "status of 4" in message.text and "/static/" not in message.location["url"]
        ):
            faults.append(message.text)

    with browser.new_context(base_url=url, **options) as context:
        context.set_default_timeout(PATIENCE)
        context.on("console", on_console)
        context.on("weberror", lambda raised: faults.append(raised.error.message))
        context.on("request", lambda sent: sent.url.startswith((url, "file:", "data:")) or faults.append(sent.url))
        yield context.new_page()
    assert not faults, faults


def monthly(periods=48, **columns):
    steps = np.arange(periods)
    table = {"month": pd.date_range("2020", periods=periods, freq="MS")}
    return pd.DataFrame(table | {name: level + steps + steps % 12 for name, level in columns.items()})


def as_csv(table):
    return table.to_csv(index=False).encode()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def choose_file(page, content, name="sales.csv"):
    page.goto("/")
    page.get_by_label("Choose a file").set_input_files(as_file(content, name))


def as_file(content, name="sales.csv"):
    return {"name": name, "mimeType": "text/csv", "buffer": content}


def download(page, link, folder):
    with page.expect_download() as started:
        page.get_by_role("link", name=link, exact=True).click()
    path = folder / started.value.suggested_filename
    started.value.save_as(path)
    return path


def charts_drawn(page):
    expect(page.locator(".plot .main-svg").first).to_be_visible()
    expect(page.locator(".plot:empty")).to_have_count(0)


def open_tab(page, name):
    if name in WORKINGS and not page.get_by_role("navigation", name="How it was made").count():
        page.get_by_role("link", name="How it was made").click()
    page.locator("#tabs").get_by_role("link", name=name, exact=True).click()
    expect(page.locator("#panel > h2")).to_have_text(name)


def assert_accessible(page):
    """axe-core finds nothing serious, and nothing sticks out of the window."""
    expect(page.locator(".plot:empty, .loading")).to_have_count(0)
    # A chart is one image to a screen reader, and its thousands of parts would take most of the time.
    found = Axe().run(page, {"exclude": [".plot > *"]}, {"resultTypes": ["violations"]}).response["violations"]
    serious = [fault for fault in found if fault["impact"] in ("serious", "critical")]
    assert not serious, [(fault["id"], [node["html"][:200] for node in fault["nodes"]]) for fault in serious]
    assert page.evaluate("() => document.documentElement.scrollWidth <= document.documentElement.clientWidth"), page.url


def add_dataset(server, content, name="sales.csv"):
    with server.client() as api:
        return api.post("/datasets", files={"file": (name, content)}).raise_for_status().json()["id"]


def add_job(server, dataset_id, *, wait=240, **options):
    """Returns the address of the job's page."""
    with server.client() as api:
        body = {"dataset_id": dataset_id, "models": ["seasonal_naive"], "benchmark": False, **options}
        job_id = api.post("/jobs", json=body).raise_for_status().json()["id"]
        api.get(f"/jobs/{job_id}", params={"wait": wait}).raise_for_status()
    return f"/forecasts/{job_id}"
