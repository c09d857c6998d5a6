"""A snapshot with a right checksum over wrong numbers is refused, or else plays."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import wormway
from tests.support.audio_samples import FORMAT_1
from wormway.modes.registry import MODES
from wormway_analysis.store.container import read_container, write_container

CONTENTS, ARRAYS = read_container(FORMAT_1)
INDICES = sorted(name for name, array in ARRAYS.items() if array.dtype.kind == "i" and array.size)


@st.composite
def altered_arrays(draw):
    """One index a little or far off, or one array that is longer or shorter than its fellows."""
    if draw(st.integers(0, 3)):
        array = ARRAYS[name := draw(st.sampled_from(INDICES))].copy()
        place = draw(st.integers(0, array.size - 1))
        near = [int(array.flat[place]) + 1, int(array.flat[place]) - 1, int(array.max()) + 1]
        array.flat[place] = draw(st.sampled_from([*near, 0, -1, -2, 2**31 - 1, -(2**31)]))
    else:
        array = ARRAYS[name := draw(st.sampled_from(sorted(ARRAYS)))]
        axis = draw(st.integers(0, array.ndim - 1))
        rows = np.arange(array.shape[axis])
        array = array.take(draw(st.sampled_from([rows[:0], rows[1:], rows.repeat(2)])), axis)
    return name, array


@settings(max_examples=100)
@given(altered_arrays(), st.data())
def test_a_wrong_index_or_shape_is_refused_or_harmless(tmp_path_factory, altered, data):
    name, array = altered
    path = tmp_path_factory.getbasetemp() / "altered.wormway"
    write_container(path, CONTENTS, {**ARRAYS, name: array})
    try:
        snapshot = wormway.load(path)
    except wormway.WormwayError as refusal:
        assert "altered.wormway is a damaged snapshot" in str(refusal)
        return
    if array.dtype.kind == "i":
        assert array.min(initial=0) >= -1 and array.max(initial=0) <= snapshot.audio.shape[1]
    part = name.partition(".")[0]
    users = [mode for mode in MODES if part in MODES[mode].needs] or list(MODES)
    out = wormway.render(snapshot, mode=data.draw(st.sampled_from(users)), seconds=0.5)
    assert np.isfinite(out).all() and np.abs(out).max() <= 1
