"""Shared by the tests of the units: notes to analyse, and a short way to analyse them."""

from itertools import pairwise

import numpy as np

from tests.support.rhythms import RATE, as_audio, clock
from wormway_analysis.rhythm.stage import analyze_rhythm
from wormway_analysis.snapshot.schema import SourceFile
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.units.segments import analyze_segments


def segments_of(signal, rate=RATE, *, joints=(), **options):
    audio, settings = as_audio(signal), Settings(**options)
    rhythm = analyze_rhythm(audio, rate, settings)
    files = [SourceFile(f"{start}.wav", start) for start in (0, *joints)]
    return analyze_segments(audio, rate, files, rhythm, settings)


def one_unit_each(sounds, rate=RATE):
    edges = np.cumsum([0, *map(len, sounds)]) / rate
    return segments_of(np.concatenate(sounds), rate, markers=tuple(pairwise(edges)))


def hertz(note):
    return 440 * 2 ** ((np.asarray(note) - 69) / 12)


def chord(notes, seconds, *, harmonics=range(1, 7), rolloff=1.5, rate=RATE):
    """Plucked notes, given as MIDI numbers."""
    t = clock(seconds, rate)
    waves = [
        np.sin(2 * np.pi * n * freq * t + n * n) / n**rolloff
        for freq in hertz(notes)
        for n in harmonics
        if n * freq < rate / 2
    ]
    return 0.1 * np.sum(waves, axis=0) * np.minimum(t / 0.005, 1) * np.exp(-2 * t)


def slurred(notes, seconds, *, vibrato=0.0):
    """One unbroken tone that glides for 30 ms from note to note. `vibrato` is in semitones."""
    glide = round(0.03 * RATE)
    steps = np.pad(np.repeat(notes, round(seconds * RATE)), glide // 2, "edge")
    pitch = np.convolve(steps, np.ones(glide) / glide, "valid")
    pitch += vibrato * np.sin(2 * np.pi * 5.5 * np.arange(len(pitch)) / RATE)
    phase = 2 * np.pi * np.cumsum(hertz(pitch)) / RATE
    return 0.2 * sum(np.sin(n * phase) / n for n in range(1, 5))
