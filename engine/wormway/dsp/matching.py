"""How well the waveforms at two places in a source agree."""

import math

import numpy as np

from wormway.dsp.source import Source, attacks_around, length
from wormway.dsp.vectors import dot
from wormway.native.compiler import inner_loop, kernel, shared_kernel
from wormway.native.instructions import square_root
from wormway.native.lanes import (
    LANES,
    Lanes,
    at_least,
    counting,
    each,
    highest,
    lane_of,
    load,
    over_roots,
    running_totals,
    total,
)
from wormway_analysis.base.arrays import Float32s

REACH_SECONDS = 0.5 / 45  # half a period of the lowest tone that is brought into phase
_COARSE_SECONDS = 0.044
_FINE_SECONDS = 0.01
# The correlation that a match gives up for lying at the end of its reach; timing counts for more
# where there is a beat.
_PULL, _PULL_OF_A_BEAT = 0.04, 0.4
_SHORTEST = 8  # samples that are worth comparing
_UNRELATED = 2.0  # a mismatch
_CHANCE = 0.3  # a correlation that a search can find in noise
_FAINT = 1e-20
_ROUNDING = 1e-5  # of an energy, left over in a running sum that should have fallen to 0
_AT_ONCE = 3 * LANES  # places
_OUT_OF_REACH = 1e6  # from a score, for each sample


@shared_kernel
def best_landing(source: Source, leave: int, land: int) -> int:
    """The place near `land` whose waveform best matches the one at `leave`."""
    step, rate = source.decimation, source.sample_rate
    coarse_leave = leave // step
    coarse_land = coarse_leave + (land - leave + step // 2) // step
    reach, half = math.ceil(REACH_SECONDS * rate / step), int(_COARSE_SECONDS / 2 * rate / step)
    pull = _PULL_OF_A_BEAT if len(source.beats) > 0 else _PULL
    coarse = _best_match(source.guide, coarse_leave, coarse_land, reach, half, pull)
    # Over ± one step, which is also a whole period of any tone too high for the guide.
    near = land if coarse == coarse_land else leave + (coarse - coarse_leave) * step
    return _best_match(source.audio, leave, near, step, int(_FINE_SECONDS / 2 * rate), 1e-4)


@kernel
def audition(source: Source, leave: float, land: float) -> float:
    """From 0 to 1: how well the two sides of a seam would agree, once aligned."""
    landing = best_landing(source, round(leave), round(land))
    return 1 / (1 + mismatch(source, round(leave), landing))


@kernel
def are_related(source: Source, leave: float, land: float) -> bool:
    """Whether the two sides of a seam share a tone, at whatever level."""
    half = int(source.window / 2)
    a, b = round(leave) - half, best_landing(source, round(leave), round(land)) - half
    most = 0.0
    for channel in range(len(source.audio)):
        most = max(most, correlation(source, channel, a, b, 2 * half))
    return most > _CHANCE


@shared_kernel
def mismatch(source: Source, leave: int, land: int) -> float:
    """0 for equal waveforms, 2 for unrelated ones, and more if their levels differ too.

    A fade ends before an attack, so one just after the landing only helps to hide the seam.
    """
    half = int(source.window / 2)
    before = max(min(half, leave, land), 0)
    attack = attacks_around(source, land - 1.0)[1]
    after = int(min(half, length(source) - max(leave, land), attack - land))
    if before + after < _SHORTEST or min(leave, land) < 0:
        return _UNRELATED
    leaving = landing = cross = hiding = 0.0
    for channel in range(len(source.audio)):
        samples = source.audio[channel]
        x, y = samples[leave - before : leave + after], samples[land - before : land + after]
        leaving, landing, cross = leaving + dot(x, x), landing + dot(y, y), cross + dot(x, y)
        if attack < land + half:
            struck = samples[int(attack) : land + half]
            hiding += dot(struck, struck)
    return max(leaving + landing - 2 * cross, 0.0) / (
        square_root(leaving * landing) + hiding + _FAINT
    )


@inner_loop
def correlation(source: Source, channel: int, a: int, b: int, count: int) -> float:
    """Of the `count` samples from `a` with those from `b`, as far as both lie in the source."""
    first = max(0, -min(a, b))
    last = min(count, length(source) - max(a, b))
    if last - first < _SHORTEST:
        return 1.0
    samples, xx, yy, xy = source.audio[channel], each(0), each(0), each(0)
    for i in range(first, last - 2 * LANES + 1, 2 * LANES):
        x, y = load(samples, a + i), load(samples, b + i)
        u, v = load(samples, a + i + LANES), load(samples, b + i + LANES)
        xx, yy, xy = xx + (x * x + u * u), yy + (y * y + v * v), xy + (x * y + u * v)
    energy = float(total(xx)) * total(yy)
    return total(xy) / square_root(energy) if energy > _FAINT * _FAINT else 1.0


@inner_loop
def _best_match(audio: Float32s, fixed: int, near: int, reach: int, half: int, pull: float) -> int:
    """The best place within `reach` of `near`. All channels share it, so the image holds."""
    end = audio.shape[1] - _AT_ONCE  # the last of the places may reach past `high`
    low, high = max(near - reach, 0), min(near + reach, end - 1)
    # Beside an edge, the comparison slides inwards.
    before = min(2 * half - min(half, end - max(fixed, high)), min(fixed, low))
    size = (before + min(2 * half - before, end - max(fixed, high) - 1)) // LANES * LANES
    if size < _SHORTEST or low > high:
        return near
    fixed_energy = energy = 0.0
    for channel in range(len(audio)):
        x, y = audio[channel, fixed - before :][:size], audio[channel, low - before :][:size]
        fixed_energy, energy = fixed_energy + dot(x, x), energy + dot(y, y)
    floor, scale = each(_FAINT + _ROUNDING * energy), 1 / square_root(max(fixed_energy, _FAINT))
    best, best_score = near, -math.inf
    for first in range(low, high + 1, _AT_ONCE):
        crosses, second, third = _crosses(audio, fixed - before, first - before, size)
        for index in range(min(_AT_ONCE // LANES, (high - first) // LANES + 1)):
            place, gains = first + index * LANES, each(0)
            for channel in range(len(audio)):
                leaving, coming = (
                    load(audio[channel], place - before),
                    load(audio[channel], place - before + size),
                )
                gains += coming * coming - leaving * leaving
            energies = at_least(energy + running_totals(gains) - gains, floor)
            away, energy = counting(place - near) * (1 / reach), energy + total(gains)
            scores = over_roots(crosses * scale, energies) - pull * away * away
            scores -= _OUT_OF_REACH * at_least(counting(place - high), each(0))
            crosses, second = second, third
            if highest(scores) > best_score:
                best_score = highest(scores)
                best = place + lane_of(scores, best_score)
    return best


@inner_loop
def _crosses(audio: Float32s, fixed: int, first: int, size: int) -> tuple[Lanes, Lanes, Lanes]:
    """The products of one stretch with those from `_AT_ONCE` places in a row.

    Going by every eighth sample, each vector that is loaded serves three times. Two such runs go
    side by side, so that no sum waits for its last addition.
    """
    a = b = c = d = e = f = each(0)
    for channel in range(len(audio)):
        samples = audio[channel]
        for at in range(0, LANES, 2):
            x0, x1 = load(samples, first + at), load(samples, first + at + LANES)
            y0, y1 = load(samples, first + at + 1), load(samples, first + at + 1 + LANES)
            for i in range(at, size, LANES):
                x2, y2 = (
                    load(samples, first + i + 2 * LANES),
                    load(samples, first + i + 1 + 2 * LANES),
                )
                x, y = each(samples[np.uint64(fixed + i)]), each(samples[np.uint64(fixed + i + 1)])
                a, b, c = a + x * x0, b + x * x1, c + x * x2
                d, e, f = d + y * y0, e + y * y1, f + y * y2
                x0, x1, y0, y1 = x1, x2, y1, y2
    return a + d, b + e, c + f
