"""The frame analysis beside scipy's `pdist`: time, memory, and neighbours found."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import pdist

from bench.long_inputs import SAMPLE_RATE, long_input
from bench.table import Row
from wormway_analysis.base.arrays import Float32s
from wormway_analysis.frames.bound import embed
from wormway_analysis.frames.distance import no_links
from wormway_analysis.frames.neighbours import spread_for
from wormway_analysis.frames.search import search
from wormway_analysis.frames.spectrum import sounding, whole_frames
from wormway_analysis.pipeline.corpus import Corpus
from wormway_analysis.pipeline.stages import analyze, completed
from wormway_analysis.snapshot.parts import FRAMES, UNITS
from wormway_analysis.snapshot.schema import NO_LINK, Frames, SourceFile
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot

GB = 1e9
SAMPLED_FRAMES = 500
NEAREST = 16
LEAST_RECALL = 0.95


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_bytes: int
    audio_bytes: int
    recall: float
    with_units: float  # seconds


def rows(quick: bool) -> Iterator[Row]:
    """`quick` leaves out the ten minutes and the hour."""
    minute = long_input(60)
    spectra = _analysed(minute).frames.spectra
    began = time.perf_counter()
    pdist(spectra, "jensenshannon")
    unit = time.perf_counter() - began

    yield _time_row("one minute", _run_alone(60), unit, 1 / 15, "S / 15")
    if quick:
        return
    ten_minutes = _run_alone(600)
    yield _time_row("ten minutes", ten_minutes, unit, 1, "S")
    yield _recall_row("ten minutes", ten_minutes)
    hour = _run_alone(3600)
    yield _time_row("an hour", hour, unit, 9, "9 S")
    yield Row(
        "the whole analysis of an hour",
        f"{hour.with_units:.2f} s, {hour.with_units / unit:.2f} S",
        f"S: {unit:.1f} s",
        "2 S",
        hour.with_units <= 2 * unit,
    )
    yield _recall_row("an hour", hour)
    most_bytes = 2 * hour.audio_bytes + GB
    yield Row(
        "peak memory for an hour",
        f"{hour.peak_bytes / GB:.2f} GB",
        f"decoded audio: {hour.audio_bytes / GB:.2f} GB",
        f"under {most_bytes / GB:.2f} GB",
        hour.peak_bytes < most_bytes,
    )


def _time_row(length: str, run: Run, unit: float, most: float, target: str) -> Row:
    return Row(
        f"frame analysis of {length}",
        f"{run.seconds:.2f} s, {run.seconds / unit:.3f} S",
        f"S, scipy's `pdist` of one minute: {unit:.1f} s",
        target,
        run.seconds <= most * unit,
    )


def _recall_row(length: str, run: Run) -> Row:
    return Row(
        f"nearest {NEAREST} neighbours found in {length}",
        f"{run.recall:.1%}",
        f"exact search for {SAMPLED_FRAMES} frames",
        f"{LEAST_RECALL:.0%}",
        run.recall >= LEAST_RECALL,
    )


def _run_alone(seconds: float) -> Run:
    """In a process of its own, so that the peak of memory is this run's."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_run, seconds).result()


def _run(seconds: float) -> Run:
    audio = long_input(seconds)
    completed(_analysed(long_input(60)), UNITS)  # loads the kernels
    began = time.perf_counter()
    snapshot = _analysed(audio)
    elapsed = time.perf_counter() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak_bytes = peak if sys.platform == "darwin" else 1024 * peak
    completed(snapshot, UNITS)
    whole = time.perf_counter() - began
    return Run(elapsed, peak_bytes, audio.nbytes, _recall(snapshot.frames, audio.shape[1]), whole)


def _analysed(audio: Float32s) -> Snapshot:
    return analyze(Corpus(audio, SAMPLE_RATE, (SourceFile("long", 0),)), Settings(), FRAMES)


def _recall(frames: Frames, samples: int) -> float:
    """The share of their true nearest links that a sample of frames has."""
    audible = sounding(frames.levels)
    whole = whole_frames(samples, frames.window, frames.hop)
    targets = np.flatnonzero(audible & whole).astype(np.int32)
    sample = np.sort(np.random.default_rng(0).choice(targets, SAMPLED_FRAMES, replace=False))
    spread = spread_for(len(targets), frames.window // frames.hop, frames.links.targets.shape[1])
    exact = no_links(len(audible), NEAREST)
    vectors = embed(frames.spectra)
    search(frames.spectra, vectors, sample, targets, spread, exact, pool_size=len(targets))
    wanted = exact.targets[sample]
    found = (wanted[:, :, None] == frames.links.targets[sample, None, :]).any(axis=2)
    return float(found[wanted != NO_LINK].mean())
