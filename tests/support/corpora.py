"""Sources whose every unit is known, and ways to tell which of them sound."""

import functools

import numpy as np

from tests.support import signals
from tests.support.rig import Rig
from tests.support.signals import RATE

UNIT = 0.25


def of_notes(frequencies, gains=None, **settings):
    """One unit for each: a sine that is struck, and dies away before the next."""
    time = np.arange(round(UNIT * RATE)) / RATE
    envelope = np.minimum(time / 0.001, 1) * np.exp(-time / 0.15) * np.minimum(time[::-1] / 0.01, 1)
    gains = np.ones(len(frequencies)) if gains is None else gains
    waves = np.sin(2 * np.pi * np.outer(frequencies, time)) * envelope * np.c_[gains]
    return signals.snapshot_of(
        0.3 * waves.ravel(), segment="uniform", unit_seconds=UNIT, **settings
    )


SCALE = 220 * 2 ** (np.random.default_rng(0).permutation(36) / 12)
GAINS = np.random.default_rng(1).permutation(np.geomspace(0.1, 1, 36))


@functools.cache
def scale():
    """Three octaves of semitones, in no order, each at a level of its own."""
    return of_notes(SCALE, GAINS)


KIT = (110, 900, 5000)


@functools.cache
def kit():
    """Three clusters, from the largest to the smallest."""
    pitches = np.repeat(KIT, (6, 5, 4))
    return of_notes(pitches, unit_clusters=3, cluster_by=("centroid",))


def play(source, seconds, **settings):
    """The output, and the events of its units."""
    rig = Rig(source, **settings)
    return rig.run(seconds), rig.units


def centroid(audio):
    powers = np.abs(np.fft.rfft(audio[:, 0])) ** 2
    return np.average(np.fft.rfftfreq(len(audio), 1 / RATE), weights=powers)
