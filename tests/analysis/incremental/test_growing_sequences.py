"""Any sequence of calls gives valid snapshots, the same each time, from a state of bounded size."""

import pickle
import tracemalloc

import numpy as np
import pytest

from tests.support.frame_signals import RATE, melody, noise, planar, sine
from tests.support.growing_capture import Capture, as_a_file
from wormway_analysis.incremental.growth import Growth
from wormway_analysis.snapshot.records import take_apart
from wormway_analysis.snapshot.settings import Settings

SETTINGS = [
    {},
    {"bpm": 140, "hop": 300, "neighbours": 5},
    {"segment": "pitch", "window": 256, "hop": 256, "unit_clustering": "qt"},
    {"segment": "uniform", "unit_seconds": 0.1, "window": 4096, "clusters": 2},
    {"segment": "onset", "unit_clustering": "dbscan", "bands": 8},
]
SOUNDS = [melody(4), noise(4), noise(4) / 1e3, sine(330, 4), np.zeros(4 * RATE), np.ones(4 * RATE)]


def random_calls(dice, count):
    for _ in range(count):
        length = dice.choice([0, 1, 200, 2000, 6600, 6600, 20_000, 70_000])
        sound = SOUNDS[dice.integers(len(SOUNDS))][:length]
        keep = dice.choice([None, None, 0, 3000, RATE, RATE, 3 * RATE])
        yield planar(sound, -sound / 2), {"is_new_take": dice.random() < 0.3, "keep": keep}


def check_sequence(seed):
    dice, settings = np.random.default_rng(seed), SETTINGS[seed % len(SETTINGS)]
    tune = melody(3, seed)[: dice.integers(RATE // 8, 3 * RATE)]
    base = as_a_file(planar(tune, tune), **settings) if seed % 2 else None
    capture, twin = Capture(base, **settings), Capture(base, **settings)
    dropped = given = 0
    for audio, options in random_calls(dice, 12):
        snapshot, again = capture.add(audio, **options), twin.growth.extend(audio, **options)
        given += audio.shape[1]
        assert (snapshot is None) == (again is None)
        if snapshot is None:
            continue
        grown, frames = capture.grown, snapshot.frames
        ours, theirs = take_apart(grown)[1], take_apart(pickle.loads(pickle.dumps(again)))[1]
        assert all(np.array_equal(ours[name], theirs[name]) for name in ours)
        assert dropped <= grown.dropped and grown.dropped % frames.hop == 0
        assert given - frames.window <= grown.dropped + grown.kept <= given
        assert options["keep"] is None or grown.kept <= options["keep"] + frames.hop
        assert snapshot.unit_analysis.segments.starts[-1] >= capture.joint
        assert set(frames.clusters[frames.grains]) == set(range(frames.clusters.max() + 1))
        dropped = grown.dropped


@pytest.mark.parametrize("seed", range(6))
def test_random_calls(seed):
    check_sequence(seed)


def test_memory_is_flat_under_a_rolling_window():
    growth, tune, held = Growth(None, RATE, Settings()), planar(melody(2)), []
    tracemalloc.start()
    try:
        for _ in range(8):
            growth.extend(tune, is_new_take=False, keep=2 * RATE)
            arrays = tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain)
            held.append(
                sum(t.size for t in tracemalloc.take_snapshot().filter_traces([arrays]).traces)
            )
    finally:
        tracemalloc.stop()
    assert held[-1] < 1.05 * held[2]
