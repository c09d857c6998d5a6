import numpy as np
import pytest

import wormway

RATE = 16000
PITCHES = [220, 330, 220, 330, 440]


@pytest.fixture(scope="module")
def snapshot():
    """Half a second of each pitch, fading as it goes."""
    times = np.arange(RATE // 2) / RATE
    notes = [np.sin(2 * np.pi * pitch * times) * (0.5 - 0.8 * times) for pitch in PITCHES]
    return wormway.analyze(
        np.concatenate(notes), sample_rate=RATE, only="units", segment="uniform", unit_seconds=0.5
    )


def test_units_are_a_sequence_in_seconds(snapshot):
    units = snapshot.units
    assert [(unit.start, unit.duration) for unit in units] == [(i / 2, 0.5) for i in range(5)]
    assert len(units) == 5 and units[-1] == units[np.int32(4)] != units[3]
    assert [unit.index for unit in units[3::-2]] == [3, 1]
    assert units.index(units[2]) == 2
    with pytest.raises(IndexError, match="no unit -6 among 5"):
        units[-6]


def test_a_unit_has_its_own_descriptors_and_curves(snapshot):
    for unit, pitch in zip(snapshot.units, PITCHES, strict=True):
        assert unit.descriptors["fundamental"] == pytest.approx(pitch, rel=0.01)
        assert np.median(unit.curves["fundamental"]) == pytest.approx(pitch, rel=0.01)
        assert (np.diff(unit.curves["loudness"][4:-4]) < 0).all()
        assert unit.curves["mfcc"].shape == (len(unit.curves["loudness"]), 12)


def test_columns_hold_what_the_units_do_and_cannot_be_changed(snapshot):
    units = snapshot.units
    for name in units.columns:
        rows = [(vars(unit) | unit.descriptors)[name] for unit in units]
        np.testing.assert_array_equal(units[name], rows)
        assert not units[name].flags.writeable
    with pytest.raises(KeyError, match=r"no column 'pitch'.*fundamental"):
        units["pitch"]


def test_the_oracle_can_be_walked_state_by_state(snapshot):
    oracle, state = snapshot.oracle, 0
    for symbol in oracle.symbols[1:]:
        (state,) = (to for to in oracle.forward_links[state] if oracle.symbols[to - 1] == symbol)
    assert state > 0 and len(oracle.forward_links) == len(PITCHES) + 1
    for state, sources in enumerate(oracle.reverse_suffix_links):
        np.testing.assert_array_equal(sources, np.flatnonzero(oracle.suffix_links == state))
    assert snapshot.parts == {"units"}


@pytest.mark.parametrize(
    ("given", "message"),
    [({"only": "both"}, "frames or units"), ({"labels": 3}, "path"), ({"markers": ()}, "markers")],
)
def test_a_wrong_keyword_is_refused(given, message):
    with pytest.raises(wormway.WormwayError, match=message):
        wormway.analyze(np.ones(RATE), sample_rate=RATE, **given)
