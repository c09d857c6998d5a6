"""Each control of each effect does what it says, measured in the audio."""

import numpy as np
import pytest
from scipy import signal

from tests.support import signals
from tests.support.effect_rig import RATE, EffectRig, white
from tests.support.measures import click, decibels, flux_at, tones
from tests.support.signals import level, pitch

RATES = [8000, RATE, 192_000]


def gain_at(rig, hertz, scale=1.0, seconds=0.5):
    """In dB, once it has settled."""
    tone = scale * tones((hertz,), seconds, rig.rate)
    return level(rig.run(tone)[-rig.rate // 10 :]) - level(tone)


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize(("cutoff", "resonance"), [(100, -3), (2000, 12)])
def test_the_filters_gain_at_its_cutoff_is_the_resonance(rate, cutoff, resonance):
    rig = EffectRig("filter", rate, cutoff=cutoff, resonance=resonance, follow=0)
    assert gain_at(rig, cutoff) == pytest.approx(resonance, abs=0.1)
    assert gain_at(rig, cutoff / 10) == pytest.approx(0, abs=0.2)


@pytest.mark.parametrize("octaves", [-2, 3])
@pytest.mark.parametrize("scale", [1, 0.02])
def test_the_loudest_sound_moves_the_cutoff_and_a_quiet_one_lets_it_rest(octaves, scale):
    rig = EffectRig("filter", cutoff=1500, follow=octaves, resonance=12)
    assert gain_at(rig, 1500 * 2.0**octaves, scale) == pytest.approx(12, abs=0.3)
    assert gain_at(rig, 1500, scale / 1000, seconds=1.2) == pytest.approx(12, abs=0.3)


@pytest.mark.parametrize(("rate", "depth"), [(1, 1), (4, 2.5)])
def test_the_chorus_sways_at_its_rate_and_by_its_depth(rate, depth):
    rig, gap = EffectRig("chorus"), RATE // 25
    rig.set(rate=rate, depth=depth).rest(0.2)
    echoes = rig.run(np.arange(4 * RATE) % gap == 0).reshape(-1, gap)
    delays = 1 + np.argmax(echoes[:, 1:] > 0.1, axis=1)  # of the earliest copy
    assert np.sqrt(2) * delays.std() / RATE * 1000 == pytest.approx(depth, rel=0.03)
    assert pitch(delays - delays.mean(), 25) == pytest.approx(rate, rel=0.02)


def test_the_chorus_widens_a_mono_sound_and_keeps_its_level():
    sound = signals.band_noise(100, 8000, 2)
    out = EffectRig("chorus", signals.RATE, 2).run(sound)
    assert np.corrcoef(out.T)[0, 1] < 0.6
    assert level(out) == pytest.approx(level(sound), abs=0.5)


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize(("hertz", "by"), [(40, 7), (1000, -300), (1500, 2000), (300, -1000)])
def test_the_shift_is_in_hertz_and_leaves_nothing_else(rate, hertz, by):
    out = EffectRig("shift", rate, hz=by).run(tones((hertz,), 2, rate))[-rate:, 0]
    powers = np.abs(np.fft.rfft(out.astype(float)) * 2 / rate) ** 2
    assert powers[abs(hertz + by)] == pytest.approx(0.5**2, rel=0.01)
    assert decibels(np.delete(powers, abs(hertz + by)).sum() / powers.sum()) < -65


def decay_time(response, rate, hertz=None):
    """Schroeder's backward integral, fitted from -5 to -35 dB; of one octave, or of it all."""
    if hertz:
        octave = signal.butter(4, [hertz / 2**0.5, hertz * 2**0.5], "band", fs=rate, output="sos")
        response = signal.sosfilt(octave, response, axis=0)
    left = decibels(np.cumsum(np.sum(response[::-1].astype(float) ** 2, axis=1))[::-1])
    fitted = np.flatnonzero((left < left[0] - 5) & (left > left[0] - 35))
    return -60 / np.polyfit(fitted / rate, left[fitted], 1)[0]


@pytest.mark.parametrize(
    ("rate", "decay"), [(8000, 30), (8000, 1), (RATE, 0.3), (RATE, 2.5), (192_000, 1)]
)
def test_the_reverb_decays_in_the_time_asked_for_and_keeps_the_energy(rate, decay):
    response = EffectRig("reverb", rate, 2, decay=decay, damping=0).impulse_response(decay)
    assert decay_time(response, rate) == pytest.approx(decay, rel=0.03)
    assert np.sum(response**2, axis=0) == pytest.approx(1, rel=0.1)


def test_damping_shortens_the_treble_and_leaves_the_decay_at_500_hz():
    trebles = []
    for damping in (0, 0.4, 1):
        response = EffectRig("reverb", channels=4, decay=2, damping=damping).impulse_response(2)
        assert decay_time(response, RATE, 500) == pytest.approx(2, rel=0.03)
        trebles.append(decay_time(response, RATE, 8000))
    assert np.all(np.divide(trebles[1:], trebles[:-1]) < 0.6)


@pytest.mark.parametrize("channels", [2, 5, 64])
def test_the_reverb_spreads_one_channel_evenly_over_all_and_each_differs(channels):
    rig, impulse = EffectRig("reverb", channels=channels), np.zeros((RATE, channels))
    impulse[RATE // 5, -1] = 1
    response = rig.run(impulse)
    assert np.ptp(decibels(np.sum(response**2, axis=0))) < 1
    assert np.abs(np.corrcoef(response.T) - np.eye(channels)).max() < 0.15


def test_the_reverb_is_soon_as_dense_as_noise():
    """Of Gaussian noise, 32% lies beyond one deviation. Of separate echoes, far less."""
    stretches = EffectRig("reverb").impulse_response(0.5)[RATE // 20 :].reshape(-1, RATE // 20)
    beyond = np.abs(stretches) > stretches.std(axis=1, keepdims=True)
    assert beyond.mean(axis=1).min() > 0.28


UNIT_SECONDS = 0.6


def unlike_units():
    bands = [(100, 600), (2000, 4000), (7000, 11_000)] * 3
    return np.concatenate(
        [signals.band_noise(*band, UNIT_SECONDS, i) for i, band in enumerate(bands)]
    )


def companded(sound, **values):
    return EffectRig("compander", signals.RATE, **values).run(sound)


def cuts_after_joins(start, end, **values):
    """In dB: how far the compander turns a stretch of each new unit down, on average."""
    sound = unlike_units()
    out, joins = companded(sound, **values), UNIT_SECONDS * np.arange(1, 9)[:, None]
    spans = np.rint((joins + np.array([start, end])) * signals.RATE).astype(int)
    return np.mean([level(sound[a:b]) - level(out[a:b]) for a, b in spans])


def test_the_compander_lowers_the_flux_at_joins_and_then_lets_each_unit_through():
    sound, joins = unlike_units(), UNIT_SECONDS * np.arange(1, 9)
    dry, wet = (flux_at(audio, signals.RATE, joins) for audio in (sound, companded(sound)))
    assert np.all(wet < 0.6 * dry)
    assert cuts_after_joins(0.45, 0.55) < 1.5


@pytest.mark.parametrize("depth", [0, 6, 15])
def test_a_new_unit_enters_as_far_down_as_the_depth(depth):
    assert cuts_after_joins(0.005, 0.03, depth=depth, time=1) == pytest.approx(depth, abs=1)


def test_the_time_is_how_slowly_a_band_opens():
    early, late = cuts_after_joins(0.12, 0.17, time=0.3), cuts_after_joins(0.42, 0.47, time=0.3)
    assert late / early == pytest.approx(1 / np.e, abs=0.08)


def test_the_compander_holds_back_a_unit_that_is_far_louder_than_the_rest():
    sound = white(3.5)
    sound[: 3 * RATE] /= 30
    out = EffectRig("compander").run(sound)
    loud = slice(round(3.1 * RATE), round(3.2 * RATE))
    assert 2 < level(sound[loud]) - level(out[loud]) < 6


@pytest.mark.parametrize("rate", RATES)
def test_the_compander_passes_a_steady_sound_with_no_delay_or_colour(rate):
    sound = white(1, 2, rate)
    assert level(EffectRig("compander", rate, 2).run(sound) - sound) < level(sound) - 40


def test_an_attack_through_a_closed_mask_keeps_its_sample():
    sound, at = tones((200,), 1, RATE), RATE // 2
    struck = sound.copy()
    struck[at] += 0.5
    attack = (EffectRig("compander").run(struck) - EffectRig("compander").run(sound))[:, 0]
    assert np.argmax(np.abs(attack)) == at and attack[at] < 0.25


def test_a_new_mask_does_not_click():
    time = np.arange(2 * RATE) / RATE
    turn = np.sin(2 * np.pi * 1.3 * time) ** 8
    sound = turn * tones((200,), 2, RATE) + (1 - turn) ** 4 * tones((1500,), 2, RATE)
    out = EffectRig("compander", depth=36, time=0.02).run(sound)
    assert level(out[:, 0] - sound) > level(sound) - 20 and click(out, RATE, 2500) < -80
