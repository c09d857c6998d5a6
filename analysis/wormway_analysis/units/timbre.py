"""The curves of loudness and timbre: all that one short spectrum of each frame can tell."""

from collections.abc import Callable

import numpy as np

from wormway_analysis.base.arrays import Float32s, Float64s, Int64s
from wormway_analysis.base.jit import compiled
from wormway_analysis.frames.parallel import on_all_cores
from wormway_analysis.snapshot.schema import SILENCE_DB
from wormway_analysis.units.bands import Bands
from wormway_analysis.units.framing import (
    HOPS_PER_WINDOW,
    add_powers,
    frame_chunks,
    tapered_frames,
)
from wormway_analysis.units.shape import FLUX_LAG, spectral_shapes

MAX_FREQ = 22050  # ultrasound would sway the centroid, and tell nothing of what is heard


def timbre_curves(
    audio: Float32s, sample_rate: int, hop: int, report: Callable[[float], None]
) -> dict[str, Float32s]:
    """The curves of `Descriptors` by name, but for the fundamental and the chroma."""
    window, count = HOPS_PER_WINDOW * hop, -(-audio.shape[1] // hop)
    bins = min(window // 2, MAX_FREQ * window // sample_rate) + 1
    bands = Bands(sample_rate, window, bins)

    def describe(chunk: slice) -> dict[str, Float32s]:
        centres = hop * np.arange(chunk.start - FLUX_LAG, chunk.stop)
        powers, levels, crossings = _listen(audio, centres, window, bins)
        return {
            "loudness": decibels(levels[FLUX_LAG:]),
            "zero_crossings": crossings[FLUX_LAG:],
            **spectral_shapes(np.sqrt(powers), sample_rate / window),
            **bands.describe(powers[FLUX_LAG:]),
        }

    curves = {
        name: np.empty((count, *first.shape[1:]), np.float32)
        for name, first in describe(slice(0, 1)).items()
    }

    def fill(chunk: slice) -> None:
        for name, values in describe(chunk).items():
            curves[name][chunk] = values

    on_all_cores(fill, frame_chunks(count, window), report)
    return curves


def decibels(powers: Float32s | Float64s) -> Float32s:
    """In dBFS, and SILENCE_DB at least."""
    levels = 10 * np.log10(np.maximum(powers, 10 ** (SILENCE_DB / 10 - 1)))
    return np.asarray(np.maximum(levels, SILENCE_DB), np.float32)  # log10 differs between CPUs


def _listen(
    audio: Float32s, centres: Int64s, window: int, bins: int
) -> tuple[Float32s, Float32s, Float32s]:
    """Each frame's power spectrum, power, and rate of zero crossings."""
    powers = np.zeros((len(centres), bins), np.float32)
    totals, crossings = np.zeros((2, len(centres)), np.float32)
    for frames in tapered_frames(audio, centres, window):
        add_powers(powers, frames, window, share=1 / len(audio))
        levels = np.vecdot(frames, frames)
        totals += levels
        # By power, or the hiss of an unused channel would count as much as the sound.
        crossings += levels * _sign_changes(frames)
    starts = centres - window // 2
    lengths = np.minimum(starts + window, audio.shape[1]) - np.maximum(starts, 0)
    crossings /= np.maximum(totals * lengths, 1e-30)
    totals /= len(audio)
    return powers, totals, crossings


@compiled(allocates=True)
def _sign_changes(frames: Float32s) -> Float32s:
    counts = np.empty(len(frames), np.float32)
    for row in range(len(frames)):
        earlier, later = frames[row, 1:-1], frames[row, 2:]  # the taper makes the first sample 0
        count = 0
        for i in range(len(later)):
            count += (earlier[i] < 0) != (later[i] < 0)
        counts[row] = count
    return counts
