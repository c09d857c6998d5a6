import functools
import itertools

import numpy as np
import pytest

from tests.support import corpora, signals
from tests.support.corpora import UNIT, play
from tests.support.rig import Rig
from tests.support.signals import RATE


@pytest.mark.parametrize("bell", [0, 1])
def test_x_sets_one_to_five_layers_live_at_a_steady_level(bell):
    rig = Rig(
        signals.snapshot_of(signals.band_noise(100, 8000, 20), segment="uniform"),
        mode="soundscape",
        bell=bell,
    )
    counts, levels = [], []
    for x in (0, 0.25, 0.5, 0.75, 1, 0):
        rig.set("x", x)
        rig.run(0.5)
        before = len(rig.units)
        levels.append(signals.level(rig.run(10)))
        counts.append(len(rig.units) - before)
    assert np.array(counts) / counts[0] == pytest.approx([1, 2, 3, 4, 5, 1], abs=0.15)
    assert np.ptp(levels) < 1.5


@functools.cache
def hum_then_crackle():
    random, samples = np.random.default_rng(0), 4 * RATE
    hum = 0.1 * np.sin(2 * np.pi * 200 * np.arange(2 * samples) / RATE)
    hum[samples:] += 0.5 * (random.random(samples) < 0.001)
    return signals.snapshot_of(hum, segment="uniform")


def test_y_goes_from_smooth_to_sharp():
    smooth, sharp = (
        play(hum_then_crackle(), 5, mode="soundscape", x=0, y=y)[0] for y in (0.1, 0.9)
    )
    assert np.abs(np.diff(smooth[:, 0])).max() < 0.01 < 0.3 < np.abs(np.diff(sharp[:, 0])).max()


def test_each_next_unit_is_the_nearest_bark_spectrum_in_the_window():
    source = corpora.scale()
    units = play(source, 20 * UNIT, mode="soundscape", x=0, y=0.5, memory=0)[1]["unit"]
    ranks = np.argsort(np.argsort(source.units["flux"], kind="stable")) / 35
    window, barks = np.flatnonzero(np.abs(ranks - 0.5) <= 0.1), source.units["bark"] ** 0.25
    assert len(units) > 15
    for last, unit in itertools.pairwise(units):
        others = window[window != last]
        assert unit == others[np.linalg.norm(barks[others] - barks[last], axis=1).argmin()]


def test_memory_keeps_it_from_going_round_the_nearest_two():
    heard = [
        set(play(corpora.scale(), 20, mode="soundscape", x=0, memory=m)[1]["unit"][9:])
        for m in (0, 32)
    ]
    assert len(heard[0]) == 2 and len(heard[1]) >= 5


def test_it_settles_into_no_fixed_cycle():
    units = play(signals.noise(12), 100, mode="soundscape", x=0)[1]["unit"][-150:]
    assert not any(np.array_equal(units[size:], units[:-size]) for size in range(1, 50))
