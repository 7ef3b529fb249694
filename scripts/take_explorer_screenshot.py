"""Take docs/explorer.png: the US reform with a top rate of 45%, against the law as passed."""

import io
import re
import shutil
import subprocess
import sys
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

PICTURE = Path(__file__).parents[1] / "docs" / "explorer.png"


def screenshot(address: str) -> bytes:
    with sync_playwright() as playwright:
        path = shutil.which("chromium") or shutil.which("chromium-browser")
        browser = playwright.chromium.launch(executable_path=path)
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.set_default_timeout(600_000)
        page.goto(address)
        page.get_by_role("button", name="Pin", exact=True).click()
        rate = page.get_by_label("New law, bracket 7: rate", exact=True)
        rate.fill("45")
        rate.blur()
        page.wait_for_selector(".results.current .compared")
        return page.screenshot()


def main() -> None:
    command = [sys.executable, "-m", "taxwright", "explore", "reform-us", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            picture = Image.open(
                io.BytesIO(screenshot(re.search(r"http\S+", server.stdout.readline())[0]))
            )
        finally:
            server.terminate()
    picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(PICTURE, optimize=True)


if __name__ == "__main__":
    main()
