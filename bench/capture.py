"""Rolling capture through JACK: how soon the input is playable, and what memory it takes."""

import multiprocessing
import os
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

import wormway
from bench.long_inputs import SAMPLE_RATE, long_input
from bench.machine import resident_megabytes, stolen_seconds
from bench.table import Row
from tests.support import jack
from tests.support.measures import tones
from tests.support.rig import Listener, Rig
from wormway.control.command_queue import AudioCommand
from wormway.rt.commands import SWAP
from wormway.spec.common import CAPTURE_WINDOW
from wormway_analysis.base.arrays import Float64s

_IDLE_SECONDS = 60
_UNJUDGED_SECONDS = 0.1  # at the end of a take, which the analysis holds back for the next


def rows(quick: bool) -> Iterator[Row]:
    yield _take_row()
    if not jack.is_installed():
        yield Row("rolling capture", "not run: it needs JACK and PortAudio", "")
        return
    default = CAPTURE_WINDOW.native(CAPTURE_WINDOW.default)
    for seconds, window in [(60, 15.0)] if quick else [(600, 60.0), (600, default)]:
        yield from _rolling_rows(seconds, window)


def _take_row() -> Row:
    heard, costs = long_input(320), []
    for window in (30, 300):
        settings: dict[str, Any] = {"mode": "grain", "capture/window": window}
        rig = Rig(wormway.analyze(tones((150,)), sample_rate=SAMPLE_RATE), heard=heard, **settings)
        for _ in range(window // 10 + 1):
            rig.run(10)
            rig.send("capture/last", 10)
        rig.set("capture", 1)
        rig.run(1)
        takes = list[AudioCommand]()
        Listener(rig.host, obeyed=takes.append)
        began = time.perf_counter()
        rig.run(5)
        costs.append((time.perf_counter() - began) / sum(each.kind == SWAP for each in takes))
    return Row(
        "the work of one take, in a full window of 300 s",
        f"{costs[1]:.3f} s, {costs[1] / costs[0]:.1f}×",
        f"of 30 s: {costs[0]:.3f} s",
        "the same",
        costs[1] < 1.2 * costs[0],
    )


def _rolling_rows(seconds: int, window: float) -> Iterator[Row]:
    env = jack.environment()
    with (
        jack.serving(env, waits=False),  # PortAudio looks for servers only when it is imported
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process,
    ):
        waits, memory, in_a_minute = process.submit(_capture, env, seconds, window).result()
    yield Row(
        f"from a sound's arriving to its being playable, in a window of {window:g} s",
        f"at most {np.median(waits):.2f} s in the median take, {waits.max():.2f} s in the worst",
        f"{len(waits)} takes, {np.count_nonzero(waits >= 1)} of them over 1 s",
        "0.35 s",
        waits.max() < 0.35,
    )
    before, during = (f"{n:.0f}, with {stolen:.1f} s stolen" for n, stolen in in_a_minute)
    yield Row("underruns in a minute of that", during, f"before: {before}")
    early, late = (np.median(x) for x in np.array_split(memory[round(1.1 * window) :], 4)[::3])
    yield Row(
        f"memory of all processes after {seconds} s of that",
        f"{late:.0f} MB, {late / early:.2f}×",
        f"when the window was first full: {early:.0f} MB",
        "flat",
        bool(late / early < 1.05),
    )


def _capture(env: jack.Environment, seconds: int, window: float) -> tuple[Float64s, ...]:
    os.environ.update(env)
    source, waits, memory = wormway.analyze(tones((150,)), sample_rate=44_100), [], []

    def note_take(order: AudioCommand) -> None:
        """Its first sample has waited longest."""
        for name, arguments in order.lines:
            if name == "capture/take":
                waits.append((order.obeyed_at or 0) / jack.RATE - float(arguments[0]))

    with (
        wormway.play(source, device="jack", inputs=2, mode="grain") as engine,
        jack.playing_notes(env, 660, 97, ":in_0"),
        jack.playing_notes(env, 880, 71, ":in_1"),
    ):
        engine.wait(10)  # the analysis gets ready meanwhile
        counts = [(engine.status()["underruns"], stolen_seconds())]
        engine.wait(_IDLE_SECONDS)
        counts.append((engine.status()["underruns"], stolen_seconds()))
        Listener(engine._host, obeyed=note_take)
        engine.set("capture/window", window)
        engine.set("capture", 1)
        began = time.monotonic()
        for second in range(1, seconds + 1):
            engine.wait(max(began + second - time.monotonic(), 0))
            memory.append(resident_megabytes(os.getpid()))
        counts.append((engine.status()["underruns"], stolen_seconds()))
    in_a_minute = 60 * np.diff(counts, axis=0) / [[_IDLE_SECONDS], [seconds]]
    return np.add(waits, _UNJUDGED_SECONDS), np.array(memory), in_a_minute
