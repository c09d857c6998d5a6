"""One browser and one engine for all the tests of the page."""

import re
import shutil

import pytest

from tests import signals
from tests.processes import PATIENCE, playing, write
from tests.web.player import Player


@pytest.fixture(scope="package")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs chromium")
    playwright.expect.set_options(timeout=PATIENCE * 1000)
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium)


@pytest.fixture(scope="package")
def stage(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    source = write(folder / "drums.wav", signals.drum_audio())
    options = "--device", "null", "--web-port", 0, "--workdir", folder, "--input", source
    with playing(source, *options) as (_, client, said):
        context = browser.new_context(viewport={"width": 1280, "height": 720}, has_touch=True)
        yield Player(context.new_page(), re.search(r"http://\S+", said)[0], client, folder)
        context.close()


@pytest.fixture
def player(stage):
    yield stage
    complaints, stage.complaints[:] = list(stage.complaints), []
    assert not complaints
