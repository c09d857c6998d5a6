"""A source's beats are corrected while it plays."""

import numpy as np
import pytest

from tests.support import signals, songs
from tests.support.processes import write
from tests.support.rig import Rig
from wormway_analysis.base.errors import WormwayError


@pytest.fixture
def rig(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rig = Rig(signals.noise(), min_duration=60)
    rig.send("load", str(write("song.wav", songs.song("AB", {"A": 6, "B": 6}).audio.T, songs.RATE)))
    rig.run(3)
    return rig


def beat_and_bar(rig):
    snapshot = rig.host.players.loaded(0).snapshot
    return [round(np.median(np.diff(times)), 2) for times in (snapshot.beats, snapshot.downbeats)]


@pytest.mark.parametrize(
    ("command", "right"),
    [
        (["rhythm/halve"], [1, 2]),
        (["rhythm/double"], [0.25, 1]),
        (["rhythm/bpm", 80], [0.75, 3]),
        (["rhythm/meter", 3], [0.5, 1.5]),
    ],
)
def test_a_correction_plays_on_from_the_same_place_and_is_undone(rig, command, right):
    rig.send(*command), rig.run(0.5)
    assert beat_and_bar(rig) == right
    assert rig.state.core.slots[0].position == pytest.approx(3.5, abs=0.1)
    rig.send("rhythm/undo"), rig.run(0.1)
    assert beat_and_bar(rig) == [0.5, 2]
    with pytest.raises(WormwayError, match="have not been corrected"):
        rig.send("rhythm/undo")


def test_corrections_add_up_and_a_preset_keeps_them(rig):
    for command in (["rhythm/meter", 3], ["rhythm/halve"], ["rhythm/downbeat", 5]):
        rig.send(*command), rig.run(0.1)
    rig.send("preset/save", "mended")
    later = Rig(signals.noise())
    later.send("preset/recall", "mended"), later.run(0.1)
    for each in (rig, later):
        assert beat_and_bar(each) == [1, 3]
        assert np.abs(each.host.players.loaded(0).snapshot.downbeats - 5).min() < 0.03


def test_a_source_with_no_beat_is_not_halved(rig):
    rig.send("load", str(write("noise.wav", signals.band_noise(200, 900, 4))))
    with pytest.raises(WormwayError, match="give its tempo instead"):
        rig.send("rhythm/halve")


@pytest.mark.parametrize("time", [4.5, 5.25])
def test_a_downbeat_goes_where_it_is_put_on_a_beat_or_between_two(rig, time):
    rig.send("rhythm/downbeat", time), rig.run(0.1)
    assert np.abs(rig.host.players.loaded(0).snapshot.downbeats - time).min() < 0.03
    assert beat_and_bar(rig) == [0.5, 2]


def test_a_correction_outlasts_presets_that_were_saved_before_it(rig):
    rig.send("preset/save", "song")
    rig.send("rhythm/meter", 3), rig.run(0.1)
    rig.send("load", str(write("noise.wav", signals.band_noise(200, 900, 4))))
    for name, bar in (("preset/recall", 1.5), ("rhythm/undo", 2), ("preset/recall", 2)):
        rig.send(name, *["song"] * (name == "preset/recall")), rig.run(0.1)
        assert beat_and_bar(rig) == [0.5, bar]


def selected_span(rig):
    units, chosen = rig.host.players.loaded(0).snapshot.units, rig.state.get(0, "in_units")
    ends = units["start"] + units["duration"]
    return [round(units["start"][int(min(chosen))], 1), round(ends[int(max(chosen))], 1)]


@pytest.mark.parametrize("command", ["rhythm/halve", "rhythm/double"])
def test_a_selection_keeps_its_sound_live_and_in_an_earlier_preset(rig, command):
    rig.send("mode", "oracle"), rig.send("in_units", *range(40, 44)), rig.run(0.1)
    rig.send("preset/save", "late")
    span = selected_span(rig)
    rig.send(command), rig.run(0.1)
    assert selected_span(rig) == span
    rig.send("in_units", "all"), rig.send("preset/recall", "late"), rig.run(0.1)
    assert selected_span(rig) == span and beat_and_bar(rig)[0] != 0.5


def test_a_cluster_becomes_its_units(rig):
    rig.send("mode", "oracle"), rig.send("in_clusters", 1), rig.run(0.1)
    units = rig.host.players.loaded(0).snapshot.units
    before = units["start"][units["cluster"] == 1]
    rig.send("rhythm/double"), rig.run(0.1)
    chosen = np.int64(rig.state.get(0, "in_units"))
    after = rig.host.players.loaded(0).snapshot.units["start"][chosen]
    assert rig.state.get(0, "in_clusters") == "all"
    assert after[::2] == pytest.approx(before, abs=0.05)


def test_each_player_has_its_own_corrections_and_a_load_starts_afresh(rig):
    rig.send("2/load", "song.wav"), rig.send("rhythm/halve"), rig.send("preset/save", "two")
    rig.send("preset/recall", "two"), rig.run(0.1)
    assert [round(rig.host.players.loaded(n).snapshot.bpm) for n in (0, 1)] == [60, 120]
    rig.send("2/rhythm/meter", 3), rig.send("rhythm/undo"), rig.run(0.1)
    assert beat_and_bar(rig) == [0.5, 2]
    rig.send("rhythm/meter", 5), rig.send("load", "song.wav"), rig.send("preset/save", "plain")
    rig.send("preset/recall", "plain"), rig.run(0.1)
    assert beat_and_bar(rig) == [0.5, 2]
