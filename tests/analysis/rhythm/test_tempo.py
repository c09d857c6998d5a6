import numpy as np
import pytest

from tests.support.rhythms import (
    PATTERNS,
    RATE,
    drums,
    melody,
    scattered_hits,
    steady_noise,
    tiled,
    tones,
)
from tests.support.shared import shared
from wormway_analysis.audio.read import read_audio
from wormway_analysis.audio.resample import resample
from wormway_analysis.rhythm.grid import Grid
from wormway_analysis.rhythm.stage import analyze_rhythm
from wormway_analysis.snapshot.settings import Settings


def pulse_of(audio, rate=RATE):
    beat = analyze_rhythm(audio, rate, Settings()).beat
    return beat and Grid(beat.period, beat.times)


def drift_ms(grid, true_period, samples, rate=RATE):
    """How far the grid is from the true beat, or an octave of it, by the end of the source."""
    error = min(abs(grid.period / (true_period * octave) - 1) for octave in (0.5, 1, 2))
    return error * samples * 1000 / rate


def misses_ms(grid, beats):
    return np.abs(grid.times[:, None] - beats).min(axis=0) * 1000 / RATE


@pytest.mark.parametrize("bpm", [63.7, 97.3, 141.9, 188.2])
@pytest.mark.parametrize("pattern", PATTERNS)
def test_a_tiled_loop_cut_anywhere_keeps_its_beat_to_a_millisecond(pattern, bpm):
    loop = drums(pattern, bpm, 2, jitter=0.004, noise=0.003)
    samples = loop.audio.shape[1]
    start, length = np.random.default_rng(samples).uniform([0, 2], [1, 3]) * samples
    grid = pulse_of(tiled(loop.audio, int(start), int(length)))
    assert grid.is_regular
    assert drift_ms(grid, samples / len(loop.beats), length) < 1


@pytest.mark.parametrize("swing", [0, 0.2, 0.33])
@pytest.mark.parametrize("pattern", ["rock", "house", "funk", "clave"])
def test_the_true_tempo_is_preferred_and_beats_sit_on_the_hits(pattern, swing):
    piece = drums(pattern, 117.3, 4, swing=swing)
    grid = pulse_of(piece.audio[:, 3000:-2000].copy())
    assert 60 * RATE / grid.period == pytest.approx(117.3, rel=1e-4)
    assert misses_ms(grid, piece.beats[1:] - 3000).max() < 1


@pytest.mark.parametrize("pattern", ["rock", "funk", "shuffle", "minuet"])
def test_one_bar_is_enough_and_its_length_sets_the_period(pattern):
    piece = drums(pattern, 126.1, 1)
    assert pulse_of(piece.audio).period == piece.audio.shape[1] / len(piece.beats)


@pytest.mark.parametrize("rate", [8000, 96000])
def test_any_sample_rate(rate):
    audio = resample(drums("funk", 104.4, 4).audio[:, :-999], RATE, rate)
    assert drift_ms(pulse_of(audio, rate), 60 * rate / 104.4, audio.shape[1], rate) < 1


@pytest.mark.parametrize(("bpm", "per_bar"), [(72, 4), (108, 3), (133, 4), (156, 3)])
def test_soft_notes_in_noise(bpm, per_bar):
    audio = melody(bpm, 10, per_bar=per_bar, attack=0.04, noise=0.005).audio[:, :-4000].copy()
    grid = pulse_of(audio)
    assert grid.is_regular
    assert drift_ms(grid, 60 * RATE / bpm, audio.shape[1]) < 0.005 * audio.shape[1] * 1000 / RATE


@pytest.mark.parametrize("drift", [-0.1, 0.02, 0.15])
@pytest.mark.parametrize("pattern", ["rock", "funk", "minuet"])
def test_beats_follow_a_drifting_tempo(pattern, drift):
    piece = drums(pattern, 112, 16, drift=drift)
    grid = pulse_of(piece.audio)
    assert np.diff(piece.beats).min() < grid.period < np.diff(piece.beats).max()
    assert np.mean(misses_ms(grid, piece.beats) < 2) > 0.9
    assert grid.times[0] <= 0 < piece.audio.shape[1] <= grid.times[-1]


def test_loose_playing_to_a_click_is_still_a_regular_grid():
    assert pulse_of(drums("rock", 112, 12, jitter=0.01).audio).is_regular


def test_a_long_source_stays_on_its_grid():
    loop = drums("rock", 151.3, 2, rate=8000)
    grid = pulse_of(tiled(loop.audio, 1234, 300 * 8000), 8000)
    assert drift_ms(grid, loop.audio.shape[1] / 8, 300 * 8000, 8000) < 1


@pytest.mark.parametrize("seconds", [1, 3, 12])
@pytest.mark.parametrize("per_second", [1, 4, 15])
def test_random_hits_have_no_pulse(seconds, per_second):
    for seed in range(6):
        piece = scattered_hits(seconds, per_second, gap=0.05 * (seed % 2), seed=seed)
        assert pulse_of(piece.audio) is None


@pytest.mark.parametrize(
    "audio",
    [
        steady_noise(8),
        tones([220], 8),
        tones([440, 442], 8),
        tones([330], 8, vibrato=1, partials=9),
    ],
    ids=["noise", "tone", "beating", "vibrato"],
)
def test_steady_sounds_have_no_pulse(audio):
    assert pulse_of(audio) is None


@pytest.mark.parametrize(
    ("name", "beats"),
    [("breakbeat", 4), ("compus", 16), ("garzul", 16), ("industrial", 2), ("tabla", 16)],
)
def test_recorded_loops(name, beats):
    loop, rate = read_audio(shared(f"audio/{name}.flac"))
    samples = loop.shape[1]
    periods = [samples / beats, 2 * samples / beats][: 1 + (name == "compus")]  # 148 or 74 bpm
    assert pulse_of(loop, rate).period in periods
    cut = tiled(loop, samples // 3 + 777, round(2.7 * samples))
    assert min(drift_ms(pulse_of(cut, rate), x, cut.shape[1], rate) for x in periods) < 1


@pytest.mark.parametrize(
    "name",
    ["glass.flac", "rain.flac", "fire.ogg", "speech.ogg", "birds.ogg", "bees.flac", "voice.wav"],
)
def test_unpulsed_recordings(name):
    assert pulse_of(*read_audio(shared(f"audio/{name}"))) is None


def test_a_band_keeps_a_regular_beat():
    assert pulse_of(*read_audio(shared("audio/song.ogg"))).is_regular
