import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.frontend.browsing import PATIENCE, QUIET, watched_page
from tests.servers import Server

expect.set_options(timeout=PATIENCE)


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture(scope="module")
def server(browser, tmp_path_factory):
    """Asks for the browser first, so that nothing starts on a machine that has none."""
    with Server(tmp_path_factory.mktemp("server")) as running:
        yield running


@pytest.fixture
def page(browser, server):
    with watched_page(browser, server.url) as opened:
        yield opened
