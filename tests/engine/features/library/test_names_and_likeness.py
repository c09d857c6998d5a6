import json
import tomllib

import numpy as np
import pytest
import soundfile

import wormway
from tests.support.libraries import RATE, drum, write_kit
from tests.support.processes import playing, run, run_here
from tests.support.rig import Rig
from tests.support.signals import drum_audio
from wormway.control.callers import Caller
from wormway.features.library.feature import LibraryFeature
from wormway.modes.common.units.selection import IN_FILES, IN_UNITS

PADS = "--mode", "space", "--set", "playing=trigger", "--device", "null"


@pytest.fixture
def kit(tmp_path):
    return write_kit(tmp_path / "kit", 3)


def test_clients_hear_of_files_and_of_like_sounds_and_the_log_replays(kit, tmp_path):
    soundfile.write(like := tmp_path / "like this.wav", drum("snare", 8), RATE)
    log, trace = tmp_path / "log.txt", tmp_path / "trace.jsonl"
    with playing(kit, *PADS, "--workdir", tmp_path, "--log", log) as (process, client, _):
        client.send("notify", 1)
        client.send("trigger", "kick 2", 0.5)
        assert client.expect("file") == ["kicks/kick 2.wav"]
        for sound, folder in ((str(like), "snares"), (4, "hats"), ("cymbal 1", "cymbals")):
            client.send("like", sound)
            replies = [client.expect("similar") for _ in range(10)]
            assert all(folder in reply[0] for reply in replies[:3])
            assert [reply[3] for reply in replies] == sorted(reply[3] for reply in replies)
        client.send("like", "capture")
        assert "nothing has been captured" in client.expect("error")[1]
        client.send("quit")
        process.wait()
    assert '/wormway/trigger "kicks/kick 2.wav" 0.5' in log.read_text()
    run_here("render", "--score", log, "-o", tmp_path / "out.wav", "--trace", trace)
    assert json.loads(trace.read_text())["source"] == str(kit / "kicks/kick 2.wav")
    peak = np.abs(soundfile.read(tmp_path / "out.wav")[0]).max()
    assert peak == pytest.approx(0.15, abs=0.05)


@pytest.mark.parametrize(("player", "adds"), [(1, 0), (1, 1), (2, 0)])
def test_like_finds_the_last_thing_captured(kit, player, adds):
    heard = np.zeros((1, 4 * RATE), np.float32)
    for kind, at in (("kick", RATE // 4), ("snare", 2 * RATE)):
        heard[0, at : at + len(drum(kind, 9))] = drum(kind, 9)
    rig = Rig(wormway.analyze(kit), heard=heard, mode="space", **{"capture/add": adds})
    for kind in ("kicks", "snares"):
        rig.run(1.5)
        rig.send(f"{player}/capture/last", 1.4)
        search = rig.host.feature(LibraryFeature).nearest(0, "capture", Caller())
        assert kind in rig.host.loop.start(search).result()[0].file


def test_a_preset_keeps_names_and_so_survives_a_file_being_added(kit, tmp_path):
    soundfile.write(kit / "z loop.wav", drum_audio(), RATE)
    settings = {"in_files": [6, 12], "in_units": [6, 7, 14], "layer2/files": 3}
    with wormway.play(kit, device="null", mode="euclid", **settings) as engine:
        engine.trigger("kick 1", 0.5)
        assert "hats" in engine.like(3)[0].file
        engine.send("preset/save", preset := tmp_path / "a.toml")
    saved = tomllib.loads(preset.read_text())["player"]["1"]
    assert saved["in_units"] == ["kicks/kick 1.wav", "kicks/kick 2.wav", "z loop.wav#3"]
    before = wormway.render(preset=preset, seconds=4)
    soundfile.write(kit / "a new one.wav", drum("hat", 5), RATE, "FLOAT")
    assert before.any()
    np.testing.assert_allclose(wormway.render(preset=preset, seconds=4), before, atol=1e-4)


def test_a_state_resumes_when_the_one_file_that_it_names_has_gone(kit, tmp_path):
    options = "--mode", "euclid", "--set", "layer1/files=kick 1", "--state", tmp_path / "state.toml"
    command = (
        "play",
        kit,
        *options,
        "--device",
        "null",
        "--osc-port",
        0,
        "--web-port",
        0,
        "--seconds",
        0.1,
    )
    assert run(*command).returncode == 0
    (kit / "kicks/kick 1.wav").unlink()
    resumed = run(*command)
    assert resumed.returncode == 0 and "starts without its layer1/files" in resumed.stderr


def test_a_live_capture_can_be_added_to_a_library_and_a_silent_one_is_like_nothing(kit, tmp_path):
    soundfile.write(silence := tmp_path / "silence.wav", np.zeros(20 * RATE), RATE)
    with wormway.play(kit, device="null", mode="space", input=silence, in_files="kicks") as engine:
        engine.set("capture/add", 1)
        engine.send("capture/load", kit / "hats/hat 1.wav")
        engine.send("capture/load", kit / "cymbals/cymbal 2.wav")
        assert "cymbals" in engine.like("capture")[0].file
        engine.send("capture/load", silence)
        with pytest.raises(wormway.WormwayError, match="silent"):
            engine.like("capture")
        with pytest.raises(wormway.WormwayError, match="fits 3 files"):
            engine.like("kicks")


@pytest.mark.parametrize("given", [[0, 7, "kick 1"], "0 7 kick 1", ["0", "7", "kick", 1.0]])
def test_numbers_among_names_are_saved_as_names_too(kit, given):
    snapshot = wormway.analyze(kit, only="units")
    for parameter in (IN_FILES, IN_UNITS):
        saved = parameter.by_name(parameter.parse(given), snapshot)
        assert saved == ("cymbals/cymbal 1.wav", "kicks/kick 1.wav", "kicks/kick 2.wav")
        assert parameter.by_name(("kick 1", "hat*"), snapshot) == ("kick 1", "hat*")
