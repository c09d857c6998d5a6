"""Listen, in each browser: whether the pieces of sound meet, while the page draws `montage`."""

import shutil
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from playwright.sync_api import sync_playwright

import wormway
from bench.table import RECORDINGS, Row
from tests.engine.web.browsers import Chromium, firefox
from tests.engine.web.hand import Hand
from tests.engine.web.player import OVERHEAR

_START_SECONDS = 3  # for the browser to open its device


def rows(quick: bool) -> Iterator[Row]:
    seconds = 10 if quick else 60
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        yield _listen_row(Chromium(browser.new_context()), seconds)
    with tempfile.TemporaryDirectory() as folder, firefox(Path(folder)) as window:
        yield _listen_row(window, seconds)


def _listen_row(window: Any, seconds: int) -> Row:
    with wormway.play(RECORDINGS / "song.ogg", device="null", web_port=0) as engine:
        window.open(engine.url, 1280)
        hand = Hand(window, "mouse", None)
        hand.sees("song.ogg")
        window.run(f"({OVERHEAR})()")
        hand.press("Listen")
        time.sleep(_START_SECONDS + seconds)
        pieces = window.run("played.map((x) => [x.when, x.came, x.seconds])")
    measure = f"gaps in Listen, in {type(window).__name__}"
    if not pieces:
        return Row(measure, "no sound; is there a sound device?", "", "none", False)
    starts, arrivals, lengths = np.transpose(pieces)
    heard, passed = lengths[1:].sum(), np.ptp(arrivals)  # a dropped piece shows only here
    gaps = np.count_nonzero(np.abs(np.diff(starts) - lengths[:-1]) > 1e-6)
    return Row(
        measure,
        f"{gaps} in {heard:.1f} s of sound",
        f"the wall clock: {passed:.1f} s",
        "none",
        gaps == 0 and heard > max(passed - 0.1, seconds),
    )
