"""Running the real command, and talking to it as an OSC client would."""

import contextlib
import io
import os
import queue
import re
import socket
import subprocess
import sys
import threading
import time
import warnings
from unittest import mock

import numpy as np
import pytest
import soundfile
from pythonosc.osc_bundle_builder import OscBundleBuilder
from pythonosc.osc_message import OscMessage
from pythonosc.osc_message_builder import build_msg

from wormway.cli.main import main

# In seconds. A first run compiles, perhaps on a busy machine or an emulated one.
PATIENCE = 180 * int(os.environ.get("WORMWAY_SLOWNESS", 1))
COMMAND = (sys.executable, "-m", "wormway")


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def write(path, audio, rate=44_100):
    soundfile.write(path, np.asarray(audio, np.float32), rate, subtype="FLOAT")
    return path


def run(*arguments, command=COMMAND, **options):
    return subprocess.run(
        [*command, *map(str, arguments)],
        capture_output=True,
        encoding="utf-8",
        timeout=PATIENCE,
        **options,
    )


def run_here(*arguments, cwd=".", env=()):
    """Like `run` but in this process, which saves a second where that makes no difference."""
    words = ["wormway", *map(str, arguments)]
    with (
        contextlib.chdir(cwd),
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.redirect_stderr(io.StringIO()) as err,
        warnings.catch_warnings(),
        mock.patch.dict(os.environ, env),
        mock.patch("sys.argv", words),
        mock.patch("signal.signal"),
        pytest.raises(SystemExit) as ending,
    ):
        main()
    return subprocess.CompletedProcess(words, ending.value.code, out.getvalue(), err.getvalue())


@contextlib.contextmanager
def playing(*arguments, command=COMMAND, **options):
    """`wormway play` on a free port. Yields the process, a client, and stderr up to then."""
    words = [*command, "play", "--osc-port", "0", *map(str, arguments)]
    with subprocess.Popen(words, stderr=subprocess.PIPE, encoding="utf-8", **options) as process:
        try:
            said, lines = "", queue.Queue()
            # The thread keeps the pipe: a worker whose start the kill cuts short may hold it open.
            stream, process.stderr = process.stderr, None
            threading.Thread(target=_forward, args=(stream, lines), daemon=True).start()
            while not (port := re.search(r"OSC (\d+)", said)):
                line = lines.get(timeout=PATIENCE)
                assert line, said
                said += line
            with contextlib.closing(Client(int(port[1]))) as client:
                yield process, client, said
        finally:
            process.kill()


def _forward(stream, lines):
    with stream:
        for line in stream:
            lines.put(line)
    lines.put("")


class Client:
    def __init__(self, engine_port=None):
        self.engine = ("127.0.0.1", engine_port)
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self.port = self._socket.getsockname()[1]
        self.passed_over = []

    def send(self, name, *arguments):
        self.send_raw(build_msg(f"/wormway/{name}", list(arguments)).dgram)

    def send_at(self, wall_time, name, *arguments):
        bundle = OscBundleBuilder(wall_time)
        bundle.add_content(build_msg(f"/wormway/{name}", list(arguments)))
        self.send_raw(bundle.build().dgram)

    def send_raw(self, datagram):
        self._socket.sendto(datagram, self.engine)

    def expect(self, name):
        """The arguments of the next message of this name."""
        deadline = time.monotonic() + PATIENCE
        while True:
            self._socket.settimeout(max(deadline - time.monotonic(), 1e-3))
            message = OscMessage(self._socket.recv(65_535))
            if message.address == f"/wormway/{name}":
                return message.params
            assert message.address != "/wormway/error", message.params
            self.passed_over.append(message.address.removeprefix("/wormway/"))

    def receive(self):
        self._socket.settimeout(PATIENCE)
        return self._socket.recv(65_535)

    def drain(self):
        self._socket.setblocking(False)
        with contextlib.suppress(BlockingIOError):
            while self._socket.recv(65_535):
                pass

    def arrived(self, name):
        """The arguments of all the messages of this name that have come and not been read."""
        self._socket.setblocking(False)
        messages = []
        with contextlib.suppress(BlockingIOError):
            while True:
                messages.append(OscMessage(self._socket.recv(65_535)))
        assert all(message.address != "/wormway/error" for message in messages)
        return [message.params for message in messages if message.address == f"/wormway/{name}"]

    def get(self, name):
        self.send("get", name)
        return self.expect(name)

    def status(self):
        self.send("status")
        pairs = self.expect("status")
        return dict(zip(pairs[::2], pairs[1::2], strict=True))

    def let_play(self, seconds):
        """Wait until so much more has been given to the device. Returns the count of frames."""
        status, deadline = self.status(), time.monotonic() + PATIENCE
        until = status["frames"] + seconds * status["sample_rate"]
        while (frames := self.status()["frames"]) < until:
            assert time.monotonic() < deadline, "the sound has stopped"
            time.sleep(0.02)
        return frames

    def close(self):
        self._socket.close()


def free_port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
