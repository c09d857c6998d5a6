"""DC offsets. One is silent until the sound is cut or faded, and then it thumps.

A mean would not do: a kick has one, and taking it away would put an offset in the kick's tail.
So an offset is a level that the sound keeps to. Audio that has none keeps every sample.
"""

import functools
import itertools
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from wormway_analysis.base.arrays import Bools, Float32s, Float64s

_HOP_SECONDS = 0.05
_HOPS_IN_A_WINDOW = 4
_FEWEST_HOPS = 16  # a short sound has shorter ones
_LONG_HOPS = 61  # a level that lasts so long is an offset, even if the rest has none
_SHORT_HOPS = 9  # an offset that changes is followed over so many
_STEP_SECONDS, _STEPS_IN_A_SWING = 0.01, 7  # together, longer than a period of any tone
_REST_SECONDS = 0.001
_LEAST_SHARE = 0.01  # of the sound's RMS
_STEADY = 4  # times the spread of the levels, if they are few
_AT_ONCE = 1 << 18


@dataclass(frozen=True)
class _Offset:
    """Of one channel: its level at some places. Digital silence has none."""

    places: Float64s
    levels: Float64s
    hop: int
    is_sounding: Bools  # for each hop


def without_offsets(audio: Float32s, sample_rate: int, starts: Sequence[int] = (0,)) -> Float32s:
    """Of the recordings that begin at `starts`. Where none has an offset, the same array."""
    if any(_offset_of(samples, sample_rate) for samples in _each(audio, starts)):
        remove_offsets(audio := audio.copy(), sample_rate, starts)
    return audio


def remove_offsets(audio: Float32s, sample_rate: int, starts: Sequence[int] = (0,)) -> None:
    """In place, from each channel of each recording."""
    for samples in _each(audio, starts):
        if offset := _offset_of(samples, sample_rate):
            for first, end in _sounding_stretches(samples, offset):
                _take_away(samples[first:end], offset.places - first, offset.levels, sample_rate)


class OffsetFollower:
    """Takes the offset from audio that comes in pieces."""

    def __init__(self, sample_rate: int) -> None:
        self._rate, self._memory = sample_rate, round(_LONG_HOPS * _HOP_SECONDS * sample_rate)
        self._heard: Float32s | None = None
        self._levels: Float32s | None = None

    def without_offset(self, audio: Float32s, is_new_take: bool) -> Float32s:
        if is_new_take:
            self._heard = self._levels = None
        if audio.shape[1] >= self._memory and self._heard is None:
            self._heard, audio = audio[:, -self._memory :].copy(), audio.copy()
            remove_offsets(audio, self._rate)
            self._levels = self._heard[:, -1] - audio[:, -1]
            return audio
        heard = audio if self._heard is None else np.hstack([self._heard, audio])
        offsets = (_offset_of(samples, self._rate) for samples in heard)
        levels = np.array([each.levels[-1] if each else 0 for each in offsets], np.float32)
        latest = heard[:, -round(_STEPS_IN_A_SWING * _STEP_SECONDS * self._rate) :]
        levels = np.clip(levels, latest.min(axis=1), latest.max(axis=1)) * (levels != 0)
        before = levels if self._levels is None else self._levels
        self._heard, self._levels = heard[:, -self._memory :].copy(), levels
        return audio - np.linspace(before, levels, audio.shape[1], axis=1, dtype=np.float32)


def _take_away(samples: Float32s, places: Float64s, levels: Float64s, sample_rate: int) -> None:
    """A fade that was made on the file took the offset down with it, so that is left alone."""
    step = round(_STEP_SECONDS * sample_rate)
    starts = np.arange(0, len(samples), step)
    lows, highs = (
        pick.reduce(_around(pick.reduceat(samples, starts), _STEPS_IN_A_SWING), axis=1)
        for pick in (np.minimum, np.maximum)
    )
    knots = np.append(starts, len(samples) - 1)
    curve = np.clip(np.interp(starts, places, levels), lows, highs)  # a sound swings about it
    curve = np.append(curve, curve[-1])
    for edge in (0, -1):
        curve[edge] *= abs(samples[edge]) > abs(curve[edge]) / 4
    if len(samples) > 2 * step:  # the last step may be too short to ramp over
        knots, curve = np.delete(knots, -2), np.delete(curve, -2)
    for at in range(0, len(samples), _AT_ONCE):
        part = samples[at : at + _AT_ONCE]
        part -= np.interp(np.arange(at, at + len(part)), knots, curve)


def _around(values: NDArray[Any], count: int) -> NDArray[Any]:
    return sliding_window_view(np.pad(values, count // 2, "edge"), count)


def _each(audio: Float32s, starts: Sequence[int]) -> Iterator[Float32s]:
    for start, end in itertools.pairwise([*starts, audio.shape[1]]):
        yield from audio[:, start:end]


def _offset_of(samples: Float32s, sample_rate: int) -> _Offset | None:
    hop = min(round(_HOP_SECONDS * sample_rate), len(samples) // _FEWEST_HOPS)
    if not hop:
        return None
    hops = samples[: len(samples) // hop * hop].reshape(-1, hop)
    powers = np.einsum("ij,ij->i", hops, hops) / hop
    is_sounding = powers > 0
    is_whole = np.convolve(~is_sounding, np.ones(_HOPS_IN_A_WINDOW), "valid") == 0
    if is_whole.sum() < _FEWEST_HOPS // 2:
        return None
    levels = _windowed_means(hops)[is_whole]
    places = hop * (np.flatnonzero(is_whole) + _HOPS_IN_A_WINDOW / 2)
    least = _LEAST_SHARE * np.sqrt(powers[is_sounding].mean())
    level = statistics.median(levels.tolist())  # there are often few, for which NumPy's is slow
    doubt = (
        _STEADY
        * statistics.median(np.abs(levels - level).tolist())
        * np.sqrt(_FEWEST_HOPS / len(levels))
    )
    drifts = _keeps_clear(levels - level, _LONG_HOPS, least)
    if not drifts and abs(level) <= max(least, doubt):
        rest = _rest_of_a_hit(samples, sample_rate)
        return _Offset(places[:1], np.array([rest]), hop, is_sounding) if rest else None
    if drifts or _keeps_clear(levels - level, _SHORT_HOPS, max(least, abs(level) / 4)):
        return _Offset(places, np.median(_around(levels, _SHORT_HOPS), axis=1), hop, is_sounding)
    return _Offset(places[:1], np.array([level]), hop, is_sounding)


def _windowed_means(hops: Float32s) -> Float64s:
    """Under Hann windows that overlap, so that little of a low tone gets in."""
    parts = hops @ _window(hops.shape[1])
    count = len(hops) - _HOPS_IN_A_WINDOW + 1
    means: Float64s = np.sum([part[n : n + count] for n, part in enumerate(parts.T)], 0, np.float64)
    return means


@functools.lru_cache(8)
def _window(hop: int) -> Float32s:
    window = np.hanning(_HOPS_IN_A_WINDOW * hop + 2)[1:-1]
    return np.asarray(window / window.sum(), np.float32).reshape(_HOPS_IN_A_WINDOW, -1).T


def _keeps_clear(levels: Float64s, hops: int, margin: float) -> bool:
    """Whether they anywhere stay to one side of 0 for so long. Rumble never does."""
    if len(levels) <= 2 * hops:
        return False
    sides = (
        np.convolve(side, np.ones(hops), "valid") for side in (levels > margin, levels < -margin)
    )
    return any(counts.max() >= 0.9 * hops for counts in sides)


def _rest_of_a_hit(samples: Float32s, sample_rate: int) -> float:
    """A sound too short to keep to any level still starts from its offset, and ends on it."""
    tail = samples[-round(_REST_SECONDS * sample_rate) :]
    level, size = float(tail.mean()), float(samples[:sample_rate].std())
    is_at_rest = max(tail.std(), abs(samples[0] - level)) < abs(level) / 4
    is_a_hit = len(samples) < sample_rate and _LEAST_SHARE * size < abs(level) < size / 2
    return level if is_at_rest and is_a_hit else 0.0


def _sounding_stretches(samples: Float32s, offset: _Offset) -> Iterator[tuple[int, int]]:
    """To the sample, since an editor that pads with silence leaves a step there."""
    hop, count = offset.hop, len(offset.is_sounding)
    edges = np.flatnonzero(np.diff(offset.is_sounding, prepend=False, append=False))
    for first, end in edges.reshape(-1, 2).tolist():
        start, stop = first * hop, len(samples) if end == count else end * hop
        if first:
            start += int(np.argmax(samples[start : start + hop] != 0))
        if end < count:
            stop -= int(np.argmax(samples[stop - hop : stop][::-1] != 0))
        yield start, stop
