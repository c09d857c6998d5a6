"""`--midi FILE`: to the sample, into the log, and refused by name when it is damaged."""

from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile

import wormway
from tests.support import midi, processes, signals
from tests.support.midi import bend, cc, off, on
from tests.support.rig import Rig
from wormway.control.callers import Caller
from wormway.features.midi.file import play_midi_file, read_midi_file
from wormway.features.scores.log import logging
from wormway.timing.clock import beat_at_time
from wormway_analysis.base.errors import WormwayError, WormwayWarning
from wormway_analysis.snapshot.settings import Settings

RATE = 48_000


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def source():
    return signals.tone(440, rate=RATE)


def render(events, **settings):
    return wormway.render(source(), mode="keys", midi=midi.write_midi("a.mid", events), **settings)


def pitch(out):
    return 69 + 12 * np.log2(signals.pitch(out[RATE // 2 : RATE], RATE) / 440)


@pytest.mark.parametrize("block", [None, 37])
def test_a_note_begins_on_its_sample_and_the_file_gives_the_length(block):
    first, later = (
        render([(time, on(69)), (1, off(69))], block=block)[:, 0] for time in (0.25, 0.5 + 5 / 9600)
    )
    assert len(first) == 2 * RATE and not first[: RATE // 4].any()
    assert np.allclose(first[RATE // 4 :][:2000], later[RATE // 2 + 25 :][:2000], atol=3e-5)


def test_changes_of_tempo_in_another_track_are_followed():
    file = mido.MidiFile(ticks_per_beat=96)
    file.add_track().extend(
        [mido.MetaMessage("set_tempo", tempo=t, time=d) for t, d in [(600_000, 0), (250_000, 96)]]
    )
    file.add_track().append(mido.Message("note_on", note=69, velocity=100, time=192))
    file.add_track().append(mido.Message("note_off", note=69, time=400))
    file.save("a.mid")
    out = wormway.render(source(), mode="keys", midi="a.mid")
    assert np.flatnonzero(out[:, 0])[0] == pytest.approx(0.85 * RATE, abs=2)
    rig = Rig(signals.drums(), mode="euclid", **{"clock/source": "midi", "layer1/hits": 8})
    play_midi_file(rig.host, read_midi_file("a.mid"), Caller.paths)
    rig.run(1)
    assert np.unique(rig.changes.round(3)).tolist() == pytest.approx(
        [0, 0.3, 0.6, 0.725, 0.85, 0.975], abs=0.002
    )


def test_a_player_hears_only_its_channel():
    events = [(0, on(60, channel=1)), (0, on(72, channel=2)), (1, off(60))]
    with pytest.warns(WormwayWarning, match="channel 1, but no player in keys listens"):
        assert pitch(render(events, midi_channel=2)) == pytest.approx(72, abs=0.02)


def test_the_bend_has_its_range_from_the_setting_or_the_controller():
    notes = [(0.1, on(60, channel=2)), (0.1, bend(0.5, 2)), (1, off(60, 2))]
    ranged = [(0, cc(*pair, 2)) for pair in [(101, 0), (100, 0), (6, 7), (38, 50)]]
    zone = [(0, cc(*pair)) for pair in [(101, 0), (100, 6), (6, 15)]]
    assert pitch(render(notes)) == pytest.approx(61, abs=0.02)
    assert pitch(render(notes, bend_range=12)) == pytest.approx(66, abs=0.02)
    assert pitch(render(ranged + notes)) == pytest.approx(63.75, abs=0.02)
    assert pitch(render([*zone, *notes, (0.2, bend(-1))], midi_channel=1)) == pytest.approx(
        82, abs=0.02
    )


@pytest.mark.parametrize("end", [[cc(64, 0)], [cc(121, 0)], []])
def test_the_pedal_holds_a_note_until_it_is_lifted_or_the_file_ends(end):
    events = [(0, cc(64, 127)), (0, on(60)), (0.1, on(60, 0)), (1, cc(1, 0))]
    out = render(events + [(1, each) for each in end] + [(3, cc(1, 0))] * len(end))
    assert signals.level(out[RATE // 2 : RATE]) > -12 and not out[round(1.3 * RATE) :].any()


def test_all_notes_off():
    assert not render([(0, on(60)), (0.5, cc(123, 0)), (2, cc(1, 0))])[RATE:].any()


def test_a_log_replays_a_performance_without_its_file():
    random = np.random.default_rng(0)
    events = [
        (t, cc(7, v))
        for t, v in zip(
            random.uniform(0, 3, 40), random.integers(90, 128, 40).tolist(), strict=True
        )
    ]
    for time, key in zip(
        random.uniform(0, 2.5, 30), random.integers(50, 80, 30).tolist(), strict=True
    ):
        events += [
            (time, on(key, key)),
            (time + 0.3, off(key)),
            (time, bend(key / 200)),
            (time, cc(64, key)),
        ]
    rig = Rig(source())
    with logging(Path("log"), rig.host, (), Settings()):
        rig.set("mode", "keys")
        rig.send("map", "midi/cc/7", "gain", -60, 0)
        play_midi_file(rig.host, read_midi_file(midi.write_midi("a.mid", events)), Caller.paths)
        played = rig.run(3)
    assert signals.level(played) > -30
    assert np.array_equal(wormway.render(source(), score="log", seconds=3), played)


def test_the_command_line_renders_and_plays_one():
    processes.write("a.wav", source().audio.T, RATE)
    midi.write_midi("a.mid", [(0, on(64)), (1, off(64))])
    done = processes.run_here("render", "a.wav", "--mode", "keys", "--midi", "a.mid", "-o", "b.wav")
    assert not done.returncode and pitch(soundfile.read("b.wav")[0]) == pytest.approx(64, abs=0.02)
    with wormway.play(
        "a.wav", mode="keys", midi="a.mid", device="null", record="c.wav", sample_rate=RATE
    ) as engine:
        while engine.status()["frames"] < 1.1 * RATE:
            engine.wait(0.05)
    assert pitch(soundfile.read("c.wav")[0]) == pytest.approx(64, abs=0.02)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: b"", "no standard MIDI file"),
        (lambda data: b"RIFF" + data, "no standard MIDI file"),
        (lambda data: data[:-5], "damaged MIDI file"),
        (lambda data: data.replace(b"MTrk", b"Junk"), "damaged MIDI file"),
        (lambda data: data[:12] + b"\xe7\x28" + data[14:], "timecode"),
        (lambda data: data[:9] + b"\x02" + data[10:], "separate pieces"),
    ],
)
def test_a_damaged_file_is_refused_by_name(spoil, cause):
    path = midi.write_midi(Path("a.mid"), [(0, on(60)), (1, off(60))])
    path.write_bytes(spoil(path.read_bytes()))
    with pytest.raises(WormwayError, match=f"a.mid .*{cause}"):
        wormway.render(source(), midi=path)


def test_no_spoilt_byte_gives_anything_but_a_file_or_a_clear_error():
    events = [
        (0, mido.MetaMessage("set_tempo", tempo=400_000)),
        (0, mido.MetaMessage("time_signature")),
    ]
    data = midi.write_midi(
        Path("a.mid"), [*events, (0, on(60)), (1, bend(0.3)), (1, off(60))]
    ).read_bytes()
    refused = 0
    for index in range(len(data)):
        for byte in (0, 0x7F, 0x80, 0xF0, 0xF4, 0xFF):
            Path("b.mid").write_bytes(data[:index] + bytes([byte]) + data[index + 1 :])
            try:
                read_midi_file("b.mid")
            except WormwayError as error:
                refused += "b.mid" in str(error)
    assert refused > 50


@pytest.mark.parametrize(
    "data", [[0x90, 60], [60, 100], [0xB0, 200, 1], [0xF4], [], [0x90, 1, 2, 3]]
)
def test_a_malformed_message_is_told_of_once_and_the_sound_goes_on(data):
    knobs = midi.Controller(rig := Rig(source(), mode="keys"))
    with pytest.warns(WormwayWarning, match="Knobs.*no MIDI message") as told:
        knobs.send(on(60), data, data)
    assert len(told) == 1 and pitch(rig.run(1)) == pytest.approx(60, abs=0.02)


def test_its_tempo_leads_from_whenever_it_is_chosen():
    midi.write_midi("a.mid", [(0, mido.MetaMessage("set_tempo", tempo=750_000)), (5, cc(1, 1))])
    rig = Rig(signals.drums())
    play_midi_file(rig.host, read_midi_file("a.mid"), Caller.paths)
    rig.run(1)
    rig.set("clock/source", "midi")
    rig.run(2)
    assert beat_at_time(rig.state.core.clock, 3 * rig.rate) == pytest.approx(4, abs=0.001)
