"""Drum patterns played with real hits, so that every onset and beat is known exactly."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import librosa
import mir_eval
import numpy as np

from wormway_analysis.audio.read import read_audio
from wormway_analysis.base.arrays import Float32s, Float64s
from wormway_analysis.rhythm.stage import analyze_rhythm
from wormway_analysis.snapshot.schema import SourceFile
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.units.segments import analyze_segments

BEATS_IN = {
    "breakbeat.flac": 4,
    "compus.flac": 16,
    "garzul.flac": 16,
    "industrial.flac": 2,
    "tabla.flac": 16,
}
RATE = 44100  # that of every loop
HIT_SECONDS = 0.09  # less than a sixteenth note of any loop, so that a cut holds one hit
RISE_SECONDS = 0.02
LEAD_SECONDS = 0.1
SECONDS = 20
BPMS = (80, 160)
JITTER_SECONDS = 0.004

# The sixteenth notes of a bar for a low, a middle and a high drum: x is a hit, o a soft one.
GROOVES = (
    ("x.......x.x.....", "....x.......x...", "o.o.o.o.o.o.o.o."),
    ("x...x...x...x...", "....x.......x...", "..x...x...x...x."),
    ("x..x..x...x.....", "....x..o....x..o", "x.o.x.o.x.o.x.o."),
    ("x.....x...x.....", "....x.......x...", "xoooxoooxoooxooo"),
    ("x.......x.......", "....x.......x...", "................"),
    ("x......ox.....o.", "...o..o.....x...", "x.o.x.o.x.o.x.o."),
)

Kit = list[list[Float32s]]


@dataclass(frozen=True, eq=False)
class Performance:
    audio: Float32s
    onsets: Float64s  # s
    beats: Float64s  # s


def cut_kit(path_of: Callable[[str], Path]) -> Kit:
    """The hits that begin the loops' eighth notes, as three drums from dull to bright."""
    length, rise = round(HIT_SECONDS * RATE), round(RISE_SECONDS * RATE)
    hits = []
    for name, beats in BEATS_IN.items():
        loop = read_audio(path_of(name))[0][0]
        for start in np.linspace(0, len(loop), 2 * beats, endpoint=False).astype(int):
            before, hit = np.split(loop.take(range(start - rise, start + length)), [rise])
            if hit[:rise].std() > max(2 * before.std(), hit[rise:].std(), 0.01):
                hits.append(hit / np.abs(hit).max() * np.linspace(1, 0, length, dtype=np.float32))
    hits.sort(key=lambda hit: np.diff(hit).std() / hit.std())
    return [list(drum) for drum in np.array_split(np.array(hits), 3)]


def performances(kit: Kit, count: int, *, drift: float, seed: int = 0) -> Iterator[Performance]:
    """The tempo rises, falls or sways by the share `drift`. Each opens anywhere in its bar."""
    random = np.random.default_rng(seed)
    for index in range(count):
        bpm = random.uniform(*BPMS)
        course = np.linspace(0, 1, 4 * round(SECONDS * bpm / 60))
        shape = (course - 0.5, 0.5 - course, np.sin(2 * np.pi * course) / 2)[random.integers(3)]
        times = LEAD_SECONDS + np.cumsum(15 / (bpm * (1 + drift * shape)))
        steps = random.integers(16) + np.arange(len(times))
        played = times + random.normal(0, JITTER_SECONDS, len(times))
        audio = 1e-3 * random.standard_normal(round((times[-1] + HIT_SECONDS + 0.05) * RATE))
        struck = np.zeros(len(times), bool)
        for drum, part in zip(kit, GROOVES[index % len(GROOVES)], strict=True):
            hit = drum[random.integers(len(drum))]
            gains = np.array([{"x": 0.3, "o": 0.12, ".": 0}[mark] for mark in part])[steps % 16]
            struck |= gains > 0
            for time, gain in zip(played, gains * random.uniform(0.7, 1, len(gains)), strict=True):
                audio[round(time * RATE) :][: len(hit)] += gain * hit
        yield Performance(audio[None].astype(np.float32), played[struck], times[steps % 4 == 0])


def onset_scores(performance: Performance) -> tuple[float, float]:
    """The F-measures of our units' starts, and of librosa's onsets."""
    theirs = librosa.onset.onset_detect(y=performance.audio[0], sr=RATE, units="time")
    ours, truth = _unit_starts(performance.audio, "onset"), performance.onsets
    # The noise floor begins at time 0, and is no hit.
    ours, theirs = ours[ours > LEAD_SECONDS], theirs[theirs > LEAD_SECONDS]
    return mir_eval.onset.f_measure(truth, ours)[0], mir_eval.onset.f_measure(truth, theirs)[0]


def beat_scores(performance: Performance) -> tuple[float, float]:
    """The F-measures of our units' starts, and of librosa's beats, from 5 s on as is usual."""
    theirs = librosa.beat.beat_track(y=performance.audio[0], sr=RATE, units="time")[1]
    truth, ours, theirs = map(
        mir_eval.beat.trim_beats,
        (performance.beats, _unit_starts(performance.audio, "auto"), theirs),
    )
    return mir_eval.beat.f_measure(truth, ours), mir_eval.beat.f_measure(truth, theirs)


def _unit_starts(audio: Float32s, segment: str) -> Float64s:
    settings = Settings(segment=segment)
    rhythm = analyze_rhythm(audio, RATE, settings)
    return analyze_segments(audio, RATE, [SourceFile("hits", 0)], rhythm, settings).starts / RATE
