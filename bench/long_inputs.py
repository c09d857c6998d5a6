"""Long sources made from the shared recordings, in which nothing repeats exactly."""

import numpy as np
import soundfile
import soxr

from bench.table import RECORDINGS
from wormway_analysis.base.arrays import Float32s

SAMPLE_RATE = 44100
LAYERS = 2
MAX_PIECE_SECONDS = 20
MAX_OCTAVES = 0.5


def long_input(seconds: float, seed: int = 0) -> Float32s:
    """Stereo audio: layers of excerpts laid end to end, each at its own speed, gain and pan."""
    random = np.random.default_rng(seed)
    paths = sorted(path for path in RECORDINGS.iterdir() if path.suffix != ".md")
    recordings = [soundfile.read(path, dtype="float32", always_2d=True) for path in paths]
    audio = np.zeros((2, round(seconds * SAMPLE_RATE)), np.float32)
    for _ in range(LAYERS):
        filled = 0
        while filled < audio.shape[1]:
            recording, sample_rate = recordings[random.integers(len(recordings))]
            piece = _excerpt(recording, sample_rate, random)
            span = audio[:, filled : filled + piece.shape[1]]
            span += piece[:, : span.shape[1]]
            filled += piece.shape[1]
    return audio


def _excerpt(recording: Float32s, sample_rate: int, random: np.random.Generator) -> Float32s:
    length = min(len(recording), MAX_PIECE_SECONDS * sample_rate)
    start = random.integers(len(recording) - length + 1)
    speed = 2 ** random.uniform(-MAX_OCTAVES, MAX_OCTAVES)
    piece = soxr.resample(recording[start : start + length], sample_rate * speed, SAMPLE_RATE).T
    gains = random.uniform(0.2, 1, (2, 1)) / (LAYERS * np.abs(piece).max())
    stereo: Float32s = (gains * piece).astype(np.float32)
    return stereo
