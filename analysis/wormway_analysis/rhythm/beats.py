"""Placing the beats: on a regular grid, or one by one along a drifting tempo."""

import numpy as np
from scipy import ndimage

from wormway_analysis.base.arrays import Float32s
from wormway_analysis.rhythm.attacks import Attacks
from wormway_analysis.rhythm.chain import best_chain
from wormway_analysis.rhythm.flux import Flux
from wormway_analysis.rhythm.grid import Grid
from wormway_analysis.rhythm.tempo import Tempo

REGISTER_WEIGHTS = np.array([2.0, 2.0, 1.0, 0.25], np.float32)  # kick and snare mark the beat
PHASES = 96
SNAP_BEATS = 1 / 12
OFFBEAT_WEIGHT = 0.3  # a beat has support halfway to the next, and a swung note has none
OPENING_BONUS = 1.2  # music tends to begin on a beat
CHAIN_STRIDE = 2  # frames: near enough for beats that are then set on their attacks
DYNAMICS_SECONDS = 6.0


def regular_beats(attacks: Attacks, period: float, samples: int) -> Grid:
    """The grid of this period that falls on the strongest accents."""
    if not len(attacks.samples):
        return Grid.regular(period, 0, samples)
    places = attacks.flux.places
    phases = np.rint(places / period * PHASES).astype(np.int64) % PHASES
    # Squared, so that one strong hit on the beat outweighs several light ones off it.
    sums = np.bincount(phases, _accents(attacks.flux) ** 2, PHASES)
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
    places = flux.places[::CHAIN_STRIDE]
    periods = np.interp(places, tempo.places, tempo.periods) / (CHAIN_STRIDE * flux.hop)
    beats = places[best_chain(strengths[::CHAIN_STRIDE], periods)]
    period = float(np.median(tempo.periods))
    misses = attacks.misses(beats)
    struck = np.abs(misses) < SNAP_BEATS * period
    if struck.sum() < 2:
        return regular_beats(attacks, period, samples)
    return Grid.through(beats + np.interp(beats, beats[struck], misses[struck]), samples)


def _accents(flux: Flux) -> Float32s:
    """How strongly each frame of the flux suggests a beat."""
    return flux.registers @ REGISTER_WEIGHTS
