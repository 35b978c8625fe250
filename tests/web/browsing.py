"""What the browser tests share."""

from contextlib import contextmanager

from playwright.sync_api import expect

PATIENCE = 90_000  # milliseconds
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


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


def choose_file(page, content, name="sales.csv"):
    page.goto("/")
    page.get_by_label("Choose a file").set_input_files({"name": name, "mimeType": "text/csv", "buffer": content})


def download(page, link, folder):
    with page.expect_download() as started:
        page.get_by_role("link", name=link, exact=True).click()
    path = folder / started.value.suggested_filename
    started.value.save_as(path)
    return path


def charts_drawn(page):
    expect(page.locator(".plot .main-svg").first).to_be_visible()
    expect(page.locator(".plot:empty")).to_have_count(0)
