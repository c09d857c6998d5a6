"""A real `wormway play` on the null device, steered from this process."""

import contextlib
import json
import math
import os
import signal
import sys
import time
from pathlib import Path

import pytest
from pythonosc.osc_message_builder import build_msg

import wormway
from tests.support import signals
from tests.support.processes import PATIENCE, Client, playing, write
from wormway import WormwayError
from wormway.features.registry import BUILT_IN
from wormway.files.paths import Paths
from wormway.namespace.table import ENGINE_PARAMETERS, PLAYER_PARAMETERS


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("osc")
    write(folder / "drums.wav", signals.drum_audio())
    write(folder / "take 2 hiss.wav", signals.band_noise(200, 4000, 3))
    (folder / "text.wav").write_text("not audio")
    return folder


@pytest.fixture(scope="module")
def engine(folder):
    with playing(folder / "drums.wav", "--device", "null", "--workdir", folder) as (_, client, _):
        yield client.engine[1]


@pytest.fixture
def client(engine):
    with contextlib.closing(Client(engine)) as client:
        yield client
        client.send("notify", 0)


def test_ping_and_status(client):
    client.send("ping")
    assert client.expect("pong") == []
    before = client.status()
    assert client.let_play(0.1) > before["frames"]
    types = {name: type(before[name]) for name in ("frames", "uptime", "underruns", "cpu")}
    assert types == {"frames": int, "uptime": int, "underruns": int, "cpu": float}


def test_every_parameter_of_the_table_answers_and_takes_its_default(client):
    for name, parameter in (PLAYER_PARAMETERS | ENGINE_PARAMETERS).items():
        address = name if name in ENGINE_PARAMETERS else f"9/{name}"
        default = parameter.default
        client.send(address, *(default if isinstance(default, tuple) else [default]))
        assert client.get(address) == pytest.approx(
            list(default) if isinstance(default, tuple) else [default]
        )


def test_every_command_of_the_table_is_served():
    with wormway.play(signals.noise(), device="null") as engine:
        served = set(engine._host.dispatcher.handlers)
    assert served == set(BUILT_IN.commands)


@pytest.mark.parametrize(
    ("name", "sent", "kept"),
    [
        ("4/threshold", [0.25], [0.25]),
        ("4/threshold", ["auto"], ["auto"]),
        ("4/voices", [8.0], [8]),
        ("4/align", [False], [0]),
        ("4/gain", [-6, 2.0], [-6.0]),
        ("4/mode", ["Grain"], ["grain"]),
        ("4/output", [2.0, 1.0], [2, 1]),
        ("1/pan", [0.5], [0.5]),
    ],
)
def test_get_gives_the_value_last_set(client, name, sent, kept):
    client.send(name, *sent)
    assert client.get(name) == kept
    player, parameter = name.split("/")
    client.send(f"{player}/get", parameter)
    assert client.expect(name) == kept


@pytest.mark.parametrize(
    ("name", "arguments", "reason"),
    [
        ("treshold", [0.2], "did you mean threshold"),
        ("threshold", [2], "from 0 to 1"),
        ("threshold", [math.nan], "nan"),
        ("threshold", ["much"], "much"),
        ("threshold", [], "one value"),
        ("threshold", [0.5, -1], "glide"),
        ("mode", ["granular"], "granular"),
        ("align", [0, 1], "can't glide"),
        ("output", [3], "last channel"),
        ("17/gain", [0], "1 to 16"),
        ("2/panic", [], "whole engine"),
        ("trigger", [], "no units"),
        ("clock/meter", ["4/5"], "4/5"),
        ("seek", [99], "from 0 to"),
        ("12/seek", [0], "no source"),
        ("get", ["load"], "command"),
        ("notify", [], "takes"),
        ("load", ["missing.wav"], "missing.wav"),
        ("load", ["text.wav"], "text.wav"),
    ],
)
def test_a_bad_message_gets_an_error_and_changes_nothing(client, name, arguments, reason):
    before = [client.get(name) for name in PLAYER_PARAMETERS]
    client.send(name, *arguments)
    address, said = client.expect("error")
    assert address == f"/wormway/{name}" and reason in said
    assert [client.get(name) for name in PLAYER_PARAMETERS] == before
    client.let_play(0.02)


@pytest.mark.parametrize("packet", [b"junk", b"/other\0\0,\0\0\0", b"#bundle\0" + b"\xff" * 12])
def test_junk_gets_an_error(client, packet):
    client.send_raw(packet)
    assert len(client.expect("error")) == 2
    client.let_play(0.02)


def test_a_bundle_waits_for_its_time_and_holds_up_nothing(client):
    client.send_at(time.time() + 3600, "6/gain", -60)
    client.send_at(began := time.time() + 0.3, "6/gain", -20)
    client.send_at(began, "get", "6/gain")
    assert client.expect("6/gain") == [-20] and time.time() > began - 0.1
    client.send_at(began - 3600, "6/gain", -2)  # too late, so at once
    assert client.get("6/gain") == [-2]
    client.send_at(began + 3600, "6/gain", math.nan)
    assert "nan" in client.expect("error")[1]


def test_patterns_and_what_clients_really_send(client):
    client.send("1[0-1]/pan/norm", 1)
    client.send_raw(build_msg("wormway/12/pan", [-1]).dgram)  # SuperCollider's symbols
    client.send_raw(build_msg("/*/13/pan", [0.5]).dgram)
    client.send("13/pan/z", 1)  # TouchOSC's touches
    assert [client.get(f"{n}/pan")[0] for n in range(10, 15)] == [1, 1, -1, 0.5, 0]


def test_an_address_that_looks_like_a_touch_is_obeyed_once_it_is_mapped(client):
    client.send("map", "/accel/z", "9/pan")
    client.send("map", "/Tilt/z:2", "8/pan")
    client.send_raw(build_msg("/accel/z", [1.0]).dgram)
    client.send_raw(build_msg("/tilt/z", [1.0, 0.0]).dgram)
    assert [client.get("9/pan"), client.get("8/pan")] == [[1], [-1]]
    client.send("unmap")


def test_each_client_has_its_own_reply_port_and_a_late_one_is_brought_up_to_date(client, engine):
    client.send("15/gain", -7)
    with contextlib.closing(Client(engine)) as late, contextlib.closing(Client()) as ear:
        late.send("reply", ear.port)
        late.send("dump")
        assert ear.expect("load")[0].endswith("drums.wav") and ear.expect("15/gain") == [-7]
        assert ear.expect("done") == ["dump"]
        assert {*PLAYER_PARAMETERS, *ENGINE_PARAMETERS} <= set(ear.passed_over)
    assert client.get("15/gain") == [-7] and client.passed_over == []


def test_files_are_written_only_under_the_workdir(client, folder):
    client.send("capture/save", "../outside")
    assert "outside --workdir" in client.expect("error")[1]
    client.send("capture/save", "inside")
    assert client.expect("done") == ["capture/save", 1, "inside"]
    assert (folder / "inside.wormway").exists() and not list(folder.parent.glob("outside*"))


def test_a_path_from_max_loses_the_name_of_its_disk(tmp_path):
    paths = Paths(tmp_path / "work", [], is_confined=False)
    assert paths.to_read(f"Macintosh HD:{tmp_path}/a b.wav") == f"{tmp_path}/a b.wav"


def test_load_answers_when_done_and_status_does_not_wait_for_it(client):
    client.send("2/load", "take", 2.0, "hiss.wav")  # as Pure Data sends it
    client.status()
    assert "done" not in client.passed_over
    assert client.expect("done") == ["load", 2, "take 2 hiss.wav"]
    client.send("notify", 1)
    assert 0 <= client.expect("2/position")[0] <= 3


def test_a_timed_load_finds_a_file_that_was_saved_after_it_was_sent(tmp_path):
    (path := tmp_path / "take.wormway").write_text("not yet")
    with wormway.play(signals.noise(), device="null") as engine:
        players = engine._host.players
        engine._host.loop.call(players.preload, 1, str(path))
        assert players._preloads[1, str(path)].exception(PATIENCE)
        signals.drums().save(path)
        engine.load(path, player=2)
        assert players.loaded(1).paths == (str(path),)


def test_a_seek_sent_straight_after_a_load_is_for_the_new_source(client):
    client.send("3/play", 0)
    client.send("3/load", "take 2 hiss.wav")
    client.expect("done")
    client.send("3/load", "drums.wav")
    client.send("3/seek", 9)  # past the end of the old one
    client.expect("done")
    client.let_play(0.5)
    client.send("notify", 1)
    assert client.expect("3/position") == [9]


def test_units_are_found_on_demand_and_then_triggered_and_a_bad_choice_is_undone(client):
    for name, value in (("mode", "grain"), ("load", "take 2 hiss.wav")):
        client.send(f"5/{name}", value)
    client.expect("done")
    client.send("notify", 1)
    client.send("5/mode", "space")
    client.expect("5/unit")
    client.send("5/playing", "trigger")
    client.let_play(1)
    client.send("5/trigger", 2)
    assert client.expect("5/unit") == [2]
    client.send("5/in_clusters", 40)
    assert client.expect("error")[0] == "/wormway/5/in_clusters"
    assert client.get("5/in_clusters") == ["all"]


def test_subscribers_hear_of_positions_jumps_beats_loops_and_others_changes(client, engine):
    client.send("mode", "montage")
    client.send("notify", 1)
    assert len(client.expect("jump")) == 2 and client.expect("beat")[1] == 4
    with contextlib.closing(Client(engine)) as other:
        for name, value in (("start", 1 / 6), ("end", 0.5), ("mode", "loop")):
            other.send(name, value)
        assert client.expect("mode") == ["loop"]
        assert client.expect("loop") == pytest.approx([2, 6], abs=0.05)
        other.send("notify", 1)
        assert other.expect("loop") == pytest.approx([2, 6], abs=0.05)  # though it came late
        other.send("notify", 0)
    client.send("gain", -1)
    client.send("notify", 0)
    client.let_play(0.1)
    assert "gain" not in client.passed_over
    client.passed_over.clear()
    client.let_play(0.3)
    assert client.passed_over == []


def test_subscribers_hear_of_a_source_that_a_recall_brings(client, folder):
    signals.noise().save(path := folder / "noise.wormway")
    (folder / "more.toml").write_text(
        'format = "wormway preset"\n[player.9]\nsource = "noise.wormway"'
    )
    client.send("notify", 1)
    client.send("preset/recall", "more")
    assert client.expect("9/load") == [str(path)]
    client.send("9/unload")


def test_replies_also_go_to_the_reply_port_and_notices_to_a_named_one(folder):
    with contextlib.closing(Client()) as deaf, contextlib.closing(Client()) as named:
        arguments = folder / "drums.wav", "--device", "null", "--reply-port", deaf.port
        with playing(*arguments) as (_, client, _):
            assert client.get("mode") == deaf.expect("mode") == ["montage"]
            client.send("notify", 1, named.port)
            assert len(named.expect("position")) == 1


def test_paused_panic_and_quit(folder):
    trace = folder / "trace.jsonl"
    arguments = folder / "drums.wav", "--device", "null", "--paused", "--mode", "grain"
    with playing(*arguments, "--trace", trace) as (process, client, said):
        assert all(word in said for word in ("null", " ms", "grain", "CPU", "underruns"))
        client.let_play(0.3)
        assert client.get("play") == [0] and client.status()["voices"] == 0
        client.send("play", 1)
        client.let_play(0.3)
        assert client.status()["voices"] == 1
        client.send("panic")
        client.let_play(0.5)
        assert client.get("play") == [0] and client.status()["voices"] == 0
        client.send("quit")
        assert process.wait(PATIENCE) == 0
    times = [json.loads(line)["time"] for line in trace.read_text().splitlines()]
    assert len(times) > 20 and times == sorted(times) and times[0] > 0.3


def children_of(process):
    tasks = Path(f"/proc/{process.pid}/task").glob("*/children")
    return [int(pid) for task in tasks for pid in task.read_text().split()]


def is_alive(pid):
    with contextlib.suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return False


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return result


needs_proc = pytest.mark.skipif(sys.platform != "linux", reason="looks for processes in /proc")


@contextlib.contextmanager
def loading(folder, name):
    write(folder / name, signals.band_noise(200, 4000, 120, seed=len(name)))
    with playing(folder / "drums.wav", "--device", "null") as (process, client, _):
        client.let_play(0.1)
        client.send("load", str(folder / name))
        yield process, client, wait_for(lambda: children_of(process))[0]


@needs_proc
def test_analysis_runs_in_another_process_whose_death_does_not_stop_the_sound(folder):
    with loading(folder, "long.wav") as (_, client, worker):
        os.kill(worker, signal.SIGKILL)
        assert "long.wav" in client.expect("error")[1]
        client.let_play(0.1)


@needs_proc
@pytest.mark.parametrize("ending", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_no_process_outlasts_the_engine(folder, ending):
    with loading(folder, "longer.wav") as (process, _, worker):
        process.send_signal(getattr(signal, ending))
        assert process.wait(PATIENCE) == (-9 if ending == "SIGKILL" else 0)
        wait_for(lambda: not is_alive(worker))


def test_beyond_loopback_only_the_workdir_and_the_first_sources_are_read(tmp_path):
    (work := tmp_path / "work").mkdir()
    (work / "way out").symlink_to(tmp_path)
    paths = Paths(work, [tmp_path / "first.wav"], is_confined=True)
    assert paths.to_read("a.wav") == str(work / "a.wav")
    assert paths.to_read(str(tmp_path / "first.wav")) == str(tmp_path / "first.wav")
    for outside in ("../b.wav", str(tmp_path / "b.wav"), "way out/b.wav"):
        with pytest.raises(WormwayError, match="outside --workdir"):
            paths.to_read(outside)
