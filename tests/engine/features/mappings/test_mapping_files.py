import shutil
from collections import deque
from pathlib import Path
from types import SimpleNamespace

import pytest
from pythonosc.osc_message import OscMessage

from tests.support import signals
from tests.support.paths import RELEASED
from tests.support.rig import Rig
from wormway.control.callers import StrictCaller
from wormway.features.mappings import echoes
from wormway.features.mappings.driving import Mappings
from wormway.features.mappings.mapping import read_mapping
from wormway.features.registry import BUILT_IN
from wormway.osc import packets
from wormway.rt.commands import NOW
from wormway_analysis.base.errors import WormwayError


class Controller(StrictCaller):
    """With an `echo`, it sends back that of all that it gets, so many turns later."""

    def __init__(self, rig, echo=None, lateness=0):
        self.rig, self.echo, self.got = rig, echo, []
        self._coming = deque([] for _ in range(lateness + 1))

    def destinations(self, port=None):
        return frozenset({self})

    def send(self, address, arguments, time=None):
        self.got.append((address, *arguments))
        if self.echo:
            self._coming[-1].append((address, *map(self.echo, arguments)))

    def move(self, address, *arguments):
        return self.rig.host.feature(Mappings).move(address, arguments, self, NOW)

    def turn(self):
        self.rig.host.tick()
        self._coming.append([])
        for message in self._coming.popleft():
            self.move(*message)


@pytest.fixture
def rig(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(RELEASED / "mapping_1.toml", "mine.toml")
    rig = Rig(signals.noise(), mode="loop")
    rig.send("mapping/load", "mine")
    return rig


def test_a_file_of_version_1_drives_parameters_and_commands(rig):
    hand = Controller(rig)
    hand.move("/1/fader1", 0.25), hand.move("/1/XY", 0, 0.75), hand.move("/midi/cc7", 63.5)
    assert [rig.state.get(0, n) for n in ("gain", "speed", "randomness")] == [-30, 2, 0.25]
    hand.move("/1/push1", 1.0)
    rig.run(0.25)
    hand.move("/1/push1", 0.0)
    rig.run(0.25)
    assert rig.state.core.slots[0].position == pytest.approx(2.5, abs=0.1)


@pytest.mark.parametrize("shape", [(4, 0.5), (0.2, 3, 3, 127, 0), (0.25, 4, "exponential")])
def test_feedback_is_the_inverse_of_range_and_curve(shape):
    mapping = read_mapping("/a", "speed", shape, BUILT_IN)
    for reading in (0.1, 0.5, 1):
        value = mapping.value_at(reading, mapping.target)
        assert mapping.reading_for(value) == pytest.approx(reading)


def test_changes_go_to_every_controller_but_the_one_that_made_them(rig):
    first, second = Controller(rig), Controller(rig)
    first.move("/1/xy", 0.125, 0.5), second.move("/1/push1", 0), first.turn()
    assert ("/1/fader1", 1) in first.got and ("/midi/cc7", 63.5) in second.got
    first.got.clear(), second.got.clear()
    first.move("/1/fader1", 0.5), rig.set("speed", 2), first.turn()
    assert (first.got, second.got) == ([("/1/xy", 0.125, 0.75)], [("/1/fader1", 0.5)])


@pytest.mark.parametrize("lateness", [0, 7])
@pytest.mark.parametrize("echo", [float, lambda x: int(x * 127) / 127, lambda x: round(x, 1)])
def test_an_echo_changes_nothing(rig, echo, lateness):
    hands = [Controller(rig, echo, lateness), Controller(rig, echo)]
    for hand in hands:
        hand.move("/1/push1", 0)
    for gain in [*(-1.3 * step for step in range(1, 21)), *[None] * 20]:
        if gain:
            rig.set("gain", gain)
        for hand in hands:
            hand.turn()
    assert rig.state.get(0, "gain") == -26
    assert [got[0] for got in hands[0].got].count("/1/fader1") == 20
    hands[0].move("/1/fader1", 0.9)
    assert rig.state.get(0, "gain") == -4


def test_controllers_that_can_never_agree_fall_silent(rig):
    hands = [Controller(rig, lambda x, n=n: round(x * n) / n) for n in (3, 4)]
    for hand in hands:
        hand.move("/1/push1", 0)
    rig.set("gain", -16)
    for hand in hands * 50:
        hand.turn()
    assert sum(got[0] == "/1/fader1" for hand in hands for got in hand.got) < 8


def test_a_toggle_that_never_echoes_is_always_obeyed(rig):
    hand = Controller(rig)
    rig.send("map", "/toggle", "play")
    hand.move("/1/push1", 0), hand.turn()
    for value in (0, 1, 0, 1):
        hand.move("/toggle", value), hand.turn()
        assert rig.state.get(0, "play") == value


@pytest.mark.parametrize("echo", [None, float])
def test_a_hand_may_repeat_what_its_controller_was_just_sent(rig, monkeypatch, echo):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(echoes, "time", clock)
    hand = Controller(rig, echo)
    rig.send("map", "/toggle", "play")
    hand.move("/1/push1", 0), hand.turn()
    clock.now += 5
    for value in (0, 1, 0):
        rig.set("play", value), hand.turn()
        clock.now += 0.5
    hand.move("/toggle", 1)
    assert rig.state.get(0, "play") == 1


def test_learning_adds_to_the_file_as_the_user_saved_it(rig):
    file, hand = Path("mine.toml"), Controller(rig)
    file.write_bytes(before := file.read_text().replace("\n", "\r\n").encode("utf-8-sig"))
    rig.send("learn", "2/pan", -0.5, 0.5)
    hand.move("/Knob", 127), hand.move("/other", 0.5)
    rig.send("learn", "panic")
    hand.move("/released", 0.0), hand.move("/push", 1.0), hand.move("/push", 0.0)
    assert (rig.state.get(1, "pan"), rig.state.get(0, "play")) == (0.5, 1)
    assert file.read_bytes().startswith(before)
    rig.send("unmap"), rig.send("mapping/load", "mine.toml")
    assert [each.source for each in rig.host.feature(Mappings).in_force[4:]] == ["/Knob", "/push"]
    hand.move("/Knob", 63.5), hand.move("/push", 1.0)
    assert (rig.state.get(1, "pan"), rig.state.get(0, "play")) == (0, 0)


@pytest.mark.parametrize("is_inline", [False, True])
def test_saving_turns_what_was_unmapped_into_comments(rig, is_inline):
    if is_inline:
        entry = 'mapping = [{from = "/1/fader1", to = "gain"}]  # never louder'
        Path("mine.toml").write_text(f'format = "wormway mapping"\n{entry}')
    rig.send("unmap", "gain"), rig.send("mapping/save"), rig.send("mapping/load", "mine")
    assert (
        len(rig.host.feature(Mappings).in_force) == 3
        and "never louder" in Path("mine.toml").read_text()
    )


def test_saving_changes_only_what_was_unmapped(rig):
    before = (
        'format = "wormway mapping"\n\n# left hand\n[[Mapping]]  # volume\n  from = "/a"\n'
        '  to = "gain"\n  range = [\n -9,\n 0]\n\n# right hand\n'
        '[[mapping]]\nfrom = "/b"\nto = "pan"'
    )
    Path("mine.toml").write_text(before)
    rig.send("mapping/load", "mine"), rig.send("unmap", "gain"), rig.send("mapping/save")
    assert Path("mine.toml").read_text() == (
        'format = "wormway mapping"\n\n# left hand\n# [[Mapping]]  # volume\n  # from = "/a"\n'
        '  # to = "gain"\n  # range = [-9, 0]\n\n# right hand\n'
        '[[mapping]]\nfrom = "/b"\nto = "pan"\n'
    )


def test_a_button_outlives_the_preset_that_it_recalls(rig):
    rig.send("preset/save", "verse"), rig.send("map", "/b", "preset/recall", "verse")
    rig.send("map", "/fader9", "pan")
    hand = Controller(rig)
    assert hand.move("/b", 1) and hand.move("/b", 0) and not hand.move("/fader9", 0)


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("[0.25, 4]", "[0,25, 4]", "line 13: .*decimal points"),
        ("curve = 2", "curv = 2", "line 19: .*did you mean curve"),
        ("[-40, 0]", "[-40, 99]", "line 8: the range of gain must be"),
        ("version = 1", "version = 3", "line 2: .*newer Wormway"),
    ],
)
def test_a_bad_file_is_explained_and_left_alone(rig, old, new, complaint):
    file = Path("mine.toml")
    file.write_text(text := file.read_text().replace(old, new))
    for command in (("mapping/load", "mine"), ("mapping/save",)):
        with pytest.raises(WormwayError, match=complaint):
            rig.send(*command)
    assert len(rig.host.feature(Mappings).in_force) == 4 and file.read_text() == text


def test_what_a_controller_sends_in_64_bits_can_be_sent_back(rig):
    hand = Controller(rig)
    hand.move("/1/fader1", 0.25, 2**40)
    rig.set("gain", -6)
    hand.turn()
    address, *arguments = [message for message in hand.got if message[0] == "/1/fader1"][-1]
    assert OscMessage(packets.build(address, arguments)).params[1] == 2**40


@pytest.mark.parametrize(
    ("words", "left"),
    [
        (["mute"], "bcd"),
        (["/wormway/1/mute"], "bcd"),
        (["/A", "mute/value"], "bcd"),
        (["2/mute"], "acd"),
        (["goto", 1.0], "abd"),
        (["/d", "1/goto", 2], "abc"),
        (["goto"], "ab"),
    ],
)
def test_unmap_takes_any_spelling_of_a_name_and_a_commands_arguments(rig, words, left):
    rig.send("unmap")
    rig.send("map", "/a", "mute"), rig.send("map", "/a", "1/mute"), rig.send("map", "/b", "2/mute")
    rig.send("map", "/c", "goto", 1), rig.send("map", "/d", "goto", 2)
    rig.send("unmap", *words)
    assert "".join(each.source[1] for each in rig.host.feature(Mappings).in_force) == left


def test_what_is_learned_outlasts_an_earlier_preset_until_it_is_unlearned(rig):
    rig.send("unmap"), rig.send("preset/save", "verse")
    rig.send("map", "/passing", "speed")
    rig.send("learn", "clock/meter")
    hand = Controller(rig)
    hand.move("/knob", 0.5)
    rig.send("preset/recall", "verse")
    hand.move("/knob", 1.0)
    assert rig.state.get(None, "clock/meter") == "12/8"
    rig.send("unlearn", "clock/meter")
    assert not rig.host.feature(Mappings).in_force
    rig.send("mapping/load", "mine")
    assert len(rig.host.feature(Mappings).in_force) == 4  # those that the file had before


def test_a_preset_neither_brings_back_what_was_unlearned_nor_drops_what_was_saved(rig):
    def in_force():
        return {(each.source, each.target.name) for each in rig.host.feature(Mappings).in_force}

    rig.send("unmap"), rig.send("learn", "x"), Controller(rig).move("/knob", 0.5)
    rig.send("preset/save", "verse"), rig.send("unlearn", "x")
    rig.send("learn", "y"), Controller(rig).move("/knob", 0.5)
    rig.send("map", "/typed", "speed"), rig.send("mapping/save")
    rig.send("preset/recall", "verse")
    assert in_force() == {("/knob", "y"), ("/typed", "speed")}
    rig.send("unmap"), rig.send("unlearn", "y"), rig.send("mapping/load", "mine")
    assert in_force() == {("/typed", "speed")}
