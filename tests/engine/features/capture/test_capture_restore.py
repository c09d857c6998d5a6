"""Nothing that replaces a player's source loses its capture."""

import re
from pathlib import Path

import numpy as np
import pytest
import soundfile

import wormway
from tests.support import processes, signals
from tests.support.measures import tones
from tests.support.rig import Rig
from tests.support.signals import RATE
from wormway.features.capture import history
from wormway.features.capture.captures import Captures
from wormway_analysis.base.errors import WormwayWarning

PITCHES = (400, 600, 900, 1350)  # of the input, a second each


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    processes.write("low.wav", tones((220,), 2).ravel())
    processes.write("in.wav", np.concatenate([tones((hertz,), 1).ravel() for hertz in PITCHES]))
    for name, source in (("low", '"low.wav"'), ("none", "[]")):
        text = f'format = "wormway preset"\n[player.1]\nsource = {source}\nmode = "loop"\n'
        Path(f"{name}.toml").write_text(text)


def new_rig(**settings):
    heard = soundfile.read("in.wav", dtype="float32")[0][None]
    return Rig(signals.tone(150, seconds=2), heard=heard, mode="loop", **settings)


def audio_of(rig):
    return rig.state.recording(0).snapshot.audio


def pitch_of(rig):
    return signals.pitch(audio_of(rig).T)


def capture_each(rig, count):
    for _ in range(count):
        rig.run(1)
        rig.send("capture/last", 0.8)
        rig.send("load", "low.wav")


@pytest.mark.parametrize(
    "message",
    [
        ("load", "low.wav"),
        ("load/as", "auto", "low.wav"),
        ("unload",),
        ("preset/recall", "low"),
        ("preset/recall", "none"),
    ],
    ids=" ".join,
)
def test_a_capture_that_was_replaced_comes_back_sample_for_sample(message):
    rig = new_rig()
    rig.run(1)
    rig.send("capture/last", 0.8)
    before = audio_of(rig).copy()
    rig.send(*message)
    rig.run(0.5)
    assert not rig.host.feature(Captures).holds_sound(0)
    rig.send("capture/restore")
    assert np.array_equal(audio_of(rig), before)
    assert signals.pitch(rig.run(0.6)[RATE // 4 :]) == pytest.approx(400, rel=0.02)


@pytest.mark.parametrize(
    "messages",
    [
        [("capture", 0), ("load", "low.wav")],
        [("load", "low.wav"), ("capture", 0)],
        [("preset/recall", "low")],
    ],
)
def test_the_end_of_a_running_capture_goes_with_it_and_not_over_the_new_source(messages):
    rig = new_rig(capture=1)
    rig.run(0.95)
    for message in messages:
        rig.send(*message)
    rig.run(1)
    assert rig.state.recording(0).paths
    rig.send("capture/restore")
    assert audio_of(rig).shape[1] / RATE == pytest.approx(0.95, abs=0.06)


def test_a_restored_capture_grows_on_and_clears_to_the_source_that_it_was_added_to():
    rig = new_rig(**{"capture/add": 1})
    capture_each(rig, 1)
    rig.send("capture/restore")
    rig.run(1)
    rig.send("capture/last", 0.8)
    thirds = np.split(audio_of(rig).T, [2 * RATE, round(2.8 * RATE)])
    assert list(map(signals.pitch, thirds)) == pytest.approx([150, 400, 600], rel=0.02)
    rig.send("capture/clear")
    assert pitch_of(rig) == pytest.approx(150, rel=0.02)
    with pytest.raises(wormway.WormwayError, match="no earlier capture"):
        rig.send("capture/restore")


def test_several_come_round_in_turn_and_one_from_a_preset_only_once():
    rig, found = new_rig(), []
    capture_each(rig, 2)
    for _ in range(3):
        rig.send("capture/load", "low.wav")
        rig.send("unload")
    for _ in range(4):
        rig.send("capture/restore")
        found.append(pitch_of(rig))
    assert found == pytest.approx([220, 600, 400, 220], rel=0.02)


@pytest.mark.parametrize(("limit", "most"), [("MOST_CAPTURES", 2), ("MOST_BYTES", 2 * 4 * RATE)])
def test_memory_is_bounded(monkeypatch, limit, most):
    monkeypatch.setattr(history, limit, most)
    rig, found = new_rig(), []
    capture_each(rig, 3)
    for _ in range(3):
        rig.send("capture/restore")
        found.append(pitch_of(rig))
    assert found == pytest.approx([900, 600, 900], rel=0.02)


def test_live_the_user_is_told_how_to_have_each_back(monkeypatch, tmp_path):
    monkeypatch.setattr(history, "MOST_CAPTURES", 1)
    monkeypatch.setattr(history, "cache_folder", lambda _name: tmp_path)
    with (
        pytest.warns(WormwayWarning) as told,
        wormway.play("low.wav", mode="loop", device="null") as engine,
    ):
        for name in ("low.wav", "in.wav"):
            engine.send("2/capture/load", name)
            engine.send("2/unload")
    said = " ".join(str(each.message) for each in told)
    assert said.count("/wormway/2/capture/restore") == 2
    oldest = wormway.load(re.search(r"/wormway/2/capture/load (.*) brings", said)[1])
    assert signals.pitch(oldest.audio.T, oldest.sample_rate) == pytest.approx(220, rel=0.02)


def test_a_log_with_a_restore_replays():
    options = "--device", "null", "--input", "in.wav", "--log", "log", "--record", "live.wav"
    with processes.playing("low.wav", "--mode", "loop", *options) as (process, client, _):
        client.send("capture", 1), client.let_play(1)
        for message in (("load", "low.wav"), ("capture/restore",)):
            client.send(*message), client.expect("done"), client.let_play(0.4)
        client.send("quit")
        process.wait(processes.PATIENCE)
    assert "capture/restore" in Path("log").read_text()
    live, rate = soundfile.read("live.wav", dtype="float32")
    again = wormway.render("low.wav", score="log", seconds=len(live) / rate)
    assert np.abs(again - live).max() < 1e-4
