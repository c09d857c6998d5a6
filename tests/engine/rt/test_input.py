"""The input as something to follow."""

import numpy as np
import pytest
import soundfile

import wormway
from tests.support import signals
from tests.support.measures import tones
from tests.support.processes import run_here, write
from tests.support.rig import Rig
from tests.support.signals import RATE
from wormway.sources.inputs import input_channels


def tone(hertz, seconds=0.5, decibels=-20):
    wave = tones((hertz,), seconds).ravel()
    return wave * 10 ** ((decibels - signals.level(wave)) / 20)


def hearing(*pieces, source=None, **settings):
    heard = np.concatenate(pieces, dtype=np.float32)[None]
    return Rig(source or signals.tone(440), heard=heard, **settings)


def test_loudness_drives_the_gain():
    rig = hearing(*(tone(300, decibels=level) for level in (-10, -30, -20)))
    rig.send("map", "input/loudness", "gain", -60, 0)
    levels = signals.levels(rig.run(1.5))[1::2] - signals.level(signals.tone(440).audio)
    assert levels == pytest.approx([-10, -30, -20], abs=0.5)


def test_pitch_drives_the_transposition_and_holds_through_a_rest():
    rig = hearing(tone(330), tone(660), np.zeros(RATE))
    rig.send("map", "input/pitch", "transpose", -12, 12, "linear", 57, 81)
    heard = [signals.pitch(rig.run(0.5)[RATE // 5 :]) for _ in range(3)]
    assert heard == pytest.approx([330, 660, 660], rel=0.01)


def test_brightness_drives_an_effect_along_an_exponential_curve():
    rig = hearing(tone(1500), tone(3000))
    rig.send("map", "input/brightness", "speed", 0.25, 4, "exponential")
    for expected in (0.5, 1):
        rig.run(0.45)
        assert rig.state.get(0, "speed") == pytest.approx(expected, rel=0.05)


def test_onsets_fire_a_command_and_pulse_a_parameter():
    rig = hearing(np.zeros(RATE // 4), signals.drum_audio(1), source=signals.drums())
    for name, value in (("mode", "space"), ("playing", "trigger")):
        rig.set(name, value)
    rig.send("map", "input/onset", "trigger", 3)
    rig.send("map", "input/onset", "x")
    pulse = [(rig.run(0.05), rig.state.get(0, "x"))[1] for _ in range(44)]
    assert rig.changes - [0.25, 0.75, 1.25, 1.75] == pytest.approx([0.02] * 4, abs=0.02)
    assert set(rig.units["unit"]) == {3}
    assert min(pulse[5::10]) > 0.6 and max(pulse[14::10]) == 0


def test_an_unmapped_parameter_stays_where_it_is():
    rig = hearing(tone(300, decibels=-10), tone(300, decibels=-40))
    rig.send("map", "input/loudness", "pan")
    rig.run(0.4)
    rig.send("unmap", "pan")
    rig.run(0.5)
    assert rig.state.get(0, "pan") == pytest.approx(2 / 3, abs=0.02)


@pytest.mark.parametrize("target", ["input 2", "player 2", "file"])
def test_a_mosaic_imitates_the_target_that_is_named(target, tmp_path):
    wanted, other = tone(523, 1), tone(370, 1)
    path = write(tmp_path / "wanted.wav", wanted[:, None] * [1, -1])
    heard = np.stack([other, wanted if target == "input 2" else other]).astype(np.float32)
    settings = {"target": str(path) if target == "file" else target, "2/gain": -120}
    rig = Rig(signals.tone(440), heard=heard, mode="mosaic", **settings)
    rig.send("2/load", str(path))
    assert signals.pitch(rig.run(0.8)[RATE // 3 :]) == pytest.approx(523, rel=0.01)


def test_a_target_that_cannot_be_read_is_named_and_changes_nothing():
    rig = Rig(signals.tone(440), mode="mosaic")
    with pytest.raises(wormway.WormwayError, match=r"missing\.wav"):
        rig.set("target", "missing.wav")
    assert rig.state.get(0, "target") == "auto"


def test_the_command_line_takes_a_file_for_the_input_and_never_writes_over_it(tmp_path):
    source, out = write(tmp_path / "source.wav", tone(440, 1)), tmp_path / "out.wav"
    heard = write(tmp_path / "heard.wav", np.stack([tone(330, 1), tone(660, 1)], axis=1), 48_000)
    mapping = "map=input/pitch transpose -12 12 1 57 81"
    options = "--seconds", 0.8, "--input", heard, "--inputs", "2-2", "--set", mapping
    assert run_here("render", source, "-o", out, *options).returncode == 0
    expected = 660 * 48_000 / RATE
    assert signals.pitch(soundfile.read(out)[0][RATE // 3 :]) == pytest.approx(expected, rel=0.01)
    assert "overwrite" in run_here("render", source, "-o", heard, *options).stderr


def test_the_status_has_the_level_of_the_input():
    heard = signals.snapshot_of(tone(300, 20))
    with wormway.play(signals.tone(440), device="null", input=heard) as engine:
        while engine.status()["frames"] < 10_000:
            engine.wait(0.02)
        assert engine.status()["input"] == pytest.approx(-20, abs=0.5)


@pytest.mark.parametrize(
    ("given", "channels"),
    [(0, ()), ("2", (0, 1)), ("4,3", (3, 2)), ("3-3", (2,)), ("1, 3-4", (0, 2, 3)), ([5], (4,))],
)
def test_inputs_are_a_count_or_channels(given, channels):
    assert input_channels(given) == channels


@pytest.mark.parametrize("given", ["two", -1, "0,1", "1,1", "4-3", 65, []])
def test_other_inputs_are_refused(given):
    with pytest.raises(wormway.WormwayError, match="input"):
        input_channels(given)
