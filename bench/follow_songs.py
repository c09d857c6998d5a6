"""Songs for `follow` to be measured on, and what counts as the right place or chord in them."""

import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import librosa
import numpy as np
import soundfile
import soxr

from tests.support import band
from wormway_analysis.base.arrays import Bools, Float32s, Float64s, Int64s

RATE = 44_100
WITH_STEMS = Path("/usr/share/games/fretsonfire/data/songs/muldjord")

_NAMES = ("C", "Db", "D", "Eb", "E", "F", "Gb", "G", "Ab", "A", "Bb", "B")
_CHORDS = ((0, ""), (5, ""), (7, ""), (7, "7"), (9, "m"), (2, "m"), (4, "m"), (10, ""))
_HOP, _AROUND = 512, 86  # frames of that hop: a second
_NEAR_FRAMES, _REPEAT = 6, 0.9


@dataclass(frozen=True)
class Chart:
    audio: Float32s
    beat: float  # seconds
    roots: Int64s  # of each beat


def chart(style: str, seed: int, bars: int = 24) -> Chart:
    """Random chords, one or two to a bar, played by MMA in that style and by FluidSynth."""
    rng = np.random.default_rng(seed)
    key, bpm, roots = rng.integers(12), int(rng.integers(92, 132)), list[int]()
    lines = [f"RndSeed {seed}", f"Tempo {bpm}", f"Groove {style}"]
    for _ in range(bars):
        chords = [_CHORDS[n] for n in rng.integers(len(_CHORDS), size=1 + (rng.random() < 0.15))]
        lines.append(" / ".join(_NAMES[(key + root) % 12] + kind for root, kind in chords))
        roots += [int(key + root) % 12 for root, _ in chords for _ in range(4 // len(chords))]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "song.mma").write_text("\n".join(lines) + "\n")
        subprocess.run(["mma", "song.mma"], cwd=folder, check=True, capture_output=True)
        audio = band.fluidsynth(Path(folder, "song.mid"), RATE)
    return Chart(audio[: round(len(roots) * 60 / bpm * RATE)], 60 / bpm, np.array(roots))


def mono(path: Path) -> Float32s:
    audio, rate = soundfile.read(path, dtype="float32", always_2d=True)
    return np.asarray(soxr.resample(audio.mean(axis=1), rate, RATE))


def semitones(audio: Float32s) -> Float32s:
    """(frames, notes): librosa's constant-Q magnitudes."""
    return np.asarray(
        np.abs(librosa.cqt(audio, sr=RATE, hop_length=_HOP, fmin=65.406, n_bins=72)).T
    )


class Places:
    """Judges places in a guide by its constant-Q spectrogram, which `follow` doesn't use."""

    def __init__(self, guide: Float32s) -> None:
        self.notes = semitones(guide)
        self._padded = np.pad(
            self.notes - self.notes.mean(axis=0), ((2 * _AROUND, 4 * _AROUND), (0, 0))
        )
        self._levels = np.linalg.norm(self.notes, axis=1)

    def is_played(self, seconds: Float64s) -> Bools:
        """Not in a rest."""
        levels = self._levels.take(self.frames(seconds), mode="clip")
        return np.asarray(levels > 0.03 * np.quantile(self._levels, 0.9))

    def frames(self, seconds: Float64s) -> Int64s:
        return np.rint(seconds * RATE / _HOP).astype(np.int64).clip(0, len(self.notes) - 1)

    def are_alike(self, played: Float64s, right: Float64s) -> Bools:
        """Within 70 ms of the right place, or of one that correlates by 0.9 over two seconds."""
        pairs = zip(self.frames(played), self.frames(right), strict=True)
        return np.array([abs(a - b) <= _NEAR_FRAMES or self._repeats(a, b) for a, b in pairs])

    def _repeats(self, played: int, right: int) -> bool:
        def around(frame: int) -> Float32s:
            return self._padded[frame + _AROUND : frame + 3 * _AROUND].ravel()

        x, near = around(right), range(played - _NEAR_FRAMES, played + _NEAR_FRAMES + 1)
        return any(x @ y > _REPEAT * np.sqrt((x @ x) * (y @ y)) for y in map(around, near))
