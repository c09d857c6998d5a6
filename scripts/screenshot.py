"""Takes the README's picture of the page. Run it as `python -m scripts.screenshot`."""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import wormway
from wormway.demo import demo_file

PICTURE = Path(__file__).parents[1] / "docs" / "pictures" / "page.png"


def take() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        wormway.play(
            shutil.copy(demo_file(), Path(folder) / "demo.wav"),
            device="null",
            web_port=0,
            block=8192,  # the browser draws in software, beside it
            seed=1,
            min_duration=0.6,
        ) as engine,
        sync_playwright() as driver,
    ):
        engine.set("2/mode", "euclid")
        engine.set("2/gain", -9)
        engine.set("2/play", 1)
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1440, "height": 860}, device_scale_factor=1.25)
        page.goto(str(engine.url))
        page.locator("#selector [aria-busy=false]").wait_for(timeout=0)
        page.wait_for_timeout(5000)  # for some jumps to be drawn
        page.screenshot(path=PICTURE)


if __name__ == "__main__":
    take()
