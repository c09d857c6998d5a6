"""`capture/bars`, layers over them, and `capture/undo`."""

from pathlib import Path

import numpy as np
import pytest

import wormway
from tests.support import processes, signals
from tests.support.measures import click, tones
from tests.support.rig import Rig
from tests.support.signals import RATE
from wormway.features.scores.log import logging
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.settings import Settings


def played(*parts, seconds=30):
    """Each part is the seconds of a hit, and its pitch."""
    audio = np.zeros(seconds * RATE, np.float32)
    for time, hertz in parts:
        audio[round(time * RATE) :][: RATE // 5] += signals.hit(hertz) / 3
    return audio


FIRST = [(2 + beat / 2, 150 * 1.1**beat) for beat in range(8)]  # two bars at 120


def looping(heard, **settings):
    """Player 2 takes the bars from 2 s to 6 s. It is then 7 s."""
    rig = Rig(signals.drums(), heard=heard[None], **{"clock/bpm": 120, "play": 0, **settings})
    rig.run(1)
    rig.send("2/capture/bars", 2)
    assert not rig.run(6)[: 5 * RATE - 64].any()
    return rig


def assert_plays(rig, expected, seconds=4):
    """From the next start of the loop."""
    rig.run(4 - (rig.state.core.delivered / RATE - 6) % 4)
    assert np.abs(rig.run(seconds)[:, 0] - expected)[128:-300].max() < 3e-3


def test_bars_are_taken_exactly_and_loop_at_once():
    rig = looping(heard := played(*FIRST))
    assert rig.state.recording(1).snapshot.duration == 4 and rig.state.get(1, "capture") == 0
    assert_plays(rig, heard[2 * RATE : 6 * RATE])


@pytest.mark.parametrize("meter", ["4/4", "7/8"])
def test_the_loop_follows_a_new_tempo(meter):
    bar = 2 if meter == "4/4" else 1.75
    heard = played(*((bar + n * bar / 2, 200) for n in range(2)))
    rig = Rig(
        signals.drums(), heard=heard[None], **{"clock/bpm": 120, "clock/meter": meter, "play": 0}
    )
    rig.run(1)
    rig.send("2/capture/bars", 1)
    rig.send("next/3bars/clock/bpm", 96)
    times = signals.hits_in(3 * rig.run(15))[2:] / RATE + 1
    assert times == pytest.approx(3 * bar + np.arange(len(times)) * bar / 1.6, abs=0.004)
    assert len(times) > 7


def test_layers_pile_up_in_place_and_are_taken_back_one_by_one():
    heard = played(*FIRST, (8.25, 900), (9.9, 1100), (15.75, 1300), (21, 1500))
    rig, loop = looping(heard), heard[2 * RATE : 6 * RATE]
    layers = [played((2.25, 900), (3.9, 1100), seconds=5), played((1.75, 1300), seconds=5)]
    layers = [each[: 4 * RATE] + np.pad(each[4 * RATE :], (0, 3 * RATE)) for each in layers]
    for seconds in (4, 3):
        rig.set("2/capture/overdub", 1)
        rig.run(seconds)
        rig.set("2/capture/overdub", 0)
        rig.run(3)
    for expected in (loop + layers[0] + layers[1], loop + layers[0], loop):
        assert_plays(rig, expected)
        rig.run(0.3)
        rig.send("2/capture/undo")
    assert not rig.run(1)[RATE // 4 :].any() and rig.state.recording(1) is None
    with pytest.raises(WormwayError, match="no take to undo"):
        rig.send("2/capture/undo")


@pytest.mark.parametrize("overdub", [0, 1])
def test_further_bars_replace_the_loop_or_are_laid_over_it(overdub):
    heard = played(*FIRST, (7.5, 700), (8.25, 900), (11.25, 1100), (12.3, 1300))
    rig, loop = looping(heard), heard[2 * RATE : 6 * RATE]
    rig.set("2/capture/overdub", overdub)
    rig.send("2/capture/bars", 2)
    rig.run(6)
    assert rig.state.get(1, "capture/overdub") == 0
    assert_plays(rig, overdub * loop + np.roll(heard[8 * RATE : 12 * RATE], 2 * RATE))
    rig.send("2/capture/undo")
    assert np.allclose(rig.state.recording(1).snapshot.audio[0, 128:], loop[128:], atol=2e-3)


@pytest.mark.parametrize("bpm", [120, 120.3, 100, 150])
def test_a_layer_keeps_its_pitch_and_place_at_another_tempo(bpm):
    beat, heard = 60 / bpm, played(*((2 + n / 2, 60) for n in range(8))) / 20
    start, swell = round((10 + 2 * beat) * RATE), tones((500,), 4 * beat) * 0.3
    heard[start : start + len(swell)] += swell * np.hanning(len(swell)) ** 0.5
    rig = looping(heard)
    rig.send("next/bar/2/capture/overdub", 1)
    rig.run(2.5)
    rig.send("next/bar/clock/bpm", bpm)
    rig.run(4.4)
    rig.set("2/capture/overdub", 0)
    rig.run(0.5)
    audio = rig.state.recording(1).snapshot.audio[0]
    layer = audio - heard[2 * RATE : 6 * RATE]
    middle = np.average(np.arange(len(layer)), weights=layer**2) / RATE
    assert middle == pytest.approx(2, abs=0.02) and signals.pitch(layer) == pytest.approx(
        500, abs=1
    )
    assert click(layer[:, None], RATE, 3000) < -55


def test_an_undo_while_the_bars_are_being_taken_brings_back_what_played():
    rig = Rig(signals.drums(), heard=played(*FIRST)[None], **{"clock/bpm": 120})
    source = rig.state.recording(0).snapshot
    for wait in (0.2, 2.5):  # before its bar, and after
        rig.run(0.3)
        rig.send("capture/bars", 2)
        rig.run(wait)
        rig.send("capture/undo")
        assert signals.level(rig.run(5)[3 * RATE :]) > -40
        assert rig.state.recording(0).snapshot is source


def test_a_log_replays_it_all(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    processes.write("in.wav", heard := played(*FIRST, (7.3, 900), (9.1, 1100), seconds=16))
    rig, pieces = Rig(signals.drums(), heard=heard[None]), []
    messages = [("clock/bpm", 120), ("2/capture/bars", 1), ("2/pan", 0), ("2/capture/overdub", 1)]
    messages += [
        ("clock/bpm", 110),
        ("2/capture/overdub", 0),
        ("2/capture/undo",),
        ("2/capture/undo",),
    ]
    with logging(Path("log"), rig.host, (), Settings()):
        for message in messages:
            rig.send(*message)
            pieces.append(rig.run(1.8))
    assert "capture/mix" in Path("log").read_text()
    replayed = wormway.render(signals.drums(), score="log", input="in.wav", seconds=14.4)
    assert np.array_equal(replayed, np.concatenate(pieces))


def test_what_cannot_be_taken_is_refused_at_once():
    with pytest.raises(WormwayError, match="--inputs"):
        Rig(signals.drums()).send("capture/bars", 2)
    rig = Rig(signals.drums(), heard=played()[None], **{"capture/window": 10})
    for bars, cause in [
        (0, "the bars must be"),
        (1.5, "the bars must be"),
        (8, "raise capture/window"),
    ]:
        with pytest.raises(WormwayError, match=cause):
            rig.send("capture/bars", bars)


@pytest.mark.parametrize("bpm", [100, 128])
def test_a_take_keeps_its_bars_through_a_change_of_tempo(bpm):
    (rig := Rig(signals.drums(), heard=played(*FIRST)[None], **{"clock/bpm": 120})).run(1)
    rig.send("2/capture/bars", 4)
    rig.run(1.5)
    rig.set("clock/bpm", bpm)
    rig.run(11)
    taken = rig.state.recording(1).snapshot
    assert taken.duration * taken.settings.bpm / 60 == pytest.approx(16)


def test_what_waits_for_a_bar_is_not_left_behind_by_a_reset():
    (rig := Rig(signals.drums(), **{"clock/bpm": 120})).run(20.5)
    rig.send("next/bar/pan", 1)
    rig.send("clock/reset")
    rig.run(1.9)
    assert rig.state.get(0, "pan") == 0
    rig.run(0.2)
    assert rig.state.get(0, "pan") == 1


@pytest.mark.parametrize("bpm", [100, 128, 140])
def test_a_layer_at_another_tempo_has_each_attack_once(bpm):
    rig = looping(played((2, 300), *((8 + 60 / bpm * n, 300) for n in range(1, 8))))
    rig.send("next/bar/clock/bpm", bpm)
    rig.set("2/capture/overdub", 1)
    rig.run(1 + 8.2 * 60 / bpm)
    audio = rig.state.recording(1).snapshot.audio[0]
    peaks = np.abs(audio[RATE // 4 :][: 220 * 700]).reshape(-1, 220).max(axis=1)  # of 5 ms each
    rises = np.flatnonzero(np.diff(peaks) > 0.2 * peaks.max())
    times = 0.25 + (rises[np.diff(rises, prepend=-9) > 1] + 1) * 220 / RATE
    assert times == pytest.approx([0.5, 1, 1.5, 2.5, 3, 3.5], abs=0.015)


@pytest.mark.parametrize("message", [("clock/stop",), ("2/play", 0), ("2/mode", "euclid")])
def test_a_layer_over_a_resting_loop_keeps_its_time(message):
    rig = looping(played((2, 300), (7.25, 900), (8.25, 900), (9.25, 900)))
    rig.send(*message)
    rig.set("2/capture/overdub", 1)
    rig.run(3)
    times = signals.hits_in(3 * rig.state.recording(1).snapshot.audio.T) / RATE
    assert times[-3:] == pytest.approx([1.25, 2.25, 3.25], abs=0.005)


def test_a_take_in_the_leader_keeps_the_tempo_and_an_undo_brings_back_the_mode():
    source = signals.snapshot_of(signals.drum_audio(4, 90), bpm=90, downbeat=0, beats_per_bar=4)
    (rig := Rig(source, heard=played((3, 300), (4, 300))[None], mode="montage")).run(1)
    rig.send("capture/bars", 1)
    for _ in range(12):
        rig.run(0.5)
        assert rig.state.core.clock.tempo == pytest.approx(90, abs=0.1)
    assert (rig.state.get(None, "clock/bpm"), rig.state.get(0, "mode")) == ("auto", "loop")
    rig.send("capture/undo")
    assert (rig.state.get(0, "mode"), rig.state.get(0, "sync")) == ("montage", 0)
