"""Band-limited reading at any rate, from a bank of windowed-sinc filters."""

import functools
import math

import numpy as np

from wormway.dsp.source import Source, fetch
from wormway.native.buffers import silence
from wormway.native.compiler import inner_loop, kernel
from wormway.native.hints import FixedVector, Matrix
from wormway.native.lanes import LANES, Lanes, each, load, total
from wormway.native.structs import Struct
from wormway.spec.limits import MAX_TRANSPOSE, QUANTUM
from wormway_analysis.base.arrays import Float32s, Int64s

MAX_RATE = 2 ** (MAX_TRANSPOSE / 12)  # of reading, that there are full filters for
HIGHEST_RATE = MAX_RATE**2  # up to here they have no more taps, so they are less steep

_TAPS = 64  # at the source's own pitch; a faster reading needs more in proportion
_PHASES = 64  # fractions of a sample that have a filter; those between are interpolated
_KAISER_BETA = 8.5  # about 85 dB
_CUTOFF = 0.915  # of the new Nyquist frequency, which puts the whole transition below it
_BANDS_PER_OCTAVE = 12
_BANDS = round(math.log2(HIGHEST_RATE)) * _BANDS_PER_OCTAVE + 1


LONGEST_WINDOW = LANES * (math.ceil((QUANTUM * 2 * HIGHEST_RATE + _TAPS * MAX_RATE) / LANES) + 1)


class Resampler(Struct):
    """It turns a `window` of samples into a quantum, at the rate that it was last tuned to."""

    filters: FixedVector[np.float32]  # one for each phase of each band, end to end
    origins: FixedVector[np.int64]  # of each band's
    window: Matrix[np.float32]  # a row for each channel
    rate: float = 0.0
    origin: int = 0
    taps: int = 0
    before: int = 0  # samples of the window that come before the whole part of its place
    size: int = 0  # that it reads of the window, in whole vectors


def new_resampler(channels: int) -> Resampler:
    return Resampler(*_filter_bank(), silence(channels, LONGEST_WINDOW))


@kernel
def tune_resampler(resampler: Resampler, rate: float) -> None:
    if rate != resampler.rate:
        band = min(max(math.ceil(math.log2(rate) * _BANDS_PER_OCTAVE - 1e-6), 0), _BANDS - 1)
        resampler.rate, resampler.origin, resampler.taps = (
            rate,
            resampler.origins[band],
            _taps(band),
        )
        resampler.before = resampler.taps // 2 - 1
        resampler.size = LANES * math.ceil((QUANTUM * rate + resampler.taps + 1) / LANES)


@kernel
def read(resampler: Resampler, source: Source, place: float, rate: float, out: Float32s) -> None:
    """A quantum of each channel from `place`. At the source's own pitch, they are its own."""
    whole = math.floor(place)
    if rate == 1.0 and whole == place:
        for channel in range(len(out)):
            fetch(source, channel, whole, out[channel, :QUANTUM])
        return
    tune_resampler(resampler, rate)
    for channel in range(len(out)):
        fetch(
            source, channel, whole - resampler.before, resampler.window[channel, : resampler.size]
        )
    resample_window(resampler, place - whole, out)


@inner_loop
def resample_window(resampler: Resampler, fraction: float, out: Float32s) -> None:
    """Two channels at a time, which share the work of making each sample's filter."""
    filters, taps, rate = resampler.filters, resampler.taps, resampler.rate
    for first in range(0, len(out), 2):
        second = min(first + 1, len(out) - 1)
        xs, ys = resampler.window[first], resampler.window[second]
        for i in range(QUANTUM):
            phases = (fraction + i * rate) * _PHASES
            at, share = int(phases) // _PHASES, each(phases - int(phases))
            row, x, y = resampler.origin + int(phases) % _PHASES * taps, each(0), each(0)
            for tap in range(0, taps, 2 * LANES):
                a = _between(filters, row + tap, taps, share)
                b = _between(filters, row + tap + LANES, taps, share)
                x += a * load(xs, at + tap) + b * load(xs, at + tap + LANES)
                y += a * load(ys, at + tap) + b * load(ys, at + tap + LANES)
            out[first, i], out[second, i] = total(x), total(y)


@inner_loop
def _between(filters: Float32s, first: int, gap: int, share: Lanes) -> Lanes:
    return load(filters, first) + share * (load(filters, first + gap) - load(filters, first))


@kernel
def _taps(band: int) -> int:
    """Rounded up to whole vectors."""
    return 16 * math.ceil(_TAPS * min(math.pow(2.0, band / _BANDS_PER_OCTAVE), MAX_RATE) / 16)


@functools.cache
def _filter_bank() -> tuple[Float32s, Int64s]:
    origins = np.cumsum(
        [0, *((_PHASES + 1) * _taps(band) for band in range(_BANDS))], dtype=np.int64
    )
    bank = silence(origins[-1])
    window = np.kaiser(4097, _KAISER_BETA)
    fractions = np.linspace(0, 1, _PHASES + 1)[:, None]
    for band in range(_BANDS):
        taps, rate = _taps(band), 2 ** (band / _BANDS_PER_OCTAVE)
        cutoff = (_CUTOFF - (1 - _CUTOFF) * max(rate / MAX_RATE - 1, 0)) / rate
        lags = np.arange(taps) - (taps // 2 - 1) - fractions
        taper = np.interp(lags, np.linspace(-taps / 2, taps / 2, len(window)), window)
        bank[origins[band] : origins[band + 1]] = (cutoff * np.sinc(cutoff * lags) * taper).ravel()
    return bank, origins
