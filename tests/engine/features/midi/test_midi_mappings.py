"""MIDI's controls as the sources of mappings, and program changes."""

import time

import pytest

from tests.support import midi, signals
from tests.support.midi import bend, cc, off, on
from tests.support.rig import Rig
from wormway.features.mappings.driving import Mappings
from wormway.midi.outputs import FeedbackSender
from wormway_analysis.base.errors import WormwayError, WormwayWarning


@pytest.fixture
def rig(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (rig := Rig(signals.drums())).run(0.01)
    return rig


@pytest.fixture
def knobs(rig):
    return midi.Controller(rig)


def sources(rig):
    return [each.source for each in rig.host.feature(Mappings).in_force]


@pytest.mark.parametrize(
    ("source", "message", "value"),
    [
        ("midi/cc/7", cc(7, 127, 5), 1),
        (" MIDI/3/CC/07 ", cc(7, 127, 3), 1),
        ("midi/3/cc/7", cc(7, 127, 4), 0),
        ("midi/note/60", on(60, 1), -1 + 2 / 127),
        ("midi/bend", bend(1), 1),
        ("midi/bend", [0xE0, 0, 0], -1),
        ("midi/bend", bend(0), 0),
        ("midi/pressure", [0xD0, 127], 1),
        ("midi/pressure", [0xA0, 60, 127], 1),
    ],
)
def test_each_source_moves_a_parameter(rig, knobs, source, message, value):
    rig.send("map", source, "pan")
    knobs.send(message)
    assert rig.state.get(0, "pan") == pytest.approx(value)


@pytest.mark.parametrize(
    "source", ["midi/cc/128", "midi/17/cc/1", "midi/0/bend", "midi/cc", "midi/knob/1"]
)
def test_a_wrong_source_is_refused(rig, source):
    with pytest.raises(WormwayError, match=r"must be a whole number|give midi/cc/N"):
        rig.send("map", source, "pan")


def test_a_pair_has_14_bits_unless_its_fine_half_is_mapped(rig, knobs):
    rig.send("map", "midi/cc/1", "x")
    for value in (0, 1, 8191, 8192, 16383):
        knobs.send(cc(1, value >> 7), cc(33, value & 127))
        assert rig.state.get(0, "x") == pytest.approx(value / 16383)
    rig.send("map", "midi/cc/33", "y")
    knobs.send(cc(1, 0), cc(33, 127))
    assert (rig.state.get(0, "x"), rig.state.get(0, "y")) == (0, 1)


@pytest.mark.parametrize(
    ("up", "down", "kind"), [(1, 127, "encoder"), (1, 65, "encoder"), (65, 63, "encoder64")]
)
def test_an_encoder_is_learnt_and_turns_from_wherever_the_parameter_is(rig, knobs, up, down, kind):
    rig.send("learn", "x")
    knobs.send(*[cc(16, up, 2)] * 2)
    assert sources(rig) == [f"midi/2/{kind}/16"]
    rig.set("x", 0.2)
    knobs.send(*[cc(16, up, 2)] * 5, *[cc(16, down, 2)] * 2)
    assert rig.state.get(0, "x") == pytest.approx(0.2 + 3 / 127)
    knobs.send(*[cc(16, down, 2)] * 99, cc(16, up, 2))
    assert rig.state.get(0, "x") == pytest.approx(1 / 127)


def test_an_encoder_adds_up_steps_that_are_too_small_for_a_whole_number(rig, knobs):
    rig.send("map", "midi/encoder/1", "voices", 1, 5)
    knobs.send(*[cc(1, 1)] * 64)
    assert rig.state.get(0, "voices") == 3


@pytest.mark.parametrize("values", [[100], [1, 2, 100], [65, 100]])
def test_a_learnt_knob_moves_its_parameter_and_comes_back_from_the_file(rig, knobs, values):
    rig.set("x", 0.1)
    rig.send("learn", "x")
    knobs.send(*(cc(21, value) for value in values))
    assert rig.state.get(0, "x") == pytest.approx(100 / 127)
    (other := Rig(signals.drums())).send("mapping/load", "mapping")
    midi.Controller(other).send(cc(21, 50))
    assert sources(other) == ["midi/1/cc/21"] and other.state.get(0, "x") == pytest.approx(50 / 127)


def test_after_a_recall_a_fader_picks_its_parameter_up(rig, knobs):
    rig.send("map", "midi/cc/7", "x")
    knobs.send(cc(7, 100))
    rig.send("preset/save", "a")
    knobs.send(cc(7, 20))
    rig.send("preset/recall", "a")
    for reading, value in [(21, 100), (60, 100), (110, 110), (30, 30)]:
        knobs.send(cc(7, reading))
        assert rig.state.get(0, "x") == pytest.approx(value / 127)


def test_a_knob_keeps_its_mapping_unless_the_preset_gives_it_another(rig):
    rig.send("map", "midi/cc/1", "x")
    rig.send("preset/save", "a")
    rig.send("unmap")
    for source in ("midi/cc/1", "midi/cc/2"):
        rig.send("map", source, "y")
    rig.send("preset/recall", "a")
    names = {each.source: each.name for each in rig.host.feature(Mappings).in_force}
    assert names == {"midi/cc/1": "x", "midi/cc/2": "y"}


def test_a_pad_works_however_soft_and_gives_a_trigger_its_velocity(rig, knobs):
    rig.set("mode", "space")
    rig.set("playing", "trigger")
    rig.send("map", "midi/note/36", "2/mute")
    rig.send("map", "midi/note/37", "trigger", 3)
    knobs.send(on(36, 5))
    assert rig.state.get(1, "mute") == 1
    knobs.input.let_go()
    assert rig.state.get(1, "mute") == 0
    rig.run(1)
    levels = []
    for velocity in (127, 40):
        knobs.send(on(37, velocity), off(37))
        levels.append(signals.level(rig.run(1)))
    assert levels[1] - levels[0] == pytest.approx(-20.07, abs=0.1)


def test_a_mapped_note_plays_no_key_but_one_mapped_while_down_still_ends(rig, knobs):
    rig.set("mode", "keys")
    knobs.send(on(60))
    rig.run(0.2)
    rig.send("map", "midi/note/60", "2/mute")
    knobs.send(off(60), on(60))
    assert not rig.run(1)[signals.RATE // 2 :].any()


def test_feedback_reaches_motors_rings_and_lights(rig):
    knobs = midi.Controller(rig, output := FeedbackSender())
    for source, name in [
        ("2/cc/7", "x"),
        ("note/36", "mute"),
        ("encoder/9", "y"),
        ("bend", "pan"),
        ("cc/1", "start"),
    ]:
        rig.send("map", f"midi/{source}", name)
    rig.send("map", "/osc/fader", "x")

    def sent():
        rig.run(0.05)
        return sorted(output.due())

    rig.host.feature(Mappings).midi_feedback.greet([output])
    assert sent() == [on(36, 0), cc(1, 0), cc(9, 64), cc(7, 64, 2), bend(0)]
    knobs.send(cc(7, 10, 2), on(36, 30), cc(9, 10), cc(1, 50), cc(33, 5))
    assert sent() == [on(36, 127), cc(9, 74)]  # a fader that a hand moves is left alone
    rig.set("x", 1)
    rig.set("start", 5000 / 16383)
    assert sent() == [cc(1, 39), cc(33, 8), cc(7, 127, 2)]


def test_programs_and_next_go_through_the_presets_in_order(rig, knobs):
    for name, pan in [("10 end", 0.9), ("2 verse", 0.1), ("2 verse", 0.2), ("1 intro", -0.5)]:
        rig.set("pan", pan)
        rig.send("preset/save", name)
    rig.send("mapping/save")
    for step, pan in [
        ("next", -0.5),
        ("next", 0.2),
        ("next", 0.9),
        ("next", -0.5),
        ("previous", 0.9),
    ]:
        rig.send(f"preset/{step}")
        assert rig.state.get(0, "pan") == pan
    knobs.send([0xC3, 1])
    assert rig.state.get(0, "pan") == 0.2
    with pytest.warns(WormwayWarning, match="program 4 is past the last preset, 3"):
        knobs.send([0xC0, 3])
    rig.send("map", "midi/program/0", "preset/recall", "10 end")
    knobs.send([0xC0, 0])
    assert rig.state.get(0, "pan") == 0.9


def test_next_needs_a_preset(rig):
    with pytest.raises(WormwayError, match="there is no preset in"):
        rig.send("preset/next")


def test_a_recall_leaves_the_leader_and_its_tempo_alone(rig):
    rig.set("clock/bpm", 90)
    rig.send("preset/save", "a")
    rig.set("clock/source", "osc")
    rig.send("clock/beat", 0, 133)
    rig.run(0.1)
    rig.send("preset/recall", "a")
    assert [rig.state.get(None, f"clock/{name}") for name in ("source", "bpm")] == ["osc", 133]


def test_a_press_is_no_echo_of_what_was_sent_a_second_ago(rig, monkeypatch):
    knobs = midi.Controller(rig, output := FeedbackSender())
    rig.host.feature(Mappings).midi_feedback.greet([output])
    rig.send("map", "midi/cc/20", "mute")
    for value in (1, 0):
        rig.set("mute", value)
        rig.run(0.1)
    assert cc(20, 127) in output.due()
    later = time.monotonic() + 1
    monkeypatch.setattr(time, "monotonic", lambda: later)
    knobs.send(cc(20, 127))
    assert rig.state.get(0, "mute") == 1


def test_pedals_on_two_channels_and_all_sound_off():
    knobs = midi.Controller(rig := Rig(signals.tone(440), mode="keys", release=0.01))
    rig.send("map", "midi/cc/123", "pan")
    for messages, sounds in [
        ([cc(64, 127), cc(64, 127, 2), on(60), off(60), cc(64, 0, 2)], True),
        ([cc(120, 0)], False),
        ([on(60), cc(123, 0)], True),
    ]:
        knobs.send(*messages)
        assert rig.run(0.3)[-999:].any() == sounds
