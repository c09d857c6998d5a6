"""No change clicks. A low tone has nothing above 2 kHz, so whatever appears there is a click."""

import functools
import itertools

import numpy as np
import pytest

from tests.support import signals
from tests.support.measures import click, tones
from tests.support.rig import Rig
from tests.support.signals import RATE
from wormway.modes.registry import MODES

INAUDIBLE_DB = -60

CHANGES = {
    "pause and play": [("play", 0), ("play", 1)],
    "gain": [("gain", -120), ("gain", 4), ("master/gain", -20)],
    "into the limiter": [("gain", 24), ("gain", 0)],
    "pan": [("pan", -1), ("pan", 1)],
    "output": [("output", [2]), ("output", "1"), ("output", "all")],
    "transpose": [("transpose", 7), ("transpose", -5), ("transpose", 0)],
    "speed": [("speed", 4), ("speed", 0.1)],
    "place": [("start", 0.6), ("end", 0.7), ("start", 0.1), ("end", 0.2)],
    "links": [("threshold", 0), ("align", 0), ("threshold", 1), ("align", 1), ("quantize", 0)],
    "voices": [("voices", 16), ("voices", 1), ("rebuild_phase", 1), ("rebuild_phase", 0)],
    "units": [("x", 1), ("y", 0), ("bell", 1), ("x", 0), ("bell", 0), ("sync", 1), ("sync", 0)],
    "clock": [("sync", 1), ("clock/bpm", 200), ("clock/swing", 1), ("clock/bpm", 50)],
    "buses": [("bus2/reverb", 0.5), ("send2", 1), ("send1", 0), ("bus2/reverb", 0)],
    "mode": [("mode", name) for name in MODES],
}


@functools.cache
def soft_tone(hertz, rate=RATE):
    """A mode may play the source's own beginning, so that must not be a click either."""
    rise = np.sin(np.minimum(np.arange(3 * rate) / (0.008 * rate), 1) * np.pi / 2) ** 2
    return signals.snapshot_of(tones((hertz,), 3, rate) * rise, rate)


def test_the_measure_hears_a_small_click():
    out = signals.tone(220).audio[0].copy()
    assert click(out, RATE, 2000) < -100
    out[RATE + 30 :] *= 0.99
    assert click(out, RATE, 2000) > INAUDIBLE_DB


@pytest.mark.parametrize("changes", CHANGES)
@pytest.mark.parametrize("mode", signals.SELF_PLAYING)
def test_a_parameter(mode, changes):
    rig = Rig(soft_tone(220), mode=mode, channels=2, gain=-12)
    pieces = [rig.run(0.3)]
    for pause, (name, value) in itertools.product((0.31, 0.003), CHANGES[changes]):
        rig.set(name, value)
        pieces.append(rig.run(pause))
    limit = -50 if changes == "into the limiter" else INAUDIBLE_DB  # it has 1.5 ms to act in
    assert click(np.concatenate([*pieces, rig.run(0.4)]), RATE, 2000) < limit


@pytest.mark.parametrize("pause", [0.0015, 0.02, 0.2])
@pytest.mark.parametrize("mode", signals.SELF_PLAYING)
def test_seeking(mode, pause):
    rig = Rig(soft_tone(220), mode=mode, gain=-12)
    pieces = [rig.run(0.3)]
    for seconds in [0, 3, *np.random.default_rng(0).uniform(0, 3, 20)]:
        rig.send("seek", seconds)
        pieces.append(rig.run(pause))
    assert click(np.concatenate([*pieces, rig.run(0.4)]), RATE, 2000) < -55


@pytest.mark.parametrize("pause", [0.003, 0.3])
@pytest.mark.parametrize("mode", signals.SELF_PLAYING)
def test_a_new_source_comes_in_with_no_click_and_no_gap(mode, pause):
    rig = Rig(soft_tone(220), mode=mode, gain=-12)
    pieces = [rig.run(0.3)]
    for hertz in (330, 220, 440, 330):
        rig.load(soft_tone(hertz, 48_000))
        pieces.append(rig.run(pause))
    out = np.concatenate([*pieces, rig.run(1)])
    assert click(out, RATE, 2000) < INAUDIBLE_DB
    assert signals.pitch(out[-RATE // 2 :]) == pytest.approx(330, abs=8)
    if signals.is_steady(mode):
        assert signals.levels(out[RATE // 5 :], seconds=0.01).min() > -34


def test_a_pause_is_silent_and_holds_the_place():
    rig = Rig(signals.noise(), min_duration=100)
    rig.run(1)
    rig.set("play", 0)
    assert not rig.run(2)[RATE // 2 :].any()
    assert 1 < rig.state.core.slots[0].position < 1.2


def test_a_new_mode_goes_on_from_the_same_place():
    rig = Rig(signals.noise(), min_duration=100)
    before = rig.run(2)
    rig.set("mode", "loop")
    out = np.concatenate([before, rig.run(1)])
    assert np.allclose(out[RATE:], signals.noise().audio.T[RATE : 3 * RATE], atol=5e-3)


def test_a_glide_takes_the_time_given():
    rig = Rig(signals.tone(220), min_duration=100)
    full = signals.level(rig.run(0.5)[RATE // 4 :])
    rig.set("gain", -20, seconds=2)
    steps = signals.levels(rig.run(2.3), seconds=0.1) - full
    assert steps[[4, 14, 22]] == pytest.approx([-4.4, -14.4, -20], abs=0.3)


@pytest.mark.parametrize(
    ("name", "ends", "half_way"),
    [
        ("bus1/filter/cutoff", (200, 20_000), 2000),
        ("bus1/chorus/rate", (8, 0.5), 2),
        ("bus1/shift/hz", (-10, -1000), -100),
        ("bus1/shift/hz", (-100, 300), 100),
        ("speed", (0.5, 2), 1),
        ("density", (1, 100), 10),
        ("transpose", (2, 8), 5),
    ],
)
def test_frequencies_and_rates_glide_in_octaves(name, ends, half_way):
    rig = Rig(signals.tone(220), mode="space", **{name: ends[0]})
    control = rig.state.controls[None if "/" in name else 0, name]
    rig.set(name, ends[1], seconds=2)
    rig.run(1)
    assert control.value == pytest.approx(half_way, rel=0.01)
    rig.run(1.1)
    assert control.value == ends[1]
