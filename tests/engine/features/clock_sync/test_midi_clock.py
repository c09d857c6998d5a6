"""MIDI clock in and out."""

import mido
import numpy as np
import pytest

from tests.support import signals
from tests.support.rig import Listener, Rig
from tests.support.stage import Stage
from wormway.control.callers import Caller
from wormway.features.midi.input import MidiInput
from wormway.midi.outputs import ClockSender, NoteSender
from wormway.rt.commands import NOW
from wormway.timing.clock import beat_at_time
from wormway_analysis.base.errors import WormwayError

TICK, START, CONTINUE, STOP = [0xF8], [0xFA], [0xFB], [0xFC]
pytestmark = pytest.mark.filterwarnings("ignore::wormway.WormwayWarning")


class Leader:
    """On a stage. It keeps the times at which the engine's beats are heard."""

    def __init__(self, monkeypatch, jitter=0.0):
        self.stage = stage = Stage(monkeypatch, card_ppm=100)
        self._jitter, self._random = jitter, np.random.default_rng(0)
        self.port, self.notices = MidiInput(stage.host, "Leader", Caller.paths), []
        self.time, self.beats, self._heard = stage.now + 0.1, [], []
        Listener(stage.host, announced=self.notices.append, tick=self._look)
        stage.post("clock/source", "midi")

    def send(self, *messages, late=0.0):
        self.stage.run(self.time + late - self.stage.now)
        for message in messages:
            self.port.hear(message, NOW, self.stage.timeline.sample_at_count(self.time + late))

    def play(self, tempi):
        for tick, bpm in enumerate(tempi):
            self.beats += [self.time] * (tick % 24 == 0)
            self.send(TICK, late=self._random.normal(0, self._jitter))
            self.time += 2.5 / bpm

    def beats_at(self, times):
        self.stage.run(0.1)
        return np.interp(times, *np.transpose(self._heard))

    def _look(self):
        core = self.stage.state.core
        self._heard.append((self.stage.heard_at(core.now), beat_at_time(core.clock, core.now)))


@pytest.mark.parametrize(("first", "last"), [(120, 140), (150, 100)])
def test_beats_stay_within_3_ms_through_2_ms_of_jitter_and_a_ramp(monkeypatch, first, last):
    leader = Leader(monkeypatch, jitter=0.002)
    leader.send(START)
    leader.play(tempi := np.interp(np.arange(80 * 24), [16 * 24, 64 * 24], [first, last]))
    errors = (leader.beats_at(leader.beats) - np.arange(80)) * 60 / tempi[::24]
    assert np.abs(errors[4:]).max() < 0.003 and np.abs(errors[1:]).max() < 0.012


def test_a_sudden_tempo_and_ticks_that_are_held_up(monkeypatch):
    leader = Leader(monkeypatch, jitter=0.0005)
    leader.send(START)
    leader.play([120] * 96 + [90] * 96)
    for late in 0.09 - np.arange(3) * 2.5 / 90:
        leader.send(TICK, late=late)
        leader.time += 2.5 / 90
    leader.play([90] * 21)
    leader.play([90] * 48)
    errors = leader.beats_at(leader.beats) - [*range(8), 8.125, 9, 10]
    assert np.abs(errors[[2, 3, 6, 7, 8, 9, 10]]).max() * 60 / 90 < 0.002 and abs(errors[5]) < 0.02


def test_stop_song_position_continue_and_start(monkeypatch):
    leader = Leader(monkeypatch)
    clock, position = leader.stage.state.core.clock, mido.Message("songpos", pos=16 * 9).bytes()
    for messages, beat in [([START], 0), ([CONTINUE], 4), ([position, CONTINUE], 36), ([START], 0)]:
        leader.send(*messages)
        leader.play([100] * 96)
        assert clock.is_running and leader.beats_at(leader.beats[-1]) == pytest.approx(
            beat + 3, abs=0.003
        )
        leader.send(STOP)
        leader.play([100] * 31)  # many leaders tick on
        assert not clock.is_running
    assert not leader.notices
    leader.stage.post("clock/source", "internal")
    leader.stage.run(0.1)
    assert clock.is_running


def test_the_first_beat_after_a_start_is_played(monkeypatch):
    leader, events = Leader(monkeypatch), []
    for setting in [
        ("mode", "euclid"),
        ("layer1/hits", 2),
        ("layer2/hits", 0),
        ("layer3/hits", 0),
        ("clock/stop",),
        ("play", 1),
    ]:
        leader.stage.post(*setting)
    Listener(leader.stage.host, hear=lambda heard: events.extend(heard["time"]))
    leader.send(START)
    leader.play([120] * 100)
    first, *others = leader.stage.heard_at(np.array(events)) - leader.beats[::2]
    assert 0 < first < 0.06 and np.abs(others).max() < 0.001


def test_when_the_leader_is_silent_the_clock_keeps_its_tempo_and_says_so(monkeypatch):
    leader = Leader(monkeypatch, jitter=0.001)
    leader.send(START)
    leader.play([97] * 24 * 8)
    leader.time += 4 * 60 / 97
    leader.play([97] * 48)
    assert leader.notices == [
        "The MIDI clock is silent; the clock keeps its tempo, 97.0 bpm.",
        "The MIDI clock leads the clock again.",
    ]
    assert leader.beats_at(leader.beats[-2:]) == pytest.approx([12, 13], abs=0.01)


def test_an_osc_leader_that_falls_silent_is_told_of_too(monkeypatch):
    stage, notices = Stage(monkeypatch), []
    Listener(stage.host, announced=notices.append)
    for beat in range(4):
        stage.post("clock/beat", beat, 150)
        stage.run(0.4)
    assert not notices
    stage.run(2)
    assert notices == ["The OSC clock is silent; the clock keeps its tempo, 150.0 bpm."]


def test_only_the_chosen_source_leads(monkeypatch):
    leader = Leader(monkeypatch)
    for message in [("clock/beat", 0, 99), ("clock/reset",), ("clock/tap",)]:
        with pytest.raises(WormwayError, match="the clock follows midi"):
            leader.stage.post(*message)
    leader.stage.post("clock/source", "internal")
    leader.send(START)
    leader.play([77] * 96)
    assert leader.stage.state.get(None, "clock/bpm") == "auto"
    leader.stage.post("clock/source", "midi")
    leader.play([77] * 48)
    assert leader.beats_at(leader.beats[-1]) == pytest.approx(5, abs=0.003)


def sent_by(rig, seconds, due):
    """Each message, with the second at which a thread that polls would send it."""
    sent = []
    for _ in range(round(seconds * 500)):
        rig.run(1 / 500)
        now = rig.state.core.delivered
        sent += [(now / rig.rate, mido.Message.from_bytes(each)) for each in due(now)]
    return sent


def test_the_clock_goes_out_with_start_stop_and_song_position():
    rig, sender = Rig(signals.drums(), sample_rate=16_000, **{"clock/bpm": 100}), ClockSender()

    def sent(seconds):
        return sent_by(rig, seconds, lambda now: sender.due(rig.state.transport.read().clock, now))

    (_, start), *ticks = sent(2.39)
    assert start.type == "start" and {m.type for _, m in ticks} == {"clock"}
    assert [time for time, _ in ticks] == pytest.approx(np.arange(96) * 0.025 + 0.001, abs=0.0011)
    rig.send("clock/stop")
    assert [m.type for _, m in sent(0.5)] == ["stop", *["clock"] * 20]
    rig.send("clock/start")
    messages = sent(0.5)
    index = [m.type for _, m in messages].index("songpos")
    assert messages[index + 1][1].type == "continue"
    assert messages[index + 2][0] == pytest.approx(messages[index][1].pos * 0.15, abs=0.0021)
    rig.send("clock/reset")
    assert [m.type for _, m in sent(0.01)] == ["stop", "start", "clock"]


def test_euclid_sends_each_layer_as_its_note_unless_it_is_muted():
    settings = {
        "mode": "euclid",
        "clock/bpm": 120,
        "midi_channel": 10,
        "layer2/gain": -12,
        "layer3/note": 60,
    }
    rig = Rig(signals.drums(), sample_rate=16_000, send_notes=1, gain=-120, **settings)
    due = NoteSender(rig.state.sent_notes).due
    sent = sent_by(rig, 1.99, due)
    rig.set("mute", 1)
    sent += sent_by(rig, 2, due)
    notes = [(round(4 * time), m.note, m.velocity) for time, m in sent if m.type == "note_on"]
    assert [step for step, note, _ in notes if note == 36] == [0, 3, 6]
    assert [(step, velocity) for step, note, velocity in notes if note == 38] == [(2, 64), (6, 64)]
    assert len(notes) == 10 == len(sent) / 2 and {m.channel for _, m in sent} == {9}
    assert all(abs(4 * t - round(4 * t)) < 0.01 for t, m in sent if m.type == "note_on")


def test_a_melody_is_sent_as_its_pitches():
    keys = [57, 60, 64, 69] * 2
    time = np.arange(signals.RATE // 2) / signals.RATE
    notes = [
        0.3 * np.sin(2 * np.pi * 440 * 2 ** ((k - 69) / 12) * time) * np.exp(-4 * time)
        for k in keys
    ]
    rig = Rig(
        signals.snapshot_of(np.concatenate(notes)), sample_rate=16_000, mode="oracle", send_notes=1
    )
    sent = [
        m.note
        for _, m in sent_by(rig, 3.9, NoteSender(rig.state.sent_notes).due)
        if m.type == "note_on"
    ]
    assert sent == [keys[unit] for unit in rig.units["unit"]] and len(sent) >= 8
