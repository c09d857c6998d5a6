"""A JACK server with no hardware, and a source of notes on it. The tests use it too."""

import contextlib
import os
import shutil
import subprocess
import time
from collections.abc import Iterator, Mapping

from wormway.devices import portaudio

RATE = 48_000

Environment = Mapping[str, str]


def is_installed() -> bool:
    return all(map(shutil.which, ("jackd", "jack_rec", "jack_metro"))) and portaudio.is_installed()


def environment() -> Environment:
    return os.environ | {
        "JACK_DEFAULT_SERVER": f"wormway-test-{os.getpid()}",
        "JACK_NO_AUDIO_RESERVATION": "1",
        "JACK_NO_START_SERVER": "1",
    }


@contextlib.contextmanager
def serving(env: Environment, *, waits: bool = True) -> Iterator[subprocess.Popen[bytes]]:
    """A server that `waits` for its clients makes no gap on a busy machine, but slows its clock."""
    manner = ["-S", "-t", "500"] if waits else []  # it waits ten times that
    driver = ["-d", "dummy", "-r", str(RATE), "-p", "256"]
    with _running(["jackd", "-n", env["JACK_DEFAULT_SERVER"], *manner, *driver], env) as server:
        subprocess.run(["jack_wait", "-w", "-t", "30"], env=env, check=True, capture_output=True)
        yield server


@contextlib.contextmanager
def playing_a_key(env: Environment) -> Iterator[None]:
    """Nearly all the time, from the MIDI port `seq:out`."""
    with _running(["jack_midiseq", "seq", "48000", "0", "60", "47000"], env):
        yield


@contextlib.contextmanager
def playing_notes(env: Environment, hertz: int, bpm: int, into: str) -> Iterator[str]:
    """Notes of 0.3 s, into the port whose name ends so. Yields the port that they come from."""
    words = ["jack_metro", "-n", f"notes{hertz}", "-b", str(bpm), "-f", str(hertz), "-D", "300"]
    with _running([*words, "-a", "2", "-d", "5"], env):
        while not (own := ports(env, f"notes{hertz}:")):
            time.sleep(0.02)
        subprocess.run(["jack_connect", own[0], *ports(env, into)], env=env, check=True)
        yield own[0]


def ports(env: Environment, part: str) -> list[str]:
    listing = subprocess.run(["jack_lsp"], env=env, capture_output=True, text=True, check=True)
    return [port for port in listing.stdout.split() if part in port]


@contextlib.contextmanager
def _running(words: list[str], env: Environment) -> Iterator[subprocess.Popen[bytes]]:
    quiet = subprocess.DEVNULL
    with subprocess.Popen(words, env=env, stdout=quiet, stderr=quiet) as process:
        try:
            yield process
        finally:
            process.terminate()  # so that it takes its leave, and a server need not wait for it
