import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wormway_analysis.rhythm.grid import Grid

SLOWING = Grid.through(np.array([150.0, 250, 370, 510]), 700)


@given(st.floats(100, 5000), st.floats(-9000, 9000), st.integers(1, 20_000))
def test_a_regular_grid_just_covers_the_source(period, anchor, samples):
    grid = Grid.regular(period, anchor, samples)
    assert grid.is_regular
    assert grid.times[0] <= 0 < grid.times[1]
    assert grid.times[-2] < samples <= grid.times[-1]
    beats = (anchor - grid.times[0]) / period
    assert beats == pytest.approx(round(beats))


def test_whole_beats_of_a_regular_grid_are_equally_long_from_any_start():
    starts = np.arange(0, 5000, 7)
    assert set(Grid.regular(333.37, 12.5, 9000).after(starts, 4) - starts) == {1333}


def test_tracked_beats_carry_on_at_their_outer_tempos():
    assert SLOWING.times.tolist() == [-50, 50, 150, 250, 370, 510, 650, 790]
    assert SLOWING.places_at([-1, 8]).tolist() == [-150, 930]


def test_a_later_beat_keeps_the_place_in_the_beat():
    assert SLOWING.after([200, 310], [1, 2]).tolist() == [310, 580]


def test_moving_keeps_the_drift():
    assert SLOWING.moved_to(200, 700).times.tolist() == [0, 100, 200, 310, 440, 580, 720]
