"""Takes the docs' pictures of the page. Run it as `python -m scripts.screenshot`."""

import contextlib
import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import wormway
from wormway.demo import demo_file

PICTURES = Path(__file__).parents[1] / "docs" / "pictures"


def take() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),  # for the presets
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
        page.screenshot(path=PICTURES / "page.png")
        for name in ("intro", "verse", "chorus"):
            engine.send("preset/save", name)
        page.set_viewport_size({"width": 1200, "height": 600})
        page.get_by_role("button", name="Stage").click()
        page.get_by_role("button", name="verse").wait_for()
        page.screenshot(path=PICTURES / "stage.png")
        page.set_viewport_size({"width": 1200, "height": 860})
        page.get_by_role("button", name="Edit").click()
        page.get_by_label("cue length").fill("20")
        page.get_by_role("button", name="Make cue").click()
        page.get_by_label("hear cut 1").wait_for(timeout=0)
        page.wait_for_timeout(500)
        page.screenshot(path=PICTURES / "edit.png")


if __name__ == "__main__":
    take()
