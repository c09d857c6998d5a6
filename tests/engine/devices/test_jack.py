"""The whole path: real PortAudio on a JACK dummy server, with the output captured from JACK."""

import contextlib
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import soundfile

from tests.support import signals
from tests.support.jack import RATE, environment, is_installed, playing_notes, ports, serving
from tests.support.measures import tones
from tests.support.processes import PATIENCE, playing, run, write
from tests.support.shared import shared

# The real command, and on SIGUSR1 a thread that holds the GIL for four blocks at a time.
WITH_A_GIL_HOG = """
import ctypes, signal, threading
from wormway.cli.main import main

def hog():
    while True:
        ctypes.PyDLL(None).usleep(21_000)

signal.signal(signal.SIGUSR1, lambda *_: threading.Thread(target=hog, daemon=True).start())
main()
"""


@pytest.fixture
def server():
    if not is_installed():
        pytest.skip("needs JACK and PortAudio")
    with serving(env := environment()) as process:
        yield process, env


@pytest.fixture
def jack(server):
    return server[1]


@contextlib.contextmanager
def capturing(env, path):
    words = ["jack_rec", "-f", path, "-d", "600", "-b", "32", "-B", "4000000", *ports(env, "out_")]
    with subprocess.Popen(words, env=env, stdout=subprocess.DEVNULL) as recorder:
        try:
            deadline = time.monotonic() + PATIENCE
            while not (path.exists() and path.stat().st_size > 10_000):
                assert recorder.poll() is None and time.monotonic() < deadline
                time.sleep(0.02)
            yield lambda: path.stat().st_size // 8  # the frames captured so far
        finally:
            recorder.terminate()  # so that it takes its leave, and the server need not wait for it


def captured(path):
    """The recorder was cut short, so its header has no length."""
    layout = {"samplerate": RATE, "channels": 2, "subtype": "PCM_32", "format": "RAW"}
    with path.open("rb") as file:
        data = file.read()
    path.with_suffix(".raw").write_bytes(data[data.index(b"data") + 8 :])
    return soundfile.read(path.with_suffix(".raw"), **layout)[0]


def test_devices_lists_jack_and_a_wrong_rate_is_named(jack, tmp_path):
    assert "system (JACK" in run("devices", env=jack).stdout
    source = write(tmp_path / "tone.wav", tones((440,)))
    refused = run(
        "play", source, "--device", "jack", "--osc-port", 0, "--sample-rate", 44100, env=jack
    )
    assert refused.returncode == 1 and "44100 Hz" in refused.stderr and "48000 Hz" in refused.stderr


def test_it_plays_on_when_the_server_is_back_and_can_quit_while_it_is_away(server, tmp_path):
    jackd, env = server
    source, trace = write(tmp_path / "tone.wav", tones((440,))), tmp_path / "trace.jsonl"
    arguments = source, "--device", "jack", "--inputs", 1, "--trace", trace
    with playing(*arguments, env=env) as (process, client, _):
        client.send("notify", 1)
        jackd.terminate()
        jackd.wait(PATIENCE)
        assert client.expect("device") == [0]
        client.send("ping")
        assert "stopped playing" in client.expect("error")[1]
        client.send("transpose", 12)
        frames = client.status()["frames"]
        with serving(env):
            assert client.expect("device") == [1] and client.let_play(0.3) > frames
            with capturing(env, tmp_path / "out.wav"):
                client.let_play(0.5)
        assert client.expect("device") == [0]
        client.send("quit")
        assert process.wait(PATIENCE) == 0 and trace.exists()
    assert signals.pitch(captured(tmp_path / "out.wav"), RATE) == pytest.approx(880, abs=4)


def test_when_the_callbacks_stop_and_come_back_only_one_stream_plays(server, tmp_path):
    jackd, env = server
    source = write(tmp_path / "tone.wav", tones((440,)))
    with playing(source, "--device", "jack", env=env) as (process, client, _):
        client.send("notify", 1)
        jackd.send_signal(signal.SIGSTOP)
        try:
            assert client.expect("device") == [0]
            time.sleep(2.5)  # until it has given up on closing the old stream
        finally:
            jackd.send_signal(signal.SIGCONT)
        assert client.expect("device") == [1]
        client.let_play(0.3)
        with capturing(env, tmp_path / "out.wav"):
            client.let_play(0.5)
        client.send("quit")
        assert process.wait(PATIENCE) == 0
    assert signals.pitch(captured(tmp_path / "out.wav"), RATE) == pytest.approx(440, abs=4)


def test_a_song_is_steered_over_osc_with_no_gap_while_a_thread_holds_the_gil(jack, tmp_path):
    song, tone = shared("audio/song.ogg"), write(tmp_path / "tone.wav", tones((1000,)))
    command = sys.executable, "-c", WITH_A_GIL_HOG
    arguments = song, "--device", "jack", "--set", "start=0.3"
    with playing(*arguments, command=command, env=jack) as (process, client, said):
        assert "JACK" in said
        with capturing(jack, tmp_path / "out.wav") as frames:
            process.send_signal(signal.SIGUSR1)
            began, marks = time.monotonic(), {}

            def hear(name):
                client.let_play(2.5)
                marks[name] = frames()

            hear("montage")
            client.send("notify", 1)
            for name, value in (("start", 0.4), ("end", 0.408), ("mode", "loop")):
                client.send(name, value)
            start, end = client.expect("loop")
            client.send("notify", 0)
            hear("loop")
            client.send("load", str(tone))
            client.expect("done")
            hear("tone")
            for name, value in (("mode", "grain"), ("transpose", 12), ("gain", -12), ("pan", -1)):
                client.send(name, value)
            hear("changed")
            elapsed = time.monotonic() - began
        client.send("quit")
        assert process.wait(PATIENCE) == 0

    out = captured(tmp_path / "out.wav")
    last = {name: out[mark - RATE * 3 // 2 : mark - 100] for name, mark in marks.items()}
    lap = round((end - start) * RATE)
    assert not np.allclose(last["montage"][lap:], last["montage"][:-lap], atol=0.01)
    assert np.allclose(last["loop"][lap:], last["loop"][:-lap], atol=1e-3)
    assert signals.pitch(last["tone"], RATE) == pytest.approx(1000, abs=2)
    assert signals.pitch(last["changed"], RATE) == pytest.approx(2000, abs=4)
    assert signals.level(last["changed"][:, 0]) == pytest.approx(-21, abs=0.5)
    assert not last["changed"][:, 1].any()
    assert signals.levels(out[RATE // 2 :, 0], RATE, seconds=128 / RATE).min() > -75
    assert len(out) / RATE > 0.5 * elapsed  # waiting for the GIL would give a quarter


def test_notes_played_into_the_chosen_input_are_captured_and_played(jack, tmp_path):
    """`bench capture` measures how soon."""
    source = write(tmp_path / "hum.wav", tones((150,)))
    arguments = source, "--device", "jack", "--mode", "grain", "--inputs"
    refused = run("play", *arguments, 9, "--osc-port", 0, env=jack)
    assert refused.returncode == 1 and "has 2 inputs" in refused.stderr
    with playing(*arguments, "2-2", env=jack) as (process, client, said):
        assert "input -120 dB" in said
        client.send("capture", 1)
        with playing_notes(jack, 2000, 120, ":in_0"), playing_notes(jack, 880, 120, ":in_1"):
            while client.status()["input"] < -30:
                client.let_play(0.02)
            client.let_play(1)
            client.send("capture", 0)
            client.send("capture/last", 1)
            client.expect("done")
        client.let_play(0.2)
        with capturing(jack, tmp_path / "out.wav"):
            client.let_play(0.7)
        client.send("quit")
        assert process.wait(PATIENCE) == 0
    assert signals.pitch(captured(tmp_path / "out.wav"), RATE) == pytest.approx(880, abs=4)
