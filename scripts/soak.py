"""Play for half an hour on JACK under random control and loads, beside an idle engine.

    python -m scripts.soak [--minutes M] [--seed N]

Each has a JACK server of its own, since a server reports one client's underrun to all. The two
servers have the same clients, and suffer the same stalls of the machine.
"""

import argparse
import contextlib
import random
import re
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
from scipy.stats import binomtest

from bench.machine import resident_megabytes, stolen_seconds
from bench.table import HEADER, Row
from tests.support import jack
from tests.support.gestures import gesture
from wormway.demo import demo_file
from wormway.osc import packets
from wormway.spec.limits import LOOPBACK
from wormway_analysis.base.arrays import Float64s, Int64s

_GESTURES_A_SECOND = 2
_SETTLING_SECONDS = 20
_CHANCE = 0.05


@dataclass(frozen=True)
class Player:
    process: subprocess.Popen[bytes]
    address: tuple[str, int]

    def underruns(self) -> int:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
            udp.settimeout(30)
            udp.sendto(packets.build("/wormway/status", []), self.address)
            status = packets.arguments_in(udp.recv(4096))
        return int(str(status[status.index("underruns") + 1]))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if not jack.is_installed():
        sys.exit("The soak needs JACK and PortAudio.")
    with tempfile.TemporaryDirectory() as folder:
        rows = list(_soak(Path(folder), 60 * options.minutes, random.Random(options.seed)))
    print(HEADER, *rows, sep="\n")
    return int(any(row.met is False for row in rows))


def _soak(folder: Path, seconds: float, rng: random.Random) -> Iterator[Row]:
    audio, rate = soundfile.read(demo_file())
    soundfile.write(folder / "drums.wav", audio, rate)
    soundfile.write(folder / "noise.wav", np.random.default_rng(0).normal(0, 0.1, 64_000), 32_000)
    busy_options = "--record", "out.wav", "--set", "*/capture/window=10"
    with (
        _playing(folder, "idle") as idle,
        _playing(folder, "busy", *busy_options) as busy,
    ):
        time.sleep(_SETTLING_SECONDS)
        sent, readings = _improvise(busy, idle, seconds, rng)
    faults = (folder / "busy.txt").read_text().count("internal error") + sent["faults"]
    status = busy.process.returncode
    yield Row(
        f"{seconds / 60:g} minutes of random control",
        f"exit status {status}, {faults} internal errors",
        f"{sent['gestures']} gestures",
        "no crash",
        status == 0 and faults == 0,
    )
    peaks = [np.abs(x).max() for x in soundfile.blocks(folder / "out.wav", jack.RATE)]
    is_sound = bool(np.max(peaks) <= 1)  # NaN fails too
    sounding = f"{np.mean(np.greater(peaks, 1e-4)):.0%} of its seconds hold sound"
    yield Row("its output", f"peak {np.max(peaks):.2f}", sounding, "no NaN", is_sound)
    _, early, _, late = (np.median(part) for part in np.array_split(readings[:, 0], 4))
    yield Row(
        "its memory in the last quarter",
        f"{late:.0f} MB, {late / early:.2f}×",
        f"in the second: {early:.0f} MB",
        "flat",
        bool(late / early < 1.05),
    )
    steps = np.diff(readings, axis=0)
    stolen, underruns = steps[:, 1], steps[:, 2:].astype(int)
    yield _compared(f"its underruns, with {stolen.sum():.0f} s stolen from the machine", underruns)
    is_calm = np.convolve(stolen, [1, 1, 1], "same") == 0  # a stall may be counted a little late
    yield _compared(f"those in the {is_calm.mean():.0%} with none stolen", underruns[is_calm])


def _compared(measure: str, underruns: Int64s) -> Row:
    """Two idle engines would differ too, since each stall of the machine may catch either."""
    ours, idle = underruns.sum(axis=0).tolist()
    is_no_more = ours <= idle or binomtest(ours, ours + idle, 0.5, "greater").pvalue > _CHANCE
    return Row(measure, str(ours), f"idle: {idle}", "no more, beyond chance", bool(is_no_more))


def _improvise(
    player: Player, idle: Player, seconds: float, rng: random.Random
) -> tuple[dict[str, int], Float64s]:
    """Also a row for each gesture: the memory, the time stolen, and the underruns of both."""
    counts, readings, end = {"gestures": 0, "faults": 0}, [], time.monotonic() + seconds
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        udp.setblocking(False)
        while time.monotonic() < end and player.process.poll() is None:
            wait = rng.choice([""] * 10 + ["next/beat/", "next/bar/"])
            when = rng.choice([None, time.time() + rng.uniform(-0.05, 0.5)])
            for name, *arguments in gesture(rng):
                udp.sendto(packets.build(f"/wormway/{wait}{name}", arguments, when), player.address)
            counts["gestures"] += 1
            time.sleep(rng.expovariate(_GESTURES_A_SECOND))
            with contextlib.suppress(TimeoutError):  # a crash shows in the exit status
                underruns = player.underruns(), idle.underruns()
                memory = resident_megabytes(player.process.pid)
                readings.append((memory, stolen_seconds(), *underruns))
            with contextlib.suppress(BlockingIOError):
                while reply := udp.recv(4096):
                    if b"internal error" in reply or b"analysis failed" in reply:
                        counts["faults"] += 1
                        print(*packets.arguments_in(reply), file=sys.stderr)
    return counts, np.array(readings)


@contextlib.contextmanager
def _playing(folder: Path, name: str, *options: str) -> Iterator[Player]:
    env, said = (
        {**jack.environment(), "JACK_DEFAULT_SERVER": f"wormway-{name}"},
        folder / f"{name}.txt",
    )
    words = [sys.executable, "-m", "wormway", "play", "drums.wav", "--device", "jack", *options]
    with (
        jack.serving(env, waits=False),
        said.open("w") as stderr,
        subprocess.Popen(
            [*words, "--inputs", "2", "--osc-port", "0"], cwd=folder, env=env, stderr=stderr
        ) as process,
    ):
        try:
            while not (port := re.search(r"OSC (\d+)", said.read_text())):
                if process.poll() is not None:
                    sys.exit(said.read_text())
                time.sleep(0.1)
            with jack.playing_notes(env, 660, 97, ":in_0"):
                yield Player(process, (LOOPBACK, int(port[1])))
        finally:
            process.terminate()
            process.wait()
            lines = said.read_text().splitlines()
            print(*{line for line in lines if "internal error" in line}, sep="\n", file=sys.stderr)


if __name__ == "__main__":
    sys.exit(main())
