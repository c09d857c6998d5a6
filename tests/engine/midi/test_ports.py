"""Real MIDI ports on a JACK dummy server, and a computer with no MIDI at all."""

import contextlib

import numpy as np
import pytest

from tests.support import jack, processes, signals
from tests.support.jack_midi import Keyboard
from tests.support.midi import cc, off, on
from tests.support.processes import PATIENCE, playing, run, until

BLOCK = 256


@pytest.fixture(scope="module")
def env():
    if not jack.is_installed():
        pytest.skip("needs JACK and PortAudio")
    with jack.serving(env := jack.environment()):
        yield env


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return processes.write(tmp_path_factory.mktemp("midi") / "a.wav", signals.tone(440).audio.T)


@contextlib.contextmanager
def joined(env, source, *options, name="Board"):
    with Keyboard(env, name) as board:
        words = "--device", "system", "--no-web", "--midi-in", "board:out", "--midi-out", "BOARD"
        with playing(source, *words, *options, env=env, cwd=source.parent) as (process, client, _):
            board.listen_to(jack.ports(env, "out_0")[0])
            yield board, client
            client.send("quit")  # the server would wait for one that was killed
            assert process.wait(PATIENCE) == 0


def test_devices_lists_the_ports(env):
    with Keyboard(env, "Board"):
        listed = run("devices", env=env).stdout
    assert "--midi-in   Board:out (Jack)" in listed and "--midi-out  Board:in (Jack)" in listed


def test_a_note_sounds_within_a_block_and_2_ms(env, source):
    """The quickest of several, since the machine may be busy. `bench midi` has them all."""
    with joined(env, source, "--mode", "keys", "--set", "release=0.005") as (board, _):
        delays = [board.delay_of(on(69), off(69)) for _ in range(12)]
    assert 0 < min(delays) <= BLOCK + 0.002 * jack.RATE


def test_a_learnt_knob_moves_its_parameter_and_is_shown_other_changes(env, source):
    with joined(env, source) as (board, client):
        client.send("learn", "pan")
        client.get("pan")
        board.send(cc(21, 127))
        assert client.expect("done")[:3] == ["learn", "midi/1/cc/21", "pan"]
        assert client.get("pan") == [1]
        client.send("pan", -1)
        until(lambda: cc(21, 0) in board.received())


def test_a_flood_leaves_no_note_stuck(env, source):
    random, flood = np.random.default_rng(0), []
    for key, value in random.integers(40, 90, (3000, 2)).tolist():
        flood += [on(key, 30), cc(7, value), off(key)]
    with joined(env, source, "--mode", "keys", "--set", "map=midi/cc/7 pan") as (board, client):
        board.send(*flood, cc(7, 127), per_second=3000)
        until(lambda: client.status()["voices"] > 8)
        until(lambda: client.get("pan") == [1] and client.status()["voices"] == 0)


def test_unplugging_ends_the_held_notes_and_plugging_in_again_just_works(env, source):
    with joined(env, source, "--mode", "keys") as (board, client):
        board.send(cc(64, 127), on(60), on(64))
        until(lambda: client.status()["voices"] == 2)
        board.close()
        until(lambda: client.status()["voices"] == 0)
        with Keyboard(env, "Board") as again:
            until(lambda: again.is_connected)
            again.send(on(67))
            until(lambda: client.status()["voices"] == 1 and [0xFB] in again.received())


def test_the_virtual_ports_take_a_clock_and_give_notes(env, source):
    options = "--mode", "euclid", "--set", "clock/source=midi", "--set", "send_notes=1"
    with joined(env, source, *options, name="Other") as (board, client):
        board.connect("Wormway in:in", "Wormway out:out")
        board.send([0xFA], *[[0xF8]] * 24 * 60, per_second=24 * 150 / 60)
        until(lambda: abs(client.status()["bpm"] - 150) < 2 and on(38) in board.received())
        assert [0xF8] not in board.received()


def test_with_no_midi_system_everything_else_runs(source):
    """With ALSA's sequencer, the port is only missing."""
    env = jack.environment() | {"JACK_DEFAULT_SERVER": "wormway-test-none"}
    assert not run("devices", env=env).returncode
    done = run(
        "play",
        source,
        "--device",
        "null",
        "--osc-port",
        0,
        "--no-web",
        "--midi-in",
        "nothing",
        "--seconds",
        0.5,
        env=env,
    )
    assert not done.returncode and "MIDI" in done.stderr
    assert not any(word in done.stderr for word in ("Traceback", "ALSA lib", "jack server"))


def test_a_fader_picks_up_the_preset_that_it_starts_with(env, source):
    with joined(env, source, "--set", "map=midi/cc/7 x", "--set", "x=0.1") as (_, client):
        client.send("preset/save", "low")
        client.expect("done")
    with joined(env, source, "--preset", "low", "--set", "map=midi/cc/8 pan") as (board, client):
        board.send(cc(7, 125), cc(8, 127))
        until(lambda: client.get("pan") == [1])
        assert client.get("x") == [pytest.approx(0.1)]


@pytest.mark.usefixtures("env")
def test_when_jack_stops_the_notes_end_and_the_ports_come_back_with_it(source):
    own = jack.environment()
    words = "--device", "system", "--no-web", "--mode", "keys", "--midi-in", "seq:out"
    with contextlib.ExitStack() as stack:
        server = stack.enter_context(jack.serving(own, waits=False))
        process, client, _ = stack.enter_context(playing(source, *words, env=own))
        for is_first in (True, False):
            with jack.playing_a_key(own):
                until(lambda: client.status()["voices"] == 1)
                if is_first:
                    server.terminate()
                    server.wait()
            if is_first:
                stack.enter_context(jack.serving(own, waits=False))
                until(lambda: client.status()["voices"] == 0)
        client.send("quit")
        assert process.wait(PATIENCE) == 0
