"""Runs the examples of the README and the docs, page by page and in order.

Their files are small synthesised ones of the same names. Lengths are cut short, and whatever plays
live does so on the null device and on free ports. A block that is no example is marked `text`.
"""

import contextlib
import functools
import json
import re
import shlex
import shutil
import socket
import sys
import types
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import matplotlib.pyplot as plt
import numpy as np
import pytest
import soundfile
from scipy.signal import resample_poly

import wormway
from scripts import reference, run
from tests.support import midi, signals
from tests.support.libraries import drum, write_kit
from tests.support.manual import PAGES, ROOT, blocks_in, name_of
from wormway.app.config import read_config
from wormway.app.offline import open_offline
from wormway.cli.main import app
from wormway.control.callers import PREFIX, Request, StrictCaller
from wormway.control.offline import render_pieces
from wormway.features.registry import BUILT_IN
from wormway.features.scores.score import words_in
from wormway.features.user_modes.reading import read_table
from wormway.namespace.commands import Command
from wormway.namespace.routes import route_of
from wormway.namespace.table import PLAYER_PARAMETERS
from wormway.sources.inputs import StandIn
from wormway.spec.limits import DEFAULT_OSC_PORT, LOOPBACK
from wormway.web.port import DEFAULT_WEB_PORT
from wormway_analysis.snapshot.settings import Settings

RATE = 8000
SECONDS = 0.5
RECORDINGS = (
    "rain.flac",
    "fire.ogg",
    "bees.flac",
    "pad.wav",
    "voice.wav",
    "old tape.wav",
    "gong.wav",
)
DRUMS = ("song.ogg", "drums.wav", "groove.wav", "backing.wav", "guitar.wav")
FOLDERS = ("birds", "bells", "field")
# These start processes or open ports, so they are only parsed here. Other tests run them.
SLOW_OPTIONS = {"--mode-file", "--each", "--variations", "--midi-in", "--midi-out"}
LONG_SONG = "cue.md"  # its examples name places in the song

pytestmark = pytest.mark.filterwarnings(
    "error::wormway.WormwayWarning", "ignore:The earlier .* is kept"
)


@pytest.fixture(scope="module")
def sounds(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sounds")
    texture = resample_poly(signals.band_noise(100, 3000, 2), RATE, signals.RATE)
    for name in (*RECORDINGS, *(f"{each}/one.wav" for each in FOLDERS)):
        (folder / name).parent.mkdir(exist_ok=True)
        soundfile.write(folder / name, texture, RATE)
    soundfile.write(folder / "forest.wav", np.outer(texture, [1, 0.5, 0, 0.2]), RATE)
    midi.write_midi(folder / "tune.mid", [(0, midi.on(60)), (0.3, midi.off(60))])
    write_kit(folder / "kit", 2)
    soundfile.write(folder / "thump.wav", drum("kick", 5), signals.RATE)
    for name in DRUMS:
        soundfile.write(folder / name, drums(bars=2), RATE)
    wormway.analyze(folder / "rain.flac").save(folder / "rain.wormway")
    return folder


def drums(bars):
    return resample_poly(signals.drum_audio(bars), RATE, signals.RATE)


@pytest.fixture
def reader(sounds, tmp_path, monkeypatch):
    """In a folder of those files, with the Python API made brief and unheard."""
    monkeypatch.chdir(shutil.copytree(sounds, tmp_path / "page"))
    play, render, wait = wormway.play, wormway.render, wormway.Engine.wait
    monkeypatch.setattr(
        wormway, "mosaic", functools.partial(wormway.mosaic, pitch_shift=1, griffin_lim=2)
    )
    unheard = {"device": "null", "osc_port": 0, "web_port": 0}
    monkeypatch.setattr(wormway, "play", lambda *a, **k: play(*a, **k | unheard))
    monkeypatch.setattr(wormway, "render", lambda *a, **k: render(*a, **k | {"seconds": SECONDS}))
    monkeypatch.setattr(wormway.Engine, "wait", lambda engine, _seconds: wait(engine, 0))
    monkeypatch.setattr(plt, "show", plt.close)
    monkeypatch.setitem(sys.modules, "example", types.ModuleType("example"))
    plt.switch_backend("agg")
    with contextlib.ExitStack() as stack:
        yield Reader(stack)


def parse(command, words):
    given = reference.commands()[command].make_context(command, words).params
    table = read_table(given["mode_files"] or None, BUILT_IN)
    assert given["mode"] in {None, *table.modes}
    assert all(Path(source).exists() for source in given["sources"])
    for assignment in given["assignments"] or ():
        route_of(assignment.partition("=")[0], table)


class Reader:
    """Follows one page."""

    def __init__(self, stack):
        self._stack = stack

    def follow(self, language, text):
        if language:
            getattr(self, language)(text)
        elif re.match(r"#:|\d", text):
            Path("score.txt").write_text(text, encoding="utf-8")
            self.wormway("render", "--score", "score.txt", "-o", "score.wav")
        else:
            for line in text.splitlines():
                if line.startswith(PREFIX):
                    self.message(*words_in(line))
                else:
                    program, *words = shlex.split(line, comments=True)
                    getattr(self, program)(*words)

    def text(self, _text):
        """A diagram, or something that Wormway prints."""

    def python(self, text):
        exec(text, vars(sys.modules["example"]))
        if mode := vars(sys.modules["example"]).pop("MODE", None):
            Path(f"{mode.name}.py").write_text(text, encoding="utf-8")

    def toml(self, text):
        Path("example.toml").write_text(text, encoding="utf-8")
        kind = re.match(r'format = "wormway (\w+)"', text)[1]
        self.wormway(
            "render", "rain.flac", f"--{kind}", "example.toml", "-o", "t.wav", "--seconds", "1"
        )

    def supercollider(self, text):
        """Only its names are checked; `tests/clients` runs the class itself."""
        source = (ROOT / "engine/wormway/clients/templates/Wormway.sc").read_text(encoding="utf-8")
        for method in re.findall(r"\bw(?:\[\d\])?\.(\w+)", text):
            assert re.search(rf"^\t{method} {{", source, re.MULTILINE), method
        of_events = {"type", "wormway", "dur", "seek"}
        names = set(re.findall(r"\\(\w+)", text)) - of_events
        assert names <= {*PLAYER_PARAMETERS, *BUILT_IN.modes}

    def python3(self, script, command, *words):
        assert script == "scripts/run.py" and command in {*run.DEVELOPMENT, *reference.commands()}

    def wormway(self, command, *words):
        words = [word.replace("~/", "") for word in words]
        if command == "compile":  # too slow to run here
            reference.commands()[command].make_context(command, words)
            return
        if SLOW_OPTIONS & {*words}:
            parse(command, words)
            return
        changes = {"--seconds": SECONDS} if "--seconds" in words and command != "fit" else {}
        if command == "play":
            changes = {"--seconds": 0.05, "--device": "null", "--osc-port": 0, "--web-port": 0}
        if "--reply-port" in words:
            changes["--reply-port"] = self._own_port()
        if command == "mosaic":
            changes = {"--pitch-shift": 1, "--griffin-lim": 2}
        # Of an option that is given twice, the last counts.
        changed = [str(word) for change in changes.items() for word in change]
        assert not app([command, *words, *changed], standalone_mode=False)
        if "-o" in words:
            assert Path(words[words.index("-o") + 1]).stat().st_size

    def oscsend(self, host, port, address, kinds="", *arguments):
        assert (host, int(port)) == (LOOPBACK, DEFAULT_OSC_PORT)
        readers = [{"f": float, "i": int, "s": str}[kind] for kind in kinds]
        self.message(address, *(read(each) for read, each in zip(readers, arguments, strict=True)))

    def message(self, address, *arguments):
        """It is obeyed offline. A command that needs a client is checked against its usage."""
        name, host = address.removeprefix(PREFIX), self._host
        target = route_of(name, BUILT_IN).addresses[0].target
        if isinstance(target, Command) and target.name not in host.dispatcher.handlers:
            assert target.accepts(len(arguments))
            return
        if name == "ban" or name.endswith(
            "capture/last"
        ):  # these need something to have been heard
            list(render_pieces(host, 5 * RATE))
        for work in host.dispatcher.obey(Request(name, arguments, StrictCaller())):
            work.result()
        assert np.isfinite(next(render_pieces(host, RATE // 10))).all()

    def curl(self, url):
        path = url.removeprefix(f"http://{LOOPBACK}:{DEFAULT_WEB_PORT}/")
        with build_opener(ProxyHandler({})).open(self._engine.url + path, timeout=60) as reply:
            assert json.load(reply)

    def _own_port(self):
        listener = self._stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        listener.bind((LOOPBACK, 0))
        return listener.getsockname()[1]

    @functools.cached_property
    def _host(self):
        """Three players, and an input."""
        config = read_config(
            ["song.ogg"], Settings(), stand_in=StandIn(drums(8)[None].astype("f4"), RATE)
        )
        return open_offline(dict.fromkeys(range(3), wormway.analyze("song.ogg")), config)

    @functools.cached_property
    def _engine(self):
        return self._stack.enter_context(wormway.play("rain.flac"))


@pytest.mark.parametrize("page", list(filter(blocks_in, PAGES)), ids=name_of)
def test_the_examples_run(page, reader):
    if page.name == LONG_SONG:
        soundfile.write("song.ogg", drums(bars=30), RATE)
    for language, text in blocks_in(page):
        reader.follow(language, text)


@pytest.mark.parametrize(
    ("language", "text"),
    [
        ("", "wormway render rain.flac -o bed.wav --seconds 9 --mode grains"),
        ("", "/wormway/gain -24 5 loud"),
        ("", "/wormway/get"),
        ("", "oscsend 127.0.0.1 7477 /wormway/gain f 100"),
        ("", "#: source rain.flac\n1 /wormway/treshold 0.3"),
        ("toml", 'format = "wormway preset"\nversion = 1\n[player.1]\ngian = -6'),
        ("python", "import wormway\nwormway.render('rain.flac', seconds=9, colour=1)"),
    ],
)
def test_an_example_that_has_rotted_fails(language, text, reader):
    with pytest.raises((wormway.WormwayError, AssertionError)):
        reader.follow(language, text)
