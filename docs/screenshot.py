"""Takes docs/images/result.png from a running server: python docs/screenshot.py [http://127.0.0.1:8000]"""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright


def main(server: str = "http://127.0.0.1:8000") -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        page = browser.new_page(viewport={"width": 1240, "height": 1130}, device_scale_factor=1.5)
        page.set_default_timeout(600_000)
        page.goto(server)
        page.get_by_role("button", name="A shop's orders").click()
        page.get_by_role("button", name="Forecast", exact=True).click()
        page.wait_for_selector("main:has(.findings):not(:has(.pending, .plot:empty))")
        answer = page.locator(".answer").bounding_box()
        assert answer
        clip = {"x": 0, "y": 0, "width": 1240, "height": answer["y"] + answer["height"] + 20}
        page.screenshot(path=Path(__file__).parent / "images" / "result.png", clip=clip)


if __name__ == "__main__":
    main(*sys.argv[1:])
