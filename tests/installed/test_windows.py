"""What Windows does in its own way."""

import contextlib
import json
import os
import socket
import subprocess
import sys
import threading
from pathlib import Path

import pytest
import soundfile

from tests.installed import WORMWAY
from tests.support.audio_samples import noise, saved
from tests.support.processes import PATIENCE, Client, playing, run
from wormway_analysis.base.output import written_whole

NULL = "--device", "null", "--no-web"

# The real command. Windows delivers a console's event so, on a new thread; Wine has no console.
WITH_AN_EVENT = """
import ctypes, os, threading, time
from wormway.cli.main import main

def deliver():
    while not os.path.exists("now"):
        time.sleep(0.05)
    ctypes.windll.kernelbase.CtrlRoutine({})

threading.Thread(target=deliver, daemon=True).start()
main()
"""

HYPOT = """
import math
from wormway import modekit as kit

class State(kit.Struct):
    side: float = 3000.0

@kit.kernel
def step(state: State, player: kit.Player) -> float:
    kit.jump_now(player, 0, 0.0, 500.0)
    return math.hypot(state.side, 4000.0)

MODE = kit.Mode(name="diagonal", prepare=lambda materials: State(), step=step)
"""


@pytest.fixture
def source():
    return saved(Path("noise.wav"), noise(samples=44_100))


def test_the_home_folder_and_wildcards_are_worked_out(tmp_path):
    for name in ("a[1].wav", "b.wav"):
        saved(tmp_path / "home" / name, noise())
    home = os.environ | {"USERPROFILE": str(tmp_path / "home")}
    done = run("info", "~/*.wav", "--json", command=WORMWAY, env=home)
    assert json.loads(done.stdout)["duration"] == 1.0, done.stderr
    run("clients", "~/x", command=WORMWAY, env=home, check=True)
    assert any((tmp_path / "home/x").iterdir()) and not Path("~").exists()


@pytest.mark.parametrize("inputs", [0, 1])
def test_the_default_device_is_wasapi_at_any_rate(source, inputs):
    words = source, "--no-web", "--sample-rate", 32_000, "--inputs", inputs
    with playing(*words) as (process, client, said):
        client.let_play(1)
        status = client.status()
        client.send("quit")
        assert process.wait(PATIENCE) == 0
    assert "WASAPI" in said and status["latency"] < 0.06
    assert (status["sample_rate"], status["inputs"]) == (32_000, inputs)


def test_a_mode_of_your_own_may_call_hypot(source):
    Path("own.py").write_text(HYPOT)
    words = "--mode-file", "own.py", "--mode", "diagonal", "-o", "out.wav", "--seconds", 1
    done = run("render", source, *words, command=WORMWAY)
    assert done.returncode == 0, done.stderr
    assert soundfile.read("out.wav")[0].std() > 0.05


def test_a_file_that_another_program_holds_is_refused_and_kept(source):
    (held := Path("out.wav")).write_text("the old one")
    with held.open():
        done = run("render", source, "-o", held, "--seconds", 36_000, command=WORMWAY)
    assert done.returncode == 1 and "open in another program" in done.stderr
    assert held.read_text() == "the old one"


def test_a_file_that_is_open_for_a_moment_is_replaced():
    (path := Path("state.toml")).write_text("old")
    with written_whole(path) as draft:
        draft.write_text("new")
        threading.Timer(0.2, path.open().close).start()
    assert path.read_text() == "new"


@pytest.mark.parametrize("event", [0, 1, 2], ids=["Ctrl-C", "Ctrl-Break", "the window closes"])
def test_an_event_of_the_console_finishes_the_files_and_the_state_resumes(source, event):
    words = source, *NULL, "--state", "state.toml", "--record", "set.flac"
    command = sys.executable, "-c", WITH_AN_EVENT.format(event)
    with playing(*words, command=command) as (process, client, _):
        client.send("gain", -3)
        frames = client.let_play(0.5)
        Path("now").touch()
        assert process.wait(PATIENCE) == 0
    assert len(soundfile.read("set.flac")[0]) >= frames
    with playing(*words) as (_, client, _):
        assert client.get("gain") == [-3]


def test_a_reply_that_finds_no_listener_holds_up_nothing(source):
    with playing(source, *NULL) as (_, client, _):
        with contextlib.closing(Client(client.engine[1])) as gone:
            gone.send("notify", 1)
            gone.get("gain")
        client.let_play(0.5)
        client.send("gain", -6)
        assert client.get("gain") == [-6]


@pytest.mark.parametrize("kind", ["OSC", "web"])
def test_a_port_in_use_is_named(source, kind):
    with socket.socket(type=socket.SOCK_DGRAM if kind == "OSC" else socket.SOCK_STREAM) as holder:
        holder.bind(("127.0.0.1", 0))
        if kind == "web":
            holder.listen()
        port = holder.getsockname()[1]
        words = "--osc-port", 0, f"--{kind.lower()}-port", port, "--seconds", 1
        done = run("play", source, "--device", "null", *words, command=WORMWAY)
    assert f"the {kind} port {port} is in use" in done.stderr


def test_a_reader_that_has_had_enough_gets_no_traceback():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*WORMWAY, "params"], **pipes) as process:
        process.stdout.close()
        assert process.stderr.read() == b""
