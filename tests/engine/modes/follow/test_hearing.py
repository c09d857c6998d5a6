"""What `follow` can be given to hear, from the API, the command line and a log."""

import json

import numpy as np
import pytest
import soundfile

import wormway
from tests.support import band, signals
from tests.support.band import KEYS
from tests.support.duet import SONG, at, backing, errors, following, keys, played
from tests.support.processes import run
from tests.support.rig import Rig
from tests.support.signals import RATE
from wormway.features.scores.log import input_beside, logging
from wormway.modes.common.events import FOLLOWING
from wormway.modes.follow.description import ATTACKS, ENERGY, MELODY, TIMBRE
from wormway.rt.inputs import set_round_trip
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.settings import Settings


def test_it_hears_midi_and_a_midi_guide(tmp_path, guide):
    written = band.write_midi(SONG.only(KEYS), tmp_path / "guide.mid")
    notes = SONG.changed(1.08, -2).only(KEYS)
    notes.notes[:, 0] -= 16
    performed = band.Song(notes.notes[notes.notes[:, 0] >= 0], notes.bpm, notes.roots, (0, 0))
    midi = band.write_midi(performed, tmp_path / "played.mid", looseness=0.008)
    for given in (guide, str(written)):
        rig = Rig(backing(), mode="follow", target="midi", guide=given, midi=midi)
        rig.run(14)
        assert errors(rig, lambda time: 8 + 1.08 * time, since=4).max() < 0.05
        assert np.allclose(played(rig, 4)[2], -2)
    rig = following(keys()[at(12) : at(22)], guide=str(written))
    assert errors(rig, lambda time: 12 + time, since=4).max() < 0.05


def test_it_hears_a_file_or_another_player(guide):
    rig = Rig(backing(), mode="follow", target=guide, guide=guide, seek=17)
    rig.run(10)
    assert errors(rig, lambda time: time, since=4).max() < 0.07
    rig = Rig(backing(), mode="follow", target="player 2", guide=guide, **{"2/mode": "oracle"})
    rig.load(signals.snapshot_of(keys()), 1)
    for name, value in {"continuation": 1, "speed": 1.1, "transpose": 1}.items():
        rig.set(f"2/{name}", value)
    rig.run(12)
    ours = rig.units[(rig.units["player"] == 0) & (rig.units["time"] > at(5))]
    assert np.allclose(ours["second"], 1.1 * ours["time"] / RATE, atol=0.06)
    assert np.allclose(ours["rate"], 2 ** (1 / 12))


def test_a_duet_with_a_capture_that_is_still_growing():
    heard = np.r_[keys()[: at(16)], keys()[at(4) : at(14)]]
    rig = Rig(signals.noise(), mode="follow", heard=heard[None], capture=1)
    rig.run(26)
    assert rig.state.recording(0).snapshot.duration > 24
    assert np.median(errors(rig, lambda time: time - 12, since=20)) < 0.05
    assert rig.events(FOLLOWING)["first"][-1] > 0.8


def test_the_command_line_takes_a_guide_and_traces_the_transposition(tmp_path, guide):
    backing().save(source := tmp_path / "band.wormway")
    soundfile.write(heard := tmp_path / "me.wav", keys(1, -3), RATE)
    out, trace = tmp_path / "duet.wav", tmp_path / "trace.jsonl"
    run(
        "render",
        source,
        "--guide",
        guide,
        "--input",
        heard,
        "--seconds",
        8,
        "-o",
        out,
        "--trace",
        trace,
    )
    assert json.loads(trace.read_text().splitlines()[-1])["transpose"] == -3


def test_a_bad_guide_is_refused_by_name(tmp_path):
    soundfile.write(silent := tmp_path / "silent.wav", np.zeros(RATE), RATE)
    (text := tmp_path / "words.wav").write_text("not sound")
    for path in (silent, text, tmp_path / "missing.wav"):
        with pytest.raises(WormwayError, match=path.name):
            Rig(backing(), mode="follow", guide=str(path))
    with pytest.raises(WormwayError, match="not MIDI"):
        Rig(backing(), mode="mosaic", target="midi")


def test_every_part_of_a_guides_rows_is_at_most_1_long(guide):
    rows = (
        Rig(backing(), mode="follow", guide=guide)
        .state.built[0]
        .synth.mode_state.tracker.guide.rows
    )
    parts = np.split(rows, [MELODY, TIMBRE, ENERGY, ATTACKS], axis=1)
    assert [np.linalg.norm(part, axis=1).max() for part in parts] == pytest.approx(
        [1] * 5, abs=1e-3
    )


def test_a_log_with_a_round_trip_and_the_inputs_beat_replays(tmp_path):
    heard, log = band.plucked(SONG.changed(1.06, 2), RATE)[: at(6)], tmp_path / "log.txt"
    rig = Rig(backing(), heard=heard[None])
    set_round_trip(rig.state.core.inputs, 2000)
    soundfile.write(input_beside(log), heard, RATE, "FLOAT")
    with logging(log, rig.host, [], Settings()):
        for name, value in {"mode": "follow", "sync": 1, "clock/source": "input"}.items():
            rig.set(name, value)
        out = rig.run(6)
    assert "round_trip 2000" in log.read_text() and "clock/beat" in log.read_text()
    assert np.array_equal(wormway.render(backing(), score=log, seconds=6), out)
