"""What the beat network hears: a log spectrogram, and how its notes change."""

import numpy as np
import scipy.fft
import soxr
from scipy import ndimage

from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.parallel import chunks, on_all_cores

RATE, WINDOW, HOP = 22050, 1536, 441
FRAME_RATE = RATE // HOP
BANDS = 80
CHANGE_FRAMES = (6, 20, 56)  # on each side of a change: about a note, a beat and a bar
CHANGE_GROUPS = 10
CHUNK_FRAMES = 1024

LINEAR_BANDS = 15  # a bin each, up to where bins are a semitone apart
_FIRST_BIN = 2  # a Hann window keeps a DC offset below this
_KNEE = 100  # the logarithm begins 40 dB under the loud moments


def band_magnitudes(mono: Float32s, sample_rate: int) -> Float32s:
    """(frames, BANDS). Frame `i` is centred on `i / FRAME_RATE` seconds."""
    samples = soxr.resample(mono, sample_rate, RATE, "MQ") if sample_rate != RATE else mono
    padded = np.pad(samples, WINDOW // 2, constant_values=samples.mean() if len(samples) else 0)
    frames = np.lib.stride_tricks.sliding_window_view(padded, WINDOW)[::HOP]
    taper, filters = np.hanning(WINDOW + 1)[:-1].astype(np.float32), _filters()
    magnitudes = np.empty((len(frames), BANDS), np.float32)

    def fill(chunk: slice) -> None:
        magnitudes[chunk] = np.abs(scipy.fft.rfft(frames[chunk] * taper)) @ filters

    on_all_cores(fill, chunks(len(frames), CHUNK_FRAMES))
    return magnitudes


def log_bands(magnitudes: Float32s) -> Float32s:
    """The same at any gain."""
    loudest = magnitudes.max(axis=1)
    scale = max(float(np.quantile(loudest, 0.9)), 0.03 * float(loudest.max()), 1e-20)
    return np.asarray(np.log1p(magnitudes * np.float32(_KNEE / scale)))


def note_changes(bands: Float32s) -> Float32s:
    """How the spectral peaks after each frame differ from those before, by register and span."""
    peaks = np.maximum(bands - ndimage.uniform_filter1d(bands, 5, axis=1), 0)
    edge = max(CHANGE_FRAMES)
    totals = np.cumsum(np.pad(peaks, ((edge + 1, edge), (0, 0))), axis=0, dtype=np.float32)
    changes = []
    for span in CHANGE_FRAMES:
        before, now, after = (totals[edge + n : edge + n + len(bands)] for n in (-span, 0, span))
        steps = np.abs(after - 2 * now + before) / span
        changes.append(steps @ np.eye(CHANGE_GROUPS, dtype=np.float32).repeat(8, axis=0))
    return np.hstack(changes)


def _filters() -> Float32s:
    """Triangles, as (bins, BANDS)."""
    last_linear = _FIRST_BIN + LINEAR_BANDS
    semitones = last_linear * 2 ** (np.arange(BANDS - LINEAR_BANDS + 1) / 12)
    centres = np.r_[_FIRST_BIN - 1 : last_linear, semitones]
    bins = np.arange(WINDOW // 2 + 1)
    rows = [np.interp(bins, centres[band : band + 3], [0, 1, 0]) for band in range(BANDS)]
    return np.array([row / row.sum() ** 0.5 for row in rows], np.float32).T
