"""Band-limited reading at any rate, from a bank of windowed-sinc filters."""

import functools
import math

import numpy as np

from wormway.dsp.source import Source, fetch
from wormway.native.buffers import silence
from wormway.native.compiler import inner_loop, kernel
from wormway.native.hints import FixedMatrix, Vector
from wormway.native.structs import Struct
from wormway.spec.limits import MAX_TRANSPOSE, QUANTUM
from wormway_analysis.base.arrays import Float32s

MAX_RATE = 2 ** (MAX_TRANSPOSE / 12)  # of reading, that there are full filters for
HIGHEST_RATE = MAX_RATE**2  # up to here they have no more taps, so they are less steep

_TAPS = 64  # at the source's own pitch; a faster reading needs more in proportion
_PHASES = 64  # fractions of a sample that have a filter; those between are interpolated
_KAISER_BETA = 8.5  # about 85 dB
_CUTOFF = 0.915  # of the new Nyquist frequency, which puts the whole transition below it
_BANDS_PER_OCTAVE = 12
_BANDS = round(math.log2(HIGHEST_RATE)) * _BANDS_PER_OCTAVE + 1


class Resampler(Struct):
    filters: FixedMatrix[np.float32]  # a row for each phase of each band, from column 0
    spare: Vector[np.float32]


def new_resampler() -> Resampler:
    longest = math.ceil(QUANTUM * 2 * HIGHEST_RATE + _TAPS * MAX_RATE) + 2
    return Resampler(_filter_bank(), silence(longest))


@kernel
def read(
    resampler: Resampler, source: Source, channel: int, place: float, rate: float, out: Float32s
) -> None:
    """A quantum of samples from `place`. At the source's own pitch, they are its own."""
    whole = math.floor(place)
    if rate == 1.0 and whole == place:
        fetch(source, channel, whole, out[:QUANTUM])
        return
    band = min(max(math.ceil(math.log2(rate) * _BANDS_PER_OCTAVE - 1e-6), 0), _BANDS - 1)
    taps = _taps(band)
    samples = resampler.spare[: math.ceil(QUANTUM * rate) + taps + 1]
    fetch(source, channel, whole - taps // 2 + 1, samples)
    for i in range(QUANTUM):
        phases = (place - whole + i * rate) * _PHASES
        offset, phase = int(phases) // _PHASES, int(phases) % _PHASES
        row = band * (_PHASES + 1) + phase
        early, late = resampler.filters[row], resampler.filters[row + 1]
        out[i] = _filter(samples[offset : offset + taps], early, late, phases - int(phases))


@inner_loop
def _filter(samples: Float32s, early: Float32s, late: Float32s, share: float) -> float:
    total, late_share = np.float32(0), np.float32(share)
    for i in range(len(samples)):
        total += samples[i] * (early[i] + late_share * (late[i] - early[i]))
    return float(total)


@kernel
def _taps(band: int) -> int:
    """Rounded up to whole vectors."""
    return 32 * math.ceil(_TAPS * min(math.pow(2.0, band / _BANDS_PER_OCTAVE), MAX_RATE) / 32)


@functools.cache
def _filter_bank() -> Float32s:
    bank = np.zeros((_BANDS, _PHASES + 1, _taps(_BANDS - 1)), np.float32)
    window = np.kaiser(4097, _KAISER_BETA)
    fractions = np.linspace(0, 1, _PHASES + 1)[:, None]
    for band in range(_BANDS):
        taps, rate = _taps(band), 2 ** (band / _BANDS_PER_OCTAVE)
        cutoff = (_CUTOFF - (1 - _CUTOFF) * max(rate / MAX_RATE - 1, 0)) / rate
        lags = np.arange(taps) - (taps // 2 - 1) - fractions
        taper = np.interp(lags, np.linspace(-taps / 2, taps / 2, len(window)), window)
        bank[band, :, :taps] = cutoff * np.sinc(cutoff * lags) * taper
    return bank.reshape(-1, bank.shape[-1])
