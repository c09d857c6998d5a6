"""How well the waveforms at two places in a source agree."""

import math

from wormway.dsp.source import Source, attacks_around, length
from wormway.dsp.vectors import dot
from wormway.native.compiler import kernel, shared_kernel
from wormway.native.instructions import square_root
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
_VECTORS = 32  # samples that an inner loop takes at a time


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


@kernel
def correlation(source: Source, channel: int, a: int, b: int, count: int) -> float:
    """Of the `count` samples from `a` with those from `b`, as far as both lie in the source."""
    first = max(0, -min(a, b))
    last = min(count, length(source) - max(a, b))
    if last - first < _SHORTEST:
        return 1.0
    last = first + _in_whole_vectors(last - first)
    x, y = source.audio[channel, a + first : a + last], source.audio[channel, b + first : b + last]
    energy = dot(x, x) * dot(y, y)
    return dot(x, y) / square_root(energy) if energy > _FAINT * _FAINT else 1.0


@kernel
def _best_match(audio: Float32s, fixed: int, near: int, reach: int, half: int, pull: float) -> int:
    """The best place within `reach` of `near`. All channels share it, so the image holds."""
    total = audio.shape[1]
    low, high = max(near - reach, 0), min(near + reach, total - 1)
    # Beside an edge, the comparison slides inwards.
    before = min(2 * half - min(half, total - max(fixed, high)), min(fixed, low))
    size = _in_whole_vectors(before + min(2 * half - before, total - max(fixed, high) - 1))
    if size < _SHORTEST or low > high:
        return near
    fixed_energy = energy = 0.0
    for channel in range(len(audio)):
        x, y = audio[channel, fixed - before :][:size], audio[channel, low - before :][:size]
        fixed_energy, energy = fixed_energy + dot(x, x), energy + dot(y, y)
    floor = _FAINT + _ROUNDING * energy
    best, best_score = near, -math.inf
    for place in range(low, high + 1):
        cross, scale = 0.0, square_root(max(energy, floor) * max(fixed_energy, _FAINT))
        for channel in range(len(audio)):
            x, y = audio[channel, fixed - before :][:size], audio[channel, place - before :]
            cross += dot(x, y)
            energy += y[size] * y[size] - y[0] * y[0]
        away = (place - near) / reach
        score = cross / scale - pull * away * away
        if score > best_score:
            best, best_score = place, score
    return best


@kernel
def _in_whole_vectors(count: int) -> int:
    """What is left over after the vectors would cost as much as they do."""
    return count - count % _VECTORS if count > _VECTORS else count
