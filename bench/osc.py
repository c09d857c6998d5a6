"""OSC on the null device: how soon a message is obeyed, and what a flood of them costs."""

import multiprocessing
import random
import socket
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing, suppress

import numpy as np

import wormway
from bench.table import RECORDINGS, Row
from tests.support.rig import Listener
from wormway.app.config import read_config
from wormway.app.live import LiveOptions, performing
from wormway.control.command_queue import AudioCommand
from wormway.control.host import Host
from wormway.devices.null_device import NullDevice
from wormway.osc.packets import build
from wormway.osc.port import Port
from wormway.spec.limits import LOOPBACK, QUANTUM

RATE, BLOCK = 48_000, 256
FLOOD_RATE = 10_000
PLAYERS = 4
FLOODED = [
    (player, name)
    for player in range(PLAYERS)
    for name in ("pan", "focus", "randomness", "threshold", "send2")
]

_PROBES = 500


def rows(quick: bool) -> Iterator[Row]:
    seconds = 10 if quick else 60
    settings = [("*/mode", "grain"), *((f"{n + 1}/play", 1) for n in range(PLAYERS))]
    config = read_config(assignments=settings)
    snapshots = {0: wormway.analyze(RECORDINGS / "song.ogg", only="frames")}
    with (
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as sender,
        closing(Port(LOOPBACK, 0)) as port,
        performing(
            snapshots, config, LiveOptions(device=NullDevice(RATE, BLOCK), port=port)
        ) as host,
    ):
        yield _latency_row(host, sender, port.number)
        yield from _flood_rows(host, sender, port.number, seconds)


def _latency_row(host: Host, sender: ProcessPoolExecutor, port: int) -> Row:
    assert host.stream
    timeline = host.stream.timeline
    applied: dict[int, float] = {}

    def note(order: AudioCommand) -> None:
        """The callback that obeys it is the one that delivers the quantum before."""
        block = ((order.obeyed_at or 0) - QUANTUM) // BLOCK * BLOCK
        applied[int(order.value)] = timeline.time_of(block) - timeline.latency

    listener = Listener(host, obeyed=note)
    sent = sender.submit(_probe, port).result()
    host.loop.call(host.observers.remove, listener)
    waits = 1000 * np.array([applied.get(n, np.inf) - at for n, at in enumerate(sent)])
    median, block = float(np.median(waits)), 1000 * BLOCK / RATE
    return Row(
        "from sending an untimed message to the callback that applies it",
        f"median {median:.1f} ms, 99th percentile {np.percentile(waits, 99):.1f} ms",
        f"a block of {BLOCK} samples: {block:.1f} ms",
        "a block and 2 ms",
        median <= block + 2,
    )


def _flood_rows(host: Host, sender: ProcessPoolExecutor, port: int, seconds: int) -> Iterator[Row]:
    state, heard = host.state, list[None]()
    Listener(host, changed=lambda *_change: heard.append(None))
    marks = [(state.core.underruns, time.process_time())]
    time.sleep(seconds)
    marks.append((state.core.underruns, time.process_time()))
    last, lag = sender.submit(_flood, port, seconds).result()
    marks.append((state.core.underruns, time.process_time()))
    (idle, idle_cpu), (flooded, flooded_cpu) = np.diff(marks, axis=0)
    flood = f"{FLOOD_RATE:,} messages a second for {seconds} s"
    yield Row(
        f"underruns under {flood}",
        f"{flooded:.0f}",
        f"idle: {idle:.0f}",
        "no more",
        flooded <= idle,
    )
    # A 32-bit float is read as the shortest decimal that it stands for.
    in_force = sum(bool(np.float32(state.controls[key].value) == x) for key, x in last.items())
    yield Row(
        "parameters at their last value after it",
        f"{in_force} of {len(FLOODED)}, within {1000 * lag:.0f} ms",
        f"messages obeyed: {len(heard):,} of {FLOOD_RATE * seconds:,}",
        "all",
        in_force == len(FLOODED),
    )
    yield Row(
        "the engine's share of a core in that flood",
        f"{flooded_cpu / seconds:.0%}",
        f"idle: {idle_cpu / seconds:.0%}",
    )


def _probe(port: int) -> list[float]:
    """When each was sent. Its value is its number, and the gaps keep no time with the blocks."""
    rng, sent = random.Random(0), []
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        time.sleep(1)  # for the timeline to settle
        for number in range(_PROBES):
            message = build("/wormway/forget", [number])
            sent.append(time.time())
            udp.sendto(message, (LOOPBACK, port))
            time.sleep(rng.uniform(0.005, 0.025))
    time.sleep(0.2)
    return sent


def _flood(port: int, seconds: int) -> tuple[dict[tuple[int, str], float], float]:
    """A datagram for each message. Returns the last values, and how long a ping then took."""
    rng, last = random.Random(0), {}
    changes = [(key, rng.randrange(1024) / 1024) for key in FLOODED * 101]
    messages = [build(f"/wormway/{n + 1}/{name}", [value]) for (n, name), value in changes]
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        began = time.monotonic()
        for count in range(FLOOD_RATE * seconds):
            if (early := began + count / FLOOD_RATE - time.monotonic()) > 0.001:
                time.sleep(early)
            udp.sendto(messages[count % len(messages)], (LOOPBACK, port))
            key, value = changes[count % len(changes)]
            last[key] = value
        ended = time.monotonic()
        udp.settimeout(10)
        udp.sendto(build("/wormway/ping", []), (LOOPBACK, port))
        with suppress(TimeoutError):
            udp.recv(64)
        lag = time.monotonic() - ended
    time.sleep(0.2)
    return last, lag
