"""One browser and one engine for all the tests of the page."""

import re
import shutil

import numpy as np
import pytest

import wormway
from tests.engine.web.player import Player
from tests.support import signals
from tests.support.processes import playing, write


@pytest.fixture(scope="package")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs chromium")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium)


@pytest.fixture(scope="package")
def stage(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    heard = write(folder / "input.wav", np.tile(signals.drum_audio()[::4], 25), signals.RATE // 4)
    wormway.analyze(write(folder / "drums.wav", signals.drum_audio())).save(
        source := folder / "drums.wormway"
    )
    options = "--device", "null", "--web-port", 0, "--workdir", folder, "--input", heard
    with playing(source, *options) as (_, client, said):
        context = browser.new_context(
            viewport={"width": 1280, "height": 720}, has_touch=True, reduced_motion="reduce"
        )
        yield Player(context.new_page(), re.search(r"http://\S+", said)[0], client, folder)
        context.close()


@pytest.fixture
def player(stage):
    stage.osc.send("play", 1)
    stage.button("player 1").dispatch_event("click")
    stage.page.locator(".source", has_text="24 beat units").wait_for()
    yield stage
    complaints, stage.complaints[:] = list(stage.complaints), []
    assert not complaints
