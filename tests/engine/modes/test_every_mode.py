"""What every registered mode must do. A new mode is tested here without a change."""

import functools
import re

import numpy as np
import pytest

import wormway
from tests.support import signals
from tests.support.rig import Rig
from tests.support.signals import RATE, is_steady
from wormway.modes.registry import MODES
from wormway.spec.common import ALIGN, SPEED, TRANSPOSE
from wormway.spec.parameters import Ranged, Switch

pytestmark = pytest.mark.parametrize("mode", MODES)


def extremes(parameter):
    if isinstance(parameter, Switch):
        return [0, 1]
    return [parameter.low, parameter.high] if isinstance(parameter, Ranged) else []


def parameters_of(mode):
    """Bar the numbered layers after the second, which are like it."""
    listed = (*MODES[mode].parameters, ALIGN, SPEED, TRANSPOSE)
    return [p for p in listed if extremes(p) and not re.match("layer[3-9]", p.name)]


def assert_sound(out):
    assert np.isfinite(out).all() and np.abs(out).max() <= 1
    assert signals.level(out[len(out) // 2 :]) > -70


@functools.cache
def odd_source(name):
    short, gap = signals.band_noise(200, 4000, 0.1), np.zeros((3 * RATE, 1))
    return {
        "a tenth of a second": lambda: signals.snapshot_of(short),
        "shorter than its window": lambda: signals.snapshot_of(short, window=16384),
        "a tiny hop": lambda: signals.snapshot_of(np.tile(short, (5, 1)), window=1000, hop=32),
        "no overlap": lambda: signals.snapshot_of(np.tile(short, (9, 1)), window=128, hop=128),
        "mostly silence": lambda: signals.snapshot_of(np.concatenate([gap, short, short, gap])),
        "a lone hit": lambda: signals.snapshot_of(signals.hit(200)),
        "past full scale": lambda: signals.snapshot_of(30 * np.tile(short, (9, 2))),
        "8 kHz": lambda: signals.tone(300, seconds=1, rate=8000),
    }[name]()


def test_one_seed_gives_the_same_samples_at_every_block_size(mode):
    render = functools.partial(
        wormway.render, signals.drums(), **signals.sounding(mode), seconds=3.01, seed=7
    )
    expected = render()
    assert expected.shape == (round(3.01 * RATE), 1) and expected.dtype == np.float32
    for block in (1, 37, 64, 441, 4096):
        assert np.array_equal(render(block=block), expected)


@pytest.mark.parametrize(
    "name",
    [
        "a tenth of a second",
        "shorter than its window",
        "a tiny hop",
        "no overlap",
        "mostly silence",
        "a lone hit",
        "past full scale",
        "8 kHz",
    ],
)
def test_an_odd_source_plays_for_ever(mode, name):
    rig = Rig(odd_source(name), **signals.sounding(mode), sample_rate=48_000)
    out = rig.run(8)
    assert_sound(out)
    assert signals.levels(out, 48_000, seconds=2).min() > -70
    for parameter in parameters_of(mode):
        for value in extremes(parameter):
            rig.set(parameter.name, value)
            assert np.isfinite(rig.run(0.3)).all()


def test_each_extreme_sounds(mode):
    mostly_rests = {"density": 0.1, "division": 1, "steps": 64}
    for parameter in parameters_of(mode):
        for value in set(extremes(parameter)) - {mostly_rests.get(parameter.name)}:
            assert_sound(
                Rig(signals.noise(), **signals.sounding(mode), **{parameter.name: value}).run(2)
            )


@pytest.mark.parametrize("source", [signals.drums, signals.noise])
def test_it_survives_extremes_together_and_then_recovers(mode, source):
    random, rig = np.random.default_rng(1), Rig(source(), **signals.sounding(mode))
    for _ in range(60):
        for parameter in parameters_of(mode):
            if random.random() < 0.4:
                rig.set(parameter.name, min(random.choice(extremes(parameter)), 3600))
        if random.random() < 0.3:
            rig.send("seek", random.choice([0, source().duration]))
        out = rig.run(random.choice([0.002, 0.05]))
        assert np.isfinite(out).all() and np.abs(out).max() <= 1
    for parameter in parameters_of(mode):
        rig.set(parameter.name, parameter.default)
    assert_sound(rig.run(4))


def test_it_is_never_stuck(mode):
    rig = Rig(signals.noise(), **signals.sounding(mode))
    out = rig.run(40)
    assert np.ptp(signals.levels(out, seconds=2)) < 4
    assert rig.changes[-1] > 30 or mode not in signals.SELF_PLAYING
    last = out[-RATE:, 0].astype(float)
    echoes = np.fft.irfft(np.abs(np.fft.rfft(last, 2 * RATE)) ** 2)[100 : RATE // 4]
    assert echoes.max() < 0.5 * np.sum(last**2)  # a frozen walk would repeat within that


@pytest.mark.parametrize("rate", [22_050, 48_000, 96_000])
def test_it_plays_at_the_right_pitch_on_a_device_of_any_rate(mode, rate):
    out = wormway.render(signals.tone(440), **signals.sounding(mode), seconds=2, sample_rate=rate)
    assert len(out) == 2 * rate
    assert signals.pitch(out, rate) == pytest.approx(440, abs=1 if is_steady(mode) else 8)
    assert signals.level(out) == pytest.approx(-9.03, abs=0.3 if is_steady(mode) else 6)


@pytest.mark.parametrize(("transpose", "speed"), [(7, 1), (-12, 1), (0, 0.5), (0, 2), (3.5, 0.7)])
def test_transpose_sets_the_pitch_whatever_the_speed(mode, transpose, speed):
    out = wormway.render(
        signals.tone(440), **signals.sounding(mode), seconds=4, transpose=transpose, speed=speed
    )
    cents = 1200 * np.log2(signals.pitch(out) / 440)
    assert cents == pytest.approx(100 * transpose, abs=4 if is_steady(mode) else 40)
    assert not is_steady(mode) or np.ptp(signals.levels(out[RATE // 4 :], seconds=0.1)) < 0.5


@pytest.mark.parametrize("right", [0.25, -1.0])
def test_it_keeps_the_stereo_image(mode, right):
    left = signals.band_noise(100, 3000, 3)
    out = wormway.render(
        signals.snapshot_of(left * [1, right]), **signals.sounding(mode), seconds=8
    )
    assert signals.level(out[:, 0]) == pytest.approx(-20, abs=1.5 if is_steady(mode) else 5)
    assert np.allclose(out[:, 1], right * out[:, 0], atol=1e-4)
