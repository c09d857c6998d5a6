"""What the callback costs, and how soon it starts."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import soxr

import wormway
from bench import long_inputs
from bench.table import RECORDINGS, Row
from tests.support.rig import Rig
from tests.support.signals import SELF_PLAYING
from wormway.control.offline import take_commands
from wormway.modes.common.events import CAPPED, JUMP, UNIT
from wormway.modes.common.graph import THRESHOLD
from wormway.modes.registry import MODES
from wormway.namespace.table import ENGINE_PARAMETERS
from wormway.native.compiler import entry_point
from wormway.rt.callback import callback
from wormway_analysis.base.arrays import Float64s
from wormway_analysis.snapshot.parts import UNITS

RATE, BLOCK = 48_000, 128
GRAPH_MODES = ("loop", "grain", "montage", "walk")
REPEATS = 3


def rows(quick: bool) -> Iterator[Row]:
    rain = wormway.analyze(RECORDINGS / "rain.flac")
    yield from _choosing_rows()
    yield _start_row(rain)
    if not quick:
        yield from _long_source_rows()


def block_costs(
    rig: Rig, seconds: float, *, sweeps_threshold: bool = False, block: int = BLOCK
) -> Float64s:
    """The thread's CPU time for each block, as a share of the block's duration."""
    state, run = rig.state, entry_point(callback)
    out = np.empty((block, state.channels), np.float32)
    costs, address = np.empty(round(seconds * rig.rate / block)), out.ctypes.data
    for index in range(len(costs)):
        if sweeps_threshold:
            state.set(0, THRESHOLD, 0.25 + 0.2 * np.sin(index / 200))
            state.commands.tend()
        began = time.thread_time()
        run(None, address, block, None, 0, state.core)
        costs[index] = time.thread_time() - began
        if index % 256 == 0 and CAPPED in state.commands.take_events()["kind"]:
            raise RuntimeError("a benchmark reached the cap on voices")
    take_commands(state)
    return costs * rig.rate / block


def players(snapshot: wormway.Snapshot, count: int, **settings: object) -> Rig:
    each: dict[str, Any] = {
        name if name in ENGINE_PARAMETERS else f"{player + 1}/{name}": value
        for player in range(count)
        for name, value in (settings | {"play": 1}).items()
    }
    return Rig(snapshot, sample_rate=RATE, channels=2, seed=0, **each)


def _choosing_rows() -> Iterator[Row]:
    """At a low rate, so that so many units take little memory and little time to sound."""
    rate, seconds = 8000, 0.02
    few, many = (
        wormway.analyze(
            soxr.resample(
                long_inputs.long_input(units * seconds)[0], long_inputs.SAMPLE_RATE, rate
            ),
            sample_rate=rate,
            only="units",
            segment="uniform",
            unit_seconds=seconds,
        )
        for units in (1000, 100_000)
    )
    ratios = {}
    for mode in (name for name in SELF_PLAYING if MODES[name].needs == UNITS):
        costs = [min(_choice_cost(source, mode) for _ in range(REPEATS)) for source in (many, few)]
        ratios[mode] = costs[0] / costs[1]
    yield Row(
        f"cost of choosing among {len(many.units):,} units",
        ", ".join(f"{mode} {ratio:.2f}×" for mode, ratio in ratios.items()),
        f"among {len(few.units):,}",
        "3×",
        max(ratios.values()) <= 3,
    )


def _choice_cost(source: wormway.Snapshot, mode: str) -> float:
    """The callback's time for each unit, with units so short that choosing is much of it."""
    busy = {"density": 200, "radius": 0.5, "continuation": 0, "division": 64, "clock/bpm": 480}
    rig = Rig(source, mode=mode, align=0, **busy)  # type: ignore[arg-type]
    out = np.empty((30 * rig.rate, 1), np.float32)
    began = time.thread_time()
    entry_point(callback)(None, out.ctypes.data, len(out), None, 0, rig.state.core)
    took = time.thread_time() - began
    return took / int(np.isin(rig.state.commands.take_events()["kind"], (JUMP, UNIT)).sum())


def _start_row(snapshot: wormway.Snapshot) -> Row:
    """The status line is printed once the device has started."""

    def until_first_line(*arguments: object) -> float:
        began = time.perf_counter()
        with subprocess.Popen(
            [sys.executable, *map(str, arguments)], stderr=subprocess.PIPE
        ) as run:
            assert run.stderr
            line = next((line for line in run.stderr if b"OSC" in line), b"")
            took = time.perf_counter() - began
        if run.returncode or (line == b"") == ("play" in arguments):
            raise RuntimeError(f"{arguments} failed")
        return took

    with tempfile.TemporaryDirectory() as folder:
        snapshot.save(saved := Path(folder) / "source.wormway")
        play = "-m", "wormway", "play", saved, "--device", "null", "--osc-port", 0, "--seconds", 0.1
        pairs = [
            (until_first_line(*play), until_first_line("-c", "import numba, sounddevice"))
            for _ in range(2 * REPEATS + 1)
        ]
    ours, peer = np.median(pairs, axis=0)
    return Row(
        "first sound from a snapshot, once compiled",
        f"{ours:.2f} s, {ours / peer:.1f}×",
        f"import numba, sounddevice: {peer:.2f} s",
        "3×",
        ours <= 3 * peer,
    )


def _long_source_rows() -> Iterator[Row]:
    short, long = (
        wormway.analyze(
            long_inputs.long_input(seconds).T, sample_rate=long_inputs.SAMPLE_RATE, only="frames"
        )
        for seconds in (10, 3600)
    )
    for sweeps in (False, True):
        ratios = {}
        for mode in GRAPH_MODES:
            rigs = (Rig(s, sample_rate=RATE, mode=mode, start=0.3) for s in (long, short))
            hour, seconds = (block_costs(rig, 60, sweeps_threshold=sweeps).mean() for rig in rigs)
            ratios[mode] = hour / seconds
        yield Row(
            "cost of playing an hour's source" + ", while the threshold moves" * sweeps,
            ", ".join(f"{mode} {ratio:.2f}×" for mode, ratio in ratios.items()),
            "a source of 10 s",
            "2×",
            max(ratios.values()) <= 2,
        )
