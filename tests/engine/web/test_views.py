"""Performing and editing, in both browsers, by each kind of input, at each width."""

import contextlib
import io
import itertools
import os
import re
import urllib.request

import numpy as np
import pytest
import soundfile
from pythonosc.udp_client import SimpleUDPClient

from tests.engine.web.browsers import Chromium, firefox
from tests.engine.web.hand import Hand
from tests.support import signals, songs
from tests.support.libraries import write_kit
from tests.support.processes import playing, write

# Each browser meets each input and each width once.
SOME_WAYS = [
    ("chromium", "mouse", 1280),
    ("chromium", "touch", 390),
    ("chromium", "keyboard", 820),
    ("firefox", "mouse", 390),
    ("firefox", "touch", 820),
    ("firefox", "keyboard", 1280),
]
EVERY_WAY = itertools.product(*(dict.fromkeys(each) for each in zip(*SOME_WAYS, strict=True)))
WAYS = list(EVERY_WAY) if os.environ.get("WORMWAY_EVERY_WAY") else SOME_WAYS
MARGINS = 70  # pixels, beside the waveform
NAME = "song <i> & 歌"
BARS = """import("/page/core/pictures.js")
    .then((x) => x.fetchPicture({ chosen: 1, frame: { run: performance.now() } }, "bars", {}))
    .then((x) => ({ perBar: x.perBar, beats: [...x.beats], downbeats: [...x.downbeats] }))"""


@pytest.fixture(scope="module")
def concert(tmp_path_factory):
    folder = tmp_path_factory.mktemp("views")
    song = write(folder / f"{NAME}.wav", songs.song("ABAB", {"A": 8, "B": 8}).audio.T, songs.RATE)
    heard = write(folder / "input.wav", signals.drum_audio())
    options = "--device", "null", "--web-port", 0, "--workdir", folder, "--input", heard
    with playing(song, *options, "--block", 2048) as (_, osc, said):
        osc.send("2/load", str(write_kit(folder / "kit", 2)))
        osc.expect("done")
        for name, pan in (("left & <b>", -0.5), ("right", 0.5)):
            osc.send("pan", pan), osc.send("preset/save", name), osc.expect("done")
        yield re.search(r"http://\S+", said)[0], osc


@pytest.fixture(scope="module", params=WAYS, ids=lambda way: "-".join(map(str, way)))
def visit(request, browser, concert, tmp_path_factory):
    name, way, width = request.param
    with contextlib.ExitStack() as stack:
        if name == "firefox":
            window = stack.enter_context(firefox(tmp_path_factory.mktemp("firefox")))
        else:
            context = browser.new_context(has_touch=way == "touch", reduced_motion="reduce")
            window = Chromium(stack.enter_context(context))
        window.open(concert[0], width)
        yield Hand(window, way, concert[1])


@pytest.fixture
def hand(visit):
    visit.osc.send("play", 1)
    visit.press("player 1")
    visit.sees(f"{NAME}.wav")
    yield visit
    assert visit.fits() and not visit.browser.complaints


def downloaded(hand, name):
    with urllib.request.urlopen(hand.until(lambda: hand.of(f"Download {name}", "href"))) as file:
        return io.BytesIO(file.read())


def test_strips_and_pads_play_the_set(hand):
    hand.press("Stage")
    for switch in ("mute", "solo", "sync"):
        for value in (1, 0):
            hand.press(f"{switch} 2")
            hand.comes_to(f"2/{switch}", value)
            hand.until(lambda: hand.is_lit(f"{switch} 2") == value)  # noqa: B023
    for name, pan in (("left & <b>", -0.5), ("right", 0.5)):
        hand.press(name)
        hand.comes_to("pan", pan)
        hand.until(lambda: hand.is_lit(name))  # noqa: B023
    hand.press("Ending")
    hand.until(lambda: re.search(r"ends in\s+\d:\d\d", hand.browser.run("stage.innerText"), re.I))
    hand.press("Ending")
    hand.until(lambda: not hand.is_lit("Ending"))
    hand.osc.send("seek", 0), hand.osc.send("seek", 13)
    hand.until(lambda: hand.is_lit("A"))
    hand.press("B")
    hand.until(lambda: "waiting" in hand.of("B", "className") or hand.is_lit("B"))
    hand.until(lambda: hand.is_lit("B"))


def test_a_control_is_learned_and_a_change_is_undone(hand):
    hand.press("Stage")
    hand.press("Learn")
    hand.press("mute 1")
    hand.press("Learn a controller")
    with SimpleUDPClient(*hand.osc.engine) as pedal:
        hand.until(
            lambda: (
                pedal.send_message("/pedal", 0.0)
                or "now drives" in hand.browser.run("document.body.innerText")
            )
        )
        for value in (1, 0):
            pedal.send_message("/pedal", float(value))
            hand.comes_to("mute", value)
    for name in ("Learn", "mute 1", "Forget its controllers"):
        hand.press(name)
    hand.sees("No controller now drives 1/mute")
    hand.press("Learn")
    hand.press("gain")
    hand.sees("/wormway/1/gain")
    hand.press("Close")
    assert hand.osc.get("gain") == [0]
    hand.until(lambda: not hand.is_lit("mute 1"))
    for name, value in (("mute 1", 1), ("Undo", 0), ("Redo", 1), ("Undo", 0)):
        hand.press(name)
        hand.comes_to("mute", value)


def test_a_library_is_searched_by_name_and_by_likeness(hand):
    hand.press("Desk")
    hand.press("player 2")
    hand.press("Library")
    hand.type("search sounds", "snare")
    hand.sees("2 found")
    hand.press("Play only these")
    hand.sees("2 of 8")
    hand.press("All")
    hand.sees("all 8 units")
    hand.press("like snares/snare 1.wav")
    hand.sees("Nearest to snares/snare 1.wav")
    listed = "[...document.querySelectorAll('.sound button:first-child')].map((e) => e.textContent)"
    hand.until(lambda: hand.browser.run(listed)[:2] == ["snares/snare 1.wav", "snares/snare 2.wav"])


def test_the_bars_are_corrected(hand):
    def bars():
        return hand.browser.run(BARS)

    hand.browser.open(hand.browser.run("location.origin"), hand.browser.run("innerWidth"))
    hand.press("Edit")
    hand.sees("120.0 bpm")
    found = bars()

    def undo():
        hand.until(lambda: "spent" not in hand.of("Undo", "className"))
        hand.press("Undo")
        hand.until(lambda: bars() == found and hand.of("beats in a bar", "value") == "4")

    hand.press("Halve")
    hand.sees("60.0 bpm")
    undo()
    hand.press("Double")
    hand.until(lambda: len(bars()["beats"]) > 1.9 * len(found["beats"]))
    undo()
    hand.choose("beats in a bar", "3")
    hand.until(lambda: bars()["perBar"] == 3)
    undo()
    hand.drag("bars", 5 / 64 * (1 - MARGINS / hand.reach("bars")[2]))  # 5 s
    hand.until(lambda: 0.4 < bars()["downbeats"][1] % 2 < 1.7)
    undo()


def test_a_song_is_loaded_and_its_tempo_is_tapped(hand, tmp_path):
    hand.press("Edit")
    hand.press("add a player")
    hand.load(write(tmp_path / "new <u>.wav", signals.drum_audio()))
    name = "document.querySelector('.source b').innerText"
    hand.until(lambda: hand.browser.run(name) == "new <u>.wav")
    hand.browser.run("void addEventListener('click', (event) => taps.push(event.timeStamp))")

    def tapped():
        """A busy machine may leave too long between two."""
        hand.browser.run("void (window.taps = [])")
        hand.press("Tap tempo", times=4, pause=0.6)
        return np.diff(taps := hand.browser.run("taps")).max() < 1400 and taps

    bpm = 60_000 / np.polyfit(range(4), hand.until(tapped), 1)[0]
    shown = "parseFloat(editor.querySelector('b').textContent)"
    hand.until(lambda: hand.browser.run(shown) == pytest.approx(bpm, rel=0.01))
    hand.osc.send("3/unload")


def test_a_cue_is_cut_and_corrected(hand):
    hand.press("Edit")
    hand.type("cue length", "0:32")
    hand.press("Make cue")
    assert soundfile.info(downloaded(hand, f"{NAME}-cue.wav")).duration == 32
    hand.press("hear cut 1")
    hand.until(lambda: hand.browser.run("document.querySelector('audio').played.length"))
    cut = hand.of("hear cut 1", "previousSibling.textContent").partition("from ")[2]
    hand.press("reject cut 1")
    hand.sees(f"not {cut}")
    assert f"from {cut}" not in hand.browser.run("editor.innerText")
    hand.type("moment of the song", "48")
    hand.type("lands at", "16")
    hand.press("Add hit")
    hand.sees("hit 48 at 16")
    assert b"Timeline" in downloaded(hand, f"{NAME}-cue.otio").read()


def test_a_bed_and_a_loop_are_made(hand):
    hand.press("Edit")
    hand.type("bed length", "3600")
    hand.press("Make bed")
    hand.press("Cancel")
    hand.sees("Cancelled")
    hand.type("bed length", "5")
    hand.press("Make bed")
    hand.press("Make loop")
    assert soundfile.info(downloaded(hand, f"{NAME}-bed.wav")).duration == 5
    assert b"smpl" in downloaded(hand, f"{NAME}-loop.wav").read()
