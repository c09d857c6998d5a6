"""The mosaic mode: what it costs, and how late it follows."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import soundfile
import soxr

import wormway
from bench import long_inputs
from bench.table import RECORDINGS, Row
from tests.support.imitation import Imitator, pitch_lags, rise_lags
from tests.support.measures import tones
from wormway.modes.mosaic.diagonals import MOST_SOUNDING
from wormway.native.compiler import entry_point
from wormway.rt.callback import callback
from wormway_analysis.base.arrays import Float32s, Float64s

RATE, BLOCK = 48_000, 256
REPEATS = 3
HIGHEST = {"polyphony": MOST_SOUNDING, "shift_range": 24, "continuity": 4, "repetition": 5}


def rows(quick: bool) -> Iterator[Row]:
    song, rate = soundfile.read(RECORDINGS / "song.ogg", dtype="float32", always_2d=True)
    target = soxr.resample(song[: 30 * rate].mean(axis=1), rate, RATE)
    yield from _cost_rows(target, 60 if quick else 600)
    yield from _latency_rows()


def _cost_rows(target: Float32s, seconds: int) -> Iterator[Row]:
    short, long = (
        wormway.analyze(
            long_inputs.long_input(length).T, sample_rate=long_inputs.SAMPLE_RATE, only="frames"
        )
        for length in (10, seconds)
    )
    for name, settings in (("by default", {}), ("every parameter at its top", HIGHEST)):
        runs, peer = (_runs(source, target, settings) for source in (long, short))
        own = runs.min(axis=0)  # the runs differ only by the machine's interruptions
        yield Row(
            f"mosaic of a {seconds} s source, {name}: share of real time",
            f"{own.mean():.1%}, {own.mean() / peer.min(axis=0).mean():.2f}×",
            f"a source of 10 s: {peer.min(axis=0).mean():.1%}",
            "a quarter",
            own.mean() < 0.25,
        )
        yield Row(
            "its worst block",
            f"{own.max():.1%} ({runs.max():.0%} if interrupted)",
            f"{BLOCK} samples at {RATE // 1000} kHz",
            "never late",
            own.max() < 1,
        )


def _runs(source: wormway.Snapshot, target: Float32s, settings: dict[str, Any]) -> Float64s:
    """The thread's CPU time for each block of each run, as a share of the block's duration."""
    costs, run = np.zeros((REPEATS, len(target) // BLOCK)), entry_point(callback)
    out = np.empty((BLOCK, 2), np.float32)
    for blocks in costs:
        rig = Imitator(source, sample_rate=RATE, channels=2, **settings)
        rig.cue(target)
        core, address = rig.state.core, out.ctypes.data
        for index in range(len(blocks)):
            began = time.thread_time()
            run(None, address, BLOCK, None, 0, core)
            blocks[index] = time.thread_time() - began
    return costs * RATE / BLOCK


def _latency_rows() -> Iterator[Row]:
    """The source is one steady note, so that the output's pitch is never in doubt."""
    note = tones((300, 600, 900), 5, RATE).astype(np.float32)
    source = wormway.analyze(note, sample_rate=RATE, only="frames")
    for name, measure in (("to half its level", rise_lags), ("to a new pitch", pitch_lags)):
        lags = 1000 * measure(Imitator(source, sample_rate=RATE), 60)
        yield Row(
            f"latency of the mosaic, {name}",
            f"median {np.median(lags):.0f} ms, nine in ten within {np.quantile(lags, 0.9):.0f} ms",
            f"{len(lags)} notes",
        )
