"""The curves of loudness and timbre: all that one short spectrum of each frame can tell."""

import functools
from collections.abc import Callable

import numpy as np
import scipy.fft

from wormway_analysis.base.arrays import Float32s, Float64s, Int64s
from wormway_analysis.base.jit import compiled, inlined
from wormway_analysis.base.parallel import frame_chunks, on_all_cores
from wormway_analysis.frames.spectrum import mel_filters
from wormway_analysis.snapshot.schema import SILENCE_DB
from wormway_analysis.snapshot.unit_axes import WIDTHS
from wormway_analysis.units.framing import HOPS_PER_WINDOW, add_powers, tapered_frames

MAX_FREQ = 22050  # ultrasound would sway the centroid, and tell nothing of what is heard

# Zwicker's critical bands, in Hz.
BARK_EDGES = (
    *(0, 100, 200, 300, 400, 510, 630, 770, 920, 1080, 1270, 1480, 1720),
    *(2000, 2320, 2700, 3150, 3700, 4400, 5300, 6400, 7700, 9500, 12000, 15500),
)
MEL_BANDS = 38
MEL_RANGE = (20.0, 16000.0)  # Hz
COEFFICIENTS = 12
BAND_FLOOR = 1e-8  # of the frame's strongest, so that a gain changes no coefficient
BIN_FLOOR = 1e-12
LEAST_POWER = 1e-20

ROLLOFF_SHARE = 0.85
FLUX_LAG = 2  # frames: half a window, so that an attack shows in the frames that follow it
LEAST_SUM = 1e-9  # of magnitudes; below it a frame is silent, and has no shape

SHAPES = ("centroid", "spread", "skewness", "kurtosis", "rolloff", "irregularity", "flux")


def timbre_curves(
    audio: Float32s, sample_rate: int, hop: int, report: Callable[[float], None]
) -> dict[str, Float32s]:
    """The curves of `Descriptors` by name, but for the fundamental and the chroma."""
    window, count = HOPS_PER_WINDOW * hop, -(-audio.shape[1] // hop)
    bins = min(window // 2, MAX_FREQ * window // sample_rate) + 1
    bands = _bands(sample_rate, window, bins)

    def describe(chunk: slice) -> dict[str, Float32s]:
        centres = hop * np.arange(chunk.start - FLUX_LAG, chunk.stop)
        powers, levels, crossings = _measure_frames(audio, centres, window, bins)
        return {
            "loudness": decibels(levels[FLUX_LAG:]),
            "zero_crossings": crossings[FLUX_LAG:],
            **spectral_shapes(np.sqrt(powers), sample_rate / window),
            **bands.describe(powers[FLUX_LAG:]),
        }

    names = (*SHAPES, "loudness", "zero_crossings", "bark", "bfcc", "mfcc", "cepstrum", "flatness")
    curves = {x: np.empty((count, WIDTHS[x]) if x in WIDTHS else count, np.float32) for x in names}

    def fill(chunk: slice) -> None:
        for name, values in describe(chunk).items():
            curves[name][chunk] = values

    on_all_cores(fill, frame_chunks(count, window), report)
    return curves


def decibels(powers: Float32s | Float64s) -> Float32s:
    """In dBFS, and SILENCE_DB at least."""
    levels = 10 * np.log10(np.maximum(powers, 10 ** (SILENCE_DB / 10 - 1)))
    return np.asarray(np.maximum(levels, SILENCE_DB), np.float32)  # log10 differs between CPUs


def _measure_frames(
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


class Bands:
    """Bark and Mel bands and cepstra, for power spectra of `bins` bins from `window` samples."""

    def __init__(self, sample_rate: int, window: int, bins: int) -> None:
        # A bin that straddles an edge is shared between the two bands.
        edges = np.array(BARK_EDGES) * window / sample_rate
        below_edges = np.clip(edges - (np.arange(bins)[:, None] - 0.5), 0, 1)
        below_edges[:, 0] = 0
        self._bark = np.diff(below_edges).astype(np.float32)
        self._barks_heard = int(self._bark.any(axis=0).sum())
        self._mel = mel_filters(sample_rate, window, MEL_BANDS, *MEL_RANGE)
        # The inverse transform of an even spectrum, at the first few quefrencies.
        angles = np.outer(np.linspace(0, np.pi, bins), np.arange(1, COEFFICIENTS + 1))
        self._cosines = (np.cos(angles) / (bins - 1)).astype(np.float32)
        self._cosines[[0, -1]] /= 2

    def describe(self, powers: Float32s) -> dict[str, Float32s]:
        bark, mel = powers @ self._bark, powers[:, : len(self._mel)] @ self._mel
        shares = _shares_of_strongest(powers, BIN_FLOOR)
        shares[:, 0] = shares[:, 1]  # a frame has no DC, and the logarithm of nothing is all noise
        logarithms = np.log(shares)
        return {
            "bark": bark,
            "bfcc": _cepstral_coefficients(bark[:, : self._barks_heard]),
            "mfcc": _cepstral_coefficients(mel),
            "cepstrum": logarithms @ self._cosines / 2,  # a magnitude is the root of a power
            "flatness": np.exp(logarithms.mean(axis=1)) / shares.mean(axis=1),
        }


_bands = functools.lru_cache(8)(Bands)


def _cepstral_coefficients(powers: Float32s) -> Float32s:
    decibels = 10 * np.log10(_shares_of_strongest(powers, BAND_FLOOR))
    coefficients: Float32s = scipy.fft.dct(decibels, norm="ortho")[:, 1 : COEFFICIENTS + 1]
    return coefficients


def _shares_of_strongest(powers: Float32s, floor: float) -> Float32s:
    """Digital silence comes out flat."""
    strongest = np.maximum(powers.max(axis=1, keepdims=True), LEAST_POWER)
    shares: Float32s = powers / strongest
    np.maximum(shares, np.maximum(floor, LEAST_POWER / strongest), out=shares)
    return shares


def spectral_shapes(magnitudes: Float32s, bin_width: float) -> dict[str, Float32s]:
    """Each of SHAPES, for the frames after the first FLUX_LAG."""
    table = np.zeros((len(SHAPES), len(magnitudes) - FLUX_LAG), np.float32)
    _measure(magnitudes, bin_width, table)
    return dict(zip(SHAPES, table, strict=True))


@compiled(fastmath=True, allocates=True)
def _measure(magnitudes: Float32s, bin_width: float, table: Float32s) -> None:
    bins = np.arange(magnitudes.shape[1]).astype(np.float32)
    for row in range(table.shape[1]):
        now, before = magnitudes[row + FLUX_LAG], magnitudes[row]
        total = moment = growth = np.float32(0)
        for i in range(len(now)):
            total += now[i]
            moment += now[i] * bins[i]
            growth += max(now[i] - before[i], np.float32(0))
        if total < LEAST_SUM:
            continue
        centroid = moment / total
        spread, skewness, kurtosis = _moments(now, bins, centroid, total)
        rolloff = _first_to_reach(now, ROLLOFF_SHARE * total)
        table[0, row], table[1, row] = centroid * bin_width, spread * bin_width
        table[2, row], table[3, row] = skewness, kurtosis
        table[4, row], table[5, row] = rolloff * bin_width, _irregularity(now)
        table[6, row] = growth / total


@inlined(fastmath=True)
def _moments(
    weights: Float32s, bins: Float32s, mean: np.float32, total: np.float32
) -> tuple[float, float, float]:
    """The standard deviation, the skewness and the excess kurtosis."""
    second = third = fourth = np.float32(0)
    for i in range(len(weights)):
        distance = bins[i] - mean
        term = weights[i] * distance * distance
        second += term
        third += term * distance
        fourth += term * distance * distance
    mass = float(total)
    variance = max(float(second) / mass, 1e-6)
    deviation = variance**0.5
    return deviation, float(third) / mass / deviation**3, float(fourth) / mass / variance**2 - 3


@inlined()
def _first_to_reach(magnitudes: Float32s, goal: np.float32) -> int:
    total = np.float32(0)
    for i in range(len(magnitudes)):
        total += magnitudes[i]
        if total >= goal:
            return i
    return len(magnitudes) - 1


@inlined(fastmath=True)
def _irregularity(magnitudes: Float32s) -> np.float32:
    """Jensen's: the squared steps from bin to bin, over the squared magnitudes."""
    lower, upper = magnitudes[:-1], magnitudes[1:]
    steps, squares = np.float32(0), magnitudes[0] ** 2
    for i in range(len(upper)):
        steps += (upper[i] - lower[i]) ** 2
        squares += upper[i] ** 2
    ratio: np.float32 = steps / squares
    return ratio
