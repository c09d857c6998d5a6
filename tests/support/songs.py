"""Seeded songs whose sections are known, and the measures of finding them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tests.support.rhythms import PATTERNS, RATE, as_audio, clock, drum, mix

FORMS = ("ABABCB", "CABABD", "ABCABC", "ABACA", "DABABCB", "ABCBA", "ABAB", "ABCD")
CONTRASTS = ("instruments", "chords", "loudness")

_SCALE = np.array([0, 2, 4, 5, 7, 9, 11])


@dataclass(frozen=True)
class Song:
    audio: np.ndarray
    starts: np.ndarray  # of its sections, in seconds
    form: str  # a letter for each
    bar: float  # seconds in the longest
    beats: tuple = ()  # pairs of seconds and the number in the bar


@dataclass(frozen=True)
class _Band:
    pattern: str | None
    timbres: np.ndarray  # for the bass, the chords and the tune: slope, decay and level
    strums: np.ndarray  # the eighths on which the chords are struck


def song(form, bars, contrast="instruments", *, bpm=120, metres=None, pickup=0, seed=0):
    """`bars` and `metres` have an entry for each letter. No two playings of a part are the same."""
    rng = np.random.default_rng(seed)
    letters, beat = sorted(set(form)), 60 / bpm
    bands = [_band(rng) for _ in letters]
    music = [_music(rng, bars[letter]) for letter in letters]
    gains = 10 ** (-0.45 * rng.permutation(len(letters))) if contrast == "loudness" else None
    sounds, starts, now = [], [], pickup * beat
    beats = [(n * beat, 5 - pickup + n) for n in range(pickup)]
    sounds += [(time, _tone(72, beat, (1.5, 3, 0.1))) for time, _ in beats]
    for letter in form:
        part, metre = letters.index(letter), (metres or {}).get(letter, 4)
        band = bands[part if contrast == "instruments" else 0]
        chords, tune = music[0 if contrast == "loudness" else part]
        starts.append(now)
        for bar in range(bars[letter]):
            is_last = bar == bars[letter] - 1
            played = _bar(band, chords[bar % len(chords)], tune[bar % len(tune)], metre, beat, rng)
            if is_last and band.pattern and rng.random() < 0.5:  # a fill
                played += [(metre - n / 4, 0.3 * drum("snare", rng)) for n in range(1, 5)]
            gain = 1 if gains is None else gains[part]
            sounds += [(now + at * beat, gain * rng.uniform(0.8, 1) * x) for at, x in played]
            beats += [(now + n * beat, n + 1) for n in range(metre)]
            now += metre * beat
    signal = mix([(round(time * RATE), x) for time, x in sounds], round(now * RATE))
    signal += 1e-4 * rng.standard_normal(len(signal))
    longest = max((metres or {}).values(), default=4)
    return Song(as_audio(signal), np.array([0, *starts[1:]]), form, longest * beat, tuple(beats))


def random_song(seed: int, contrast: str) -> Song:
    rng = np.random.default_rng([seed, CONTRASTS.index(contrast)])
    form = rng.choice([x for x in FORMS if contrast != "loudness" or len(set(x)) < 4])
    bars = {letter: rng.choice([4, 8, 8, 8, 8, 12, 16, 16, 6, 7, 9, 10]) for letter in "ABCD"}
    metres = dict.fromkeys("ABCD", rng.choice([4, 4, 4, 3]))
    bpm, seed = rng.uniform(90, 150), rng.integers(1 << 30)
    return song(str(form), bars, contrast, bpm=bpm, metres=metres, seed=seed)


def boundary_f(song: Song, starts: np.ndarray) -> float:
    """Within a bar. The song's start and end are not counted."""
    true, found = song.starts[1:], np.asarray(starts)[1:]
    near = np.abs(found[:, None] - true) <= 1.02 * song.bar
    matches = min(near.any(axis=0).sum(), near.any(axis=1).sum())
    return 2 * matches / (len(true) + len(found))


def label_f(song: Song, starts: np.ndarray, labels: Sequence[int]) -> float:
    """The pairwise F-measure: whether two moments share a label in both, or in one alone."""
    moments = np.arange(0, song.audio.shape[1] / RATE, 0.5)
    true, found = (
        np.array(list(names))[np.searchsorted(times, moments, "right") - 1]
        for times, names in ((song.starts, song.form), (starts, labels))
    )
    true, found = true[:, None] == true, found[:, None] == found
    return 2 * np.sum(true & found) / (true.sum() + found.sum())


def _band(rng):
    patterns = [None, *(name for name, (metre, *_) in PATTERNS.items() if metre == 4)]
    levels = rng.uniform(0.04, 0.15, 3) * [rng.random() < 0.8, 0.6, rng.random() < 0.8]
    timbres = np.column_stack([rng.uniform(0.7, 2.5, 3), rng.uniform(1, 8, 3), levels])
    strums = np.flatnonzero((rng.random(14) < rng.uniform(0, 0.7)) | (np.arange(14) == 0))
    return _Band(patterns[rng.integers(len(patterns))], timbres, strums)


def _music(rng, bars):
    """A cycle of chords as degrees of one key, and a tune's steps above them, -1 for a rest."""
    chords = rng.permutation(6)[: rng.choice([2, 4, 4])].repeat(rng.choice([1, 1, 2]))[:bars]
    tune = rng.choice([-1, -1, -1, 0, 1, 2, 4, 7], (rng.choice([4, bars]), 14))
    return chords, tune


def _bar(band, chord, tune, metre, beat, rng):
    def pitch(step):
        return 12 * ((chord + step) // 7) + _SCALE[(chord + step) % 7]

    bass, pad, lead = band.timbres
    played = [(n, _tone(36 + pitch(0), 2 * beat, bass)) for n in range(0, metre - 1, 2)]
    triad = sum(_tone(55 + (pitch(step) - 7) % 12, 1.5 * beat, pad) for step in (0, 2, 4))
    played += [(n / 2, triad) for n in band.strums if n < 2 * metre]
    for n, step in enumerate(tune[: 2 * metre]):
        if step >= 0 and rng.random() < 0.9:
            played.append((n / 2, _tone(60 + pitch(step), beat, lead)))
    rows = PATTERNS[band.pattern][1:] if band.pattern else ()
    for name, steps in zip(("kick", "snare", "hat"), rows, strict=False):
        marks = ((4 * n / len(steps), mark) for n, mark in enumerate(2 * steps) if mark != ".")
        played += [
            (n, (0.4 if x == "x" else 0.15) * drum(name, rng)) for n, x in marks if n < metre
        ]
    return played


def _tone(pitch, seconds, timbre):
    slope, decay, level = timbre
    t, partials = clock(seconds).astype(np.float32), np.arange(1, 7, dtype=np.float32)
    phases = np.outer(partials, t) * np.float32(2 * np.pi * 440 * 2 ** ((pitch - 69) / 12))
    envelope = np.minimum(t / 0.005, 1) * np.exp(-decay * t) * (1 - t / seconds)
    return level * (partials**-slope @ np.sin(phases)) * envelope
