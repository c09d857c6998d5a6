"""Modes in the user's own files. Starting a compiler is slow, so most tests share one engine."""

import queue
import re
import time
import warnings
from dataclasses import replace

import numpy as np
import pytest

import wormway
from tests.support import processes, signals
from tests.support.paths import ROOT
from tests.support.rig import Listener
from wormway import modekit
from wormway.app.config import read_config
from wormway.app.offline import open_offline
from wormway.control.callers import Caller, Request
from wormway.control.offline import render_pieces
from wormway.features.mappings.driving import Mappings
from wormway.features.user_modes.feature import UserModeFeature
from wormway.modes.common.events import BEAT, JUMP
from wormway.rt.commands import NOW

DOCS = ROOT / "docs"
MANUAL = (DOCS / "own-modes.md").read_text(encoding="utf-8")
EXAMPLES = sorted((DOCS / "examples").glob("*.py"))

PIN = """\
import numpy as np
from wormway import modekit as kit

PLACE = kit.Number(name="spot", default=1.0, low=0, high=5, help="")
class Pin(kit.Struct):
    spot: kit.Control
    table: kit.Vector[np.float64]
def prepare(materials):
    return Pin(materials.controls["spot"], np.zeros(5))
@kit.kernel
def step(state: Pin, player: kit.Player) -> float:
    kit.jump_now(player, 0, state.spot.value * kit.sample_rate(player), 100.0)
    return 2000.0
MODE = kit.Mode(name="pin", parameters=(PLACE,), prepare=prepare, step=step)
"""


def before_the_wait(*lines):
    return "    return 2000.0", "".join(f"    {line}\n" for line in lines) + "    return 2000.0"


class Stage:
    """An engine that plays `pin`, and all that it says."""

    def __init__(self, engine, file):
        self.engine, self.file, self.host = engine, file, engine._host
        self.updates, self.landings = queue.Queue(), queue.Queue()
        self.host.feature(UserModeFeature).on_reload = lambda _path: self.updates.put("reloaded")
        Listener(self.host, hear=self._hear)

    def save(self, *changes):
        text = PIN + f"# {time.monotonic()}\n"
        for old, new in changes:
            assert old in text
            text = text.replace(old, new)
        (draft := self.file.with_suffix(".new")).write_text(text)  # so it is never seen empty
        return self.news_after(draft.replace, self.file)

    def news_after(self, action, *arguments):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", wormway.WormwayWarning)
            warnings.showwarning = lambda message, *_: self.updates.put(str(message))
            action(*arguments)
            return self.updates.get(timeout=120)

    def lands_at(self, seconds):
        self.landings, end = queue.Queue(), time.monotonic() + 20
        while time.monotonic() < end:
            if self.landings.get(timeout=20) == pytest.approx(seconds, abs=1e-3):
                return True
        return False

    def _hear(self, events):
        for landed in events[events["kind"] == JUMP]["second"]:
            self.landings.put(landed)


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    (file := tmp_path_factory.mktemp("modes") / "pin.py").write_text(PIN)
    options = {"device": "null", "mode": "pin", "mode_files": [file, *EXAMPLES], "spot": 2}
    assert len(signals.drums().units)  # found here, which is quicker than in a worker
    with wormway.play(signals.drums(), **options) as engine, pytest.MonkeyPatch.context() as patch:
        patch.setattr("wormway.features.user_modes.feature._LOOK_SECONDS", 0.02)
        yield Stage(engine, file)


@pytest.fixture
def stage(running):
    running.engine.set("spot", 2)
    return running


def test_its_parameter_is_like_any_other(stage):
    assert stage.engine.get("spot") == 2 and stage.engine.get("3/spot") == 1 and stage.lands_at(2)
    stage.engine.send("*/spot/norm", 0.6)
    assert stage.engine.get("3/spot") == 3 and stage.lands_at(3)
    stage.engine.send("map", "/fader", "spot")
    stage.host.loop.call(stage.host.feature(Mappings).move, "/fader", [0.8], Caller(), NOW)
    assert stage.lands_at(4)


def test_another_engine_knows_nothing_of_it(stage):
    with pytest.raises(wormway.WormwayError, match="spot"):
        wormway.render(signals.drums(), seconds=0.1, spot=1)
    with pytest.raises(wormway.WormwayError, match="pin"):
        wormway.render(signals.drums(), seconds=0.1, mode="pin")


def test_saving_swaps_in_new_code_and_a_new_parameter(stage):
    added = 'kit.Whole(name="nudge", default=1, low=0, high=2, help="")'
    changes = [
        ("(PLACE,)", f"(PLACE, {added})"),
        ("    table:", "    nudge: kit.Control\n    table:"),
        ("np.zeros", 'materials.controls["nudge"], np.zeros'),
        ("state.spot.value", "(state.spot.value + state.nudge.value)"),
    ]
    assert stage.save(*changes) == "reloaded" and stage.lands_at(3)
    stage.engine.set("nudge", 2)
    assert stage.lands_at(4)

    replies, caller = queue.Queue(), Caller()
    caller.reply = lambda *message: replies.put(message)
    stage.host.dispatcher.obey(Request("dump", [], caller))
    dump = list(iter(lambda: replies.get(timeout=20), ("done", "dump")))
    assert {("mode", "pin"), ("spot", 2), ("nudge", 2)} <= set(dump)

    assert stage.save() == "reloaded" and stage.lands_at(2)
    with pytest.raises(wormway.WormwayError, match="nudge"):
        stage.engine.set("nudge", 1)


def test_the_mode_in_the_manual_plays(stage):
    text = re.search(r"```python\n(.*?)```", MANUAL, re.DOTALL)[1]
    assert stage.save((PIN, text.replace('"stutter"', '"pin"'))) == "reloaded"
    stage.engine.seek(1.5)
    assert stage.lands_at(1.5) and stage.lands_at(1.5)
    assert stage.save() == "reloaded"


def test_any_place_is_brought_into_the_source(stage):
    wild = "np.tan(kit.uniform(player) * 3.1416) ** 15, np.nan, np.inf, -np.inf, 1e5"
    lines = before_the_wait(
        f"wild = {wild}",
        "a, b, c = kit.below(player, 5), kit.below(player, 5), kit.below(player, 5)",
        "kit.jump(player, 0, wild[a], wild[b], wild[c])",
    )
    assert (
        stage.save(lines) == "reloaded"
        and stage.lands_at(0)
        and stage.lands_at(signals.drums().duration)
    )
    assert np.isfinite(stage.host.state.core.slots[0].power)
    assert stage.save() == "reloaded"


def test_a_bad_index_that_the_trial_missed_is_told_of(stage):
    assert (
        stage.save(before_the_wait("state.table[9 * (state.spot.value == 2.5)] = 1")) == "reloaded"
    )
    assert "line 10: step used a bad index" in stage.news_after(stage.engine.set, "spot", 2.5)
    stage.engine.set("spot", 3)
    assert stage.lands_at(3)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (("def prepare(materials):", "def prepare(materials)"), "8: SyntaxError"),
        (("import numpy as np", "import nimpy as np"), "1: ModuleNotFoundError"),
        (("np.zeros(5)", "1 / 0"), "9: ZeroDivisionError"),
        (("return Pin(", "Pin("), "8: TypeError: prepare must return a Pin"),
        (("kit.Vector[np.float64]", "str"), "5: a Struct can't hold"),
        (('"spot"', '"gain"'), "4: the name gain is taken"),
        (("default=1.0", "default=9"), "4: spot"),
        (('"pin"', '"peg"'), "14: a mode keeps its name"),
        (("state.spot.value", "state.spit.value"), "12: Unknown attribute 'spit'"),
        (before_the_wait("np.ones(3)"), "13: a kernel can't allocate"),
        (before_the_wait("prepare(1)"), "13: a kernel can't use prepare"),
        (before_the_wait("assert player.seek < 0"), "13: a kernel can't raise"),
        (before_the_wait("print(1)"), "13: a kernel can't call Python"),
        (before_the_wait("state.table[int(state.spot.value)] = 1"), "13: IndexError: index 5"),
        (("2000.0", "np.nan"), "10: step must return a wait of 0 samples or more, not nan"),
        (("2000.0", "-1"), "10: step must return a wait of 0 samples or more, not -1"),
        (before_the_wait("while state.table[0] == 0: pass"), "10: it was still running"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_mistake_names_its_line_and_the_old_mode_plays_on(stage, change, said):
    old = stage.host.state.built[0].synth
    message = stage.save(change)
    assert message.startswith(f"{stage.file}, line {said}") and "\n" not in message
    assert stage.host.state.built[0].synth is old and stage.lands_at(2)


def offline(stage, seconds, **settings):
    """A second engine with the same modes, which need no second trial. Its sound and its jumps."""
    config = replace(
        read_config(), assignments=list(settings.items()), table=stage.host.state.table
    )
    host, events = open_offline({0: signals.drums()}, config), []
    Listener(host, hear=events.append)
    audio = np.concatenate(list(render_pieces(host, seconds * signals.RATE)))
    return audio, np.concatenate(events)


def test_the_drift_example_follows_links_and_reports_the_beat(stage):
    snapshot = signals.drums()
    audio, events = offline(stage, 40, mode="drift", every=0.3, onward=0.5)
    jumps, per_second = events[events["kind"] == JUMP], signals.RATE / snapshot.frames.hop
    left, landed = (np.rint(jumps[end] * per_second).astype(int) for end in ("first", "second"))
    is_link = (snapshot.frames.links.targets[left] == landed[:, None]).any(axis=1)
    assert len(jumps) > 30 and (is_link | (landed == 0)).all()
    assert (landed > left).any() and (landed < left).any()
    assert (events["kind"] == BEAT).sum() > 30 and signals.levels(audio, seconds=2).min() > -40
    assert stage.engine.get("every") == 0.5


def test_the_ladder_example_climbs_in_brightness(stage):
    units, (_, events) = signals.drums().units, offline(stage, 8, mode="ladder")
    landings = events[events["kind"] == JUMP]["second"]
    brightness = units["centroid"][np.abs(units["start"] - landings[:, None]).argmin(axis=1)]
    assert len(landings) > 8 and (np.diff(brightness[:8]) >= 0).all()


def test_the_manual_tells_of_every_public_name():
    assert [name for name in modekit.__all__ if not re.search(rf"`{name}\b", MANUAL)] == []


def test_the_command_line_names_files_and_their_mistakes(tmp_path):
    (file := tmp_path / "pin.py").write_text(PIN.replace('"spot"', '"every"'))
    ended = processes.run("play", "--mode-file", EXAMPLES[0], "--mode-file", file)
    assert ended.returncode == 1
    assert ended.stderr.startswith(f"wormway: {file}, line 4: the name every is taken")
