"""Placing the beats: on a regular grid, or one by one along a drifting tempo."""

import numpy as np
from scipy import ndimage

from wormway_analysis.arrays import Float32s, Float64s, Int64s
from wormway_analysis.jit import compiled
from wormway_analysis.rhythm.attacks import Attacks
from wormway_analysis.rhythm.flux import Flux
from wormway_analysis.rhythm.grid import Grid
from wormway_analysis.rhythm.tempo import Tempo

REGISTER_WEIGHTS = np.array([3.0, 1.5, 0.6, 0.25], np.float32)  # the bass marks the beat
PHASES = 96
SNAP_BEATS = 1 / 12
OFFBEAT_WEIGHT = 0.3  # a beat has support halfway to the next, and a swung note has none
OPENING_BONUS = 1.2  # music tends to begin on a beat
STIFFNESS = 150.0  # the cost, in typical accents, of a beat's squared relative stretch
MAX_STRETCH = 1.3
DYNAMICS_SECONDS = 6.0


def regular_beats(attacks: Attacks, period: float, samples: int) -> Grid:
    """The grid of this period that falls on the strongest accents."""
    if not len(attacks.samples):
        return Grid.regular(period, 0, samples)
    places = attacks.flux.places
    phases = np.rint(places / period * PHASES).astype(np.int64) % PHASES
    sums = np.bincount(phases, _accents(attacks.flux), PHASES)
    means = ndimage.gaussian_filter1d(sums, 2, mode="wrap") / ndimage.gaussian_filter1d(
        np.bincount(phases, minlength=PHASES) + 1e-9, 2, mode="wrap"
    )
    means += OFFBEAT_WEIGHT * np.roll(means, PHASES // 2)
    from_opening = (np.arange(PHASES) / PHASES - attacks.samples[0] / period + 0.5) % 1 - 0.5
    means[np.abs(from_opening) < SNAP_BEATS] *= OPENING_BONUS
    rough = Grid.regular(period, float(means.argmax()) / PHASES * period, samples)
    misses = attacks.misses(rough.times)
    misses = misses[np.abs(misses) < SNAP_BEATS * period]
    return Grid.regular(period, rough.times[0] + (np.median(misses) if len(misses) else 0), samples)


def tracked_beats(attacks: Attacks, tempo: Tempo, sample_rate: int, samples: int) -> Grid:
    """Beats that follow the tempo, each on its attack where it has one."""
    flux = attacks.flux
    strengths = ndimage.gaussian_filter1d(_accents(flux), 2)
    span = round(DYNAMICS_SECONDS * sample_rate / flux.hop)
    typical = ndimage.uniform_filter1d(ndimage.maximum_filter1d(strengths, span // 8), span)
    strengths /= np.maximum(typical, 0.05 * typical.max())
    periods = np.interp(flux.places, tempo.places, tempo.periods) / flux.hop
    beats = flux.places[_best_chain(strengths, periods)]
    period = float(np.median(tempo.periods))
    misses = attacks.misses(beats)
    struck = np.abs(misses) < SNAP_BEATS * period
    if struck.sum() < 2:
        return regular_beats(attacks, period, samples)
    return Grid.through(beats + np.interp(beats, beats[struck], misses[struck]), samples)


def _accents(flux: Flux) -> Float32s:
    """How strongly each frame of the flux suggests a beat."""
    return flux.registers @ REGISTER_WEIGHTS


def _best_chain(strengths: Float32s, periods: Float64s) -> Int64s:
    """The frames, about a period apart, that gather the most strength."""
    totals, previous = strengths.astype(np.float64), np.full(len(strengths), -1)
    _link_chains(periods, totals, previous)
    closing = max(0, len(totals) - round(periods[-1]))
    chain = [closing + int(totals[closing:].argmax())]
    while previous[chain[-1]] >= 0:
        chain.append(previous[chain[-1]])
    return np.array(chain[::-1])


@compiled(fastmath=True)
def _link_chains(periods: Float64s, totals: Float64s, previous: Int64s) -> None:
    """Dynamic programming: add to each frame the best chain of beats that can lead to it."""
    for frame in range(len(totals)):
        period = periods[frame]
        best = 0.0 if frame < period else -1e30  # a chain begins within the first beat
        for gap in range(int(period / MAX_STRETCH), min(int(period * MAX_STRETCH), frame) + 1):
            total = totals[frame - gap] - STIFFNESS * (gap / period - 1) ** 2
            if total > best:
                best, previous[frame] = total, frame - gap
        totals[frame] += best
