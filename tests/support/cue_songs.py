"""Seeded songs whose form is known: silence, intro, verses, choruses, a cadence and its decay."""

import functools
from dataclasses import dataclass

import numpy as np

import wormway
from tests.support.rhythms import RATE, drum, mix, note
from wormway_analysis.base.arrays import Float64s

SILENCE, DECAY = 2.5, 4.0  # seconds
# Each part's bars, chords in semitones from the key, level, and drums.
_PARTS = {
    "intro": (4, (0, 5, 0, 7), 0.45, ("kick",)),
    "verse": (8, (0, 9, 5, 7), 0.55, ("kick", "hat")),
    "chorus": (8, (5, 7, 4, 9), 1.0, ("kick", "snare", "hat")),
    "outro": (8, (0, 9, 2, 7), 0.55, ("kick", "hat")),
}
_FORM = ("intro", "verse", "chorus", "verse", "chorus", "outro")
# Beats in a bar, and the tempo of each half.
KINDS = {"rock": (4, 112, 112), "waltz": (3, 138, 138), "tempo change": (4, 104, 126)}


@dataclass(frozen=True)
class Song:
    """Times are seconds."""

    snapshot: wormway.Snapshot
    bars: Float64s  # the last is the final chord
    choruses: Float64s  # of each, its start and end
    beat: float  # at the end

    def bar_at(self, seconds: Float64s) -> Float64s:
        return np.asarray(np.interp(seconds, self.bars, np.arange(len(self.bars))))

    def slips(self, leaves: Float64s, lands: Float64s) -> Float64s:
        """The share of a bar by which each jump misses its place."""
        bars = self.bar_at(leaves) - self.bar_at(lands)
        return np.asarray(abs(bars - np.rint(bars)))


@functools.cache
def song(kind: str = "rock") -> Song:
    metre, *tempi = KINDS[kind]
    rng, sounds, bars, choruses, now = np.random.default_rng(1), [], [], [], SILENCE
    for index, name in enumerate(_FORM):
        (count, chords, level, drums), beat = _PARTS[name], 60 / tempi[index >= 3]
        if name == "chorus":
            choruses.append((now, now + count * metre * beat))
        for bar in range(count):
            bars.append(now)
            for place in range(metre):
                played = _beat(chords[bar % 4], place, beat, drums, rng)
                sounds += [(round((now + at) * RATE), level * sound) for at, sound in played]
                now += beat
    final = sum(note(_hertz(pitch), DECAY, 0.005) for pitch in (-12, 0, 4, 7))
    sounds.append((round(now * RATE), 0.6 * final * np.exp(-np.arange(len(final)) / RATE / 2)))
    audio = 0.5 * mix(sounds, round((now + DECAY + SILENCE) * RATE))
    snapshot = wormway.analyze(audio.astype(np.float32), sample_rate=RATE, only="frames")
    return Song(snapshot, np.array([*bars, now]), np.array(choruses), beat)


def _beat(
    root: int, place: int, beat: float, drums: tuple[str, ...], rng: np.random.Generator
) -> list[tuple[float, Float64s]]:
    third = 3 if root in (2, 4, 9) else 4
    pitches = (root - 12, root) if place == 0 else (root, root + third, root + 7)
    sounds = [(0.0, 0.6 * note(_hertz(each), (2 - bool(place)) * beat, 0.005)) for each in pitches]
    tune = root + 12 + rng.choice([0, third, 7])
    sounds.append((0.0, 0.5 * note(_hertz(tune), beat, 0.01)))
    hits = {"kick": [0.0] * (place == 0), "snare": [0.0] * (place % 2), "hat": [0.0, beat / 2]}
    sounds += [(at, 0.6 * drum(name, rng)) for name in drums for at in hits[name]]
    return [*sounds, (0.0, 0.3 * drum("hat", rng))]


def _hertz(semitones: float) -> float:
    return float(196 * 2 ** (semitones / 12))
