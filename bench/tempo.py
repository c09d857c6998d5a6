"""Tempo, attacks and the best loop's length, on recordings whose truth is known."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import librosa
import numpy as np

from bench.table import RECORDINGS, Row
from tests.support.placed_hits import BEATS_IN
from wormway_analysis.audio.read import read_audio
from wormway_analysis.base.arrays import Float32s, Int64s
from wormway_analysis.frames.spectrogram import analyze_spectra
from wormway_analysis.loops.ranking import ranked_loops
from wormway_analysis.pipeline.frames import analyze_frames
from wormway_analysis.rhythm.attacks import find_attacks
from wormway_analysis.rhythm.stage import analyze_rhythm
from wormway_analysis.snapshot.settings import Settings

UNPULSED = ("glass.flac", "rain.flac", "fire.ogg", "speech.ogg")
MAX_TEMPO_ERROR = 0.005
MAX_LOOP_ERROR_MS = 1.0
HITS = 100
HIT_TOLERANCE_SECONDS = 0.05


@dataclass(frozen=True)
class Trial:
    tempo_error: float
    librosa_error: float
    loop_error_ms: float


def rows(quick: bool) -> Iterator[Row]:
    """`quick` tiles and cuts each loop twice, where the full run does it twelve times."""
    trials = [_trial(*case) for case in _cut_loops(2 if quick else 12)]
    worst = max(trial.tempo_error for trial in trials)
    ours = sum(trial.tempo_error <= MAX_TEMPO_ERROR for trial in trials)
    theirs = sum(trial.librosa_error <= MAX_TEMPO_ERROR for trial in trials)
    yield Row(
        "tempo within 0.5%, an octave off allowed: loops as they are, and tiled and cut",
        f"{ours} of {len(trials)}; at worst {worst:.3%}",
        f"librosa: {theirs} of {len(trials)}",
        "all",
        ours == len(trials),
    )
    worst = max(trial.loop_error_ms for trial in trials)
    yield Row(
        "length of the best loop in those",
        f"at worst {worst:.2f} ms off",
        "whole true beats",
        f"{MAX_LOOP_ERROR_MS:g} ms",
        worst <= MAX_LOOP_ERROR_MS,
    )
    yield _unpulsed_row()
    yield _attacks_row()


def _cut_loops(cuts: int) -> Iterator[tuple[Float32s, int, float]]:
    """Audio, its rate, and its true beat in samples."""
    random = np.random.default_rng(0)
    for name, beats in BEATS_IN.items():
        loop, rate = read_audio(RECORDINGS / name)
        samples = loop.shape[1]
        yield loop, rate, samples / beats
        for _ in range(cuts):
            length = round(max(random.uniform(1.3, 4) * samples, random.uniform(3, 20) * rate))
            places = random.integers(samples) + np.arange(length)
            yield loop.take(places, axis=1, mode="wrap"), rate, samples / beats


def _trial(audio: Float32s, rate: int, true_beat: float) -> Trial:
    spectrogram = analyze_spectra(audio, rate, Settings())
    rhythm = analyze_rhythm(audio, rate, Settings())
    frames = analyze_frames(spectrogram, rhythm, Settings())
    best = ranked_loops(audio, rate, frames, rhythm)[0]
    beats = (best.end - best.start) / true_beat
    return Trial(
        _octave_error(rhythm.beat.period if rhythm.beat else 0, true_beat),
        _octave_error(_librosa_period(audio, rate), true_beat),
        abs(beats - max(1, round(beats))) * true_beat / rate * 1000,
    )


def _octave_error(period: float, true_beat: float) -> float:
    return min(abs(period / (true_beat * octave) - 1) for octave in (0.5, 1, 2))


def _librosa_period(audio: Float32s, rate: int) -> float:
    """In samples, or 0 where it finds no tempo."""
    bpm = np.asarray(librosa.beat.beat_track(y=audio.mean(axis=0), sr=rate)[0]).item()
    return 60 * rate / (float(bpm) or math.inf)


def _has_beat(audio: Float32s, rate: int) -> bool:
    return analyze_rhythm(audio, rate, Settings()).beat is not None


def _unpulsed_row() -> Row:
    sources = [read_audio(RECORDINGS / name) for name in UNPULSED]
    ours = sum(not _has_beat(*source) for source in sources)
    theirs = sum(_librosa_period(*source) == 0 for source in sources)
    return Row(
        "no tempo for glass, rain, fire and speech",
        f"{ours} of {len(sources)}",
        f"librosa: {theirs} of {len(sources)}",
        "all",
        ours == len(sources),
    )


def _attacks_row() -> Row:
    ours, theirs = [], []
    for name in BEATS_IN:
        audio, rate, truth = _placed_hits(name)
        onsets = librosa.onset.onset_detect(y=audio[0], sr=rate, units="samples")
        ours.append(_f_measure(find_attacks(audio, rate).samples, truth, rate))
        theirs.append(_f_measure(onsets, truth, rate))
    return Row(
        "attacks: F-measure on real hits placed at random times",
        f"{np.mean(ours):.3f}",
        f"librosa: {np.mean(theirs):.3f}",
        "no worse",
        bool(np.mean(ours) >= np.mean(theirs)),
    )


def _placed_hits(name: str) -> tuple[Float32s, int, Int64s]:
    """The opening of each of a loop's beats, shuffled, and where each was put."""
    loop, rate = read_audio(RECORDINGS / name)
    random = np.random.default_rng(0)
    beat = loop.shape[1] / BEATS_IN[name]
    fade = np.linspace(1, 0, round(beat / 4))
    hits = [loop[0, round(n * beat) :][: len(fade)] * fade for n in range(BEATS_IN[name])]
    # Some beats are rests.
    hits = [hit for hit in hits if np.abs(hit).max() > 0.1 * np.abs(loop).max()]
    places = np.cumsum((0.07 + random.exponential(0.15, HITS)) * rate).astype(np.int64)
    audio = np.zeros((1, places[-1] + rate), np.float32)
    for place in places:
        hit = hits[random.integers(len(hits))]
        audio[0, place : place + len(hit)] += random.uniform(0.1, 1) * hit
    return audio, rate, places


def _f_measure(found: Int64s, truth: Int64s, rate: int) -> float:
    near = np.abs(found[:, None] - truth) <= HIT_TOLERANCE_SECONDS * rate
    matches = min(int(near.any(axis=0).sum()), int(near.any(axis=1).sum()))
    return 2 * matches / (len(found) + len(truth))
