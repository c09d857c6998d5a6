import numpy as np
import pytest

from tests.support.rhythms import (
    RATE,
    as_audio,
    clock,
    drums,
    melody,
    mix,
    scattered_hits,
    steady_noise,
    tones,
)
from wormway_analysis.rhythm.attacks import find_attacks


def errors_ms(found, truth, rate=RATE):
    """How late the attack nearest to each true one is."""
    return (found[np.abs(found[:, None] - truth).argmin(axis=0)] - truth) * 1000 / rate


@pytest.mark.parametrize("rate", [8000, 22050, 48000, 192000])
def test_every_hit_is_found_within_a_millisecond_and_early(rate):
    piece = scattered_hits(6, 6, gap=0.15, rate=rate)
    found = find_attacks(piece.audio, rate).samples
    assert found.dtype == np.int64
    assert len(found) == len(piece.hits)
    errors = errors_ms(found, piece.hits, rate)
    assert errors.min() > -1
    assert errors.max() < 0.2


def test_soft_hits_are_heard_between_loud_ones():
    piece = drums("funk", 150, 4)
    found = find_attacks(piece.audio, RATE).samples
    assert np.mean(np.abs(errors_ms(found, piece.hits)) < 1) > 0.9
    assert len(found) <= len(piece.hits)


def test_hits_are_timed_through_a_louder_chord():
    piece = drums("house", 100, 2)
    chord = tones([130.8, 164.8, 196], piece.audio.shape[1] / RATE, partials=4)
    found = find_attacks(0.5 * piece.audio + chord, RATE).samples
    assert len(found) >= 0.7 * len(piece.hits)
    assert np.abs(errors_ms(piece.hits, found)).max() < 1


def test_soft_notes_are_found():
    piece = melody(110, 6, attack=0.03)
    found = find_attacks(piece.audio, RATE).samples
    assert np.mean(np.abs(errors_ms(found, piece.hits)) < 40) > 0.8
    assert np.abs(errors_ms(piece.hits, found)).max() < 40


STEADY = {
    "low tone": tones([50], 3),
    "beating tones": tones([440, 442], 3, partials=3),
    "low triad": tones([65.4, 77.8, 98], 3, partials=12),
    "vibrato": tones([330], 3, partials=12, vibrato=1),
    "hiss": steady_noise(20),
    "rumble": steady_noise(20, slope=2),
    "a tenth of a second": tones([440], 0.1),
}


@pytest.mark.parametrize("name", STEADY)
def test_a_steady_sound_strikes_only_at_its_start(name):
    assert find_attacks(STEADY[name], RATE).samples.tolist() == [0]


DISGUISES = {
    "opposite phases": lambda audio: np.vstack([audio, -audio]),
    "a silent channel": lambda audio: np.vstack([0 * audio, audio]),
    "an offset": lambda audio: audio + 0.3,
    "very quiet": lambda audio: audio * 1e-5,
}


@pytest.mark.parametrize("name", DISGUISES)
def test_attacks_survive(name):
    piece = scattered_hits(4, 6, gap=0.15)
    audio = as_audio(DISGUISES[name](piece.audio))
    audio.flags.writeable = False
    found = find_attacks(audio, RATE).samples
    assert len(found) == len(piece.hits)
    assert np.abs(errors_ms(found, piece.hits)).max() < 1


@pytest.mark.parametrize("samples", [1, 100, RATE])
def test_silence_has_none(samples):
    assert not len(find_attacks(np.zeros((2, samples), np.float32), RATE).samples)


@pytest.mark.parametrize(("delay", "count"), [(0.06, 1), (0.12, 2)])
def test_a_rattle_just_after_a_hit_belongs_to_it(delay, count):
    t = clock(0.05)
    hit = steady_noise(0.05)[0][: len(t)] * np.exp(-200 * t)
    rattle = 0.03 * np.sin(2 * np.pi * 3000 * t) * np.exp(-100 * t)
    audio = mix([(RATE, hit), (round((1 + delay) * RATE), rattle)], 2 * RATE)
    assert len(find_attacks(as_audio(audio), RATE).samples) == count
