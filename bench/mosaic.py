"""The offline mosaic: its activations beside their matrix products, and its time and memory."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from bench.long_inputs import SAMPLE_RATE, long_input
from bench.table import Row
from wormway_analysis.base.arrays import Float32s
from wormway_analysis.mosaic.activations import learn, random_start
from wormway_analysis.mosaic.framing import Framing
from wormway_analysis.mosaic.recipe import PAPER_RATE, Recipe
from wormway_analysis.mosaic.weaving import Weaver
from wormway_analysis.pipeline.corpus import Corpus
from wormway_analysis.snapshot.schema import SourceFile

TEMPLATES, FRAMES = 1292, 646
MAX_RATIO = 1.5
REPEATS = 5


def rows(quick: bool) -> Iterator[Row]:
    yield _activations()
    for minutes in (1,) if quick else (1, 10):
        # A process of its own, so that the peak of memory is this mosaic's.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            seconds, peak, audio = process.submit(_whole, 60 * minutes).result()
        yield Row(
            f"a mosaic of a {minutes} min target from a {minutes} min source, both stereo",
            f"{seconds:.0f} s ({seconds / (60 * minutes):.2f} of real time), {peak / 1e6:.0f} MB",
            f"the two recordings alone: {audio / 1e6:.0f} MB",
        )


def _activations() -> Row:
    templates, target, recipe = _magnitudes(TEMPLATES, 0), _magnitudes(FRAMES, 1), Recipe()
    start = random_start(FRAMES, TEMPLATES, np.random.default_rng(0))
    runs = np.zeros(TEMPLATES, np.int32)
    model, factors = np.empty_like(target), np.empty_like(start)

    def products() -> None:
        for _ in range(recipe.iterations):
            np.matmul(start, templates, out=model)
            np.matmul(target, templates.T, out=factors)

    def activations() -> None:
        learn(target, templates, runs, start, recipe)

    ours, peer = np.min([(_timed(activations), _timed(products)) for _ in range(REPEATS)], axis=0)
    return Row(
        f"activations at {target.shape[1]} × {TEMPLATES} × {FRAMES}, {recipe.iterations} updates",
        f"{ours:.2f} s ({ours / peer:.2f}×)",
        f"the {2 * recipe.iterations} float32 matrix products alone: {peer:.2f} s",
        f"≤ {MAX_RATIO}×",
        bool(ours <= MAX_RATIO * peer),
    )


def _magnitudes(frames: int, seed: int) -> Float32s:
    """Of real sound, whose range is what breeds denormal numbers."""
    framing = Framing.at(PAPER_RATE)
    audio = long_input((frames + 1) * framing.hop / SAMPLE_RATE, seed)
    return framing.magnitudes(framing.blocks(audio, 0, frames + 1)) + np.float32(1e-9)


def _timed(work: Callable[[], None]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def _whole(seconds: float) -> tuple[float, int, int]:
    """The time taken, the process's peak of memory, and the bytes of the recordings."""
    source, target = (
        Corpus(long_input(seconds, seed), SAMPLE_RATE, (SourceFile("long", 0),)) for seed in (0, 1)
    )
    began = time.perf_counter()
    for _ in Weaver(source, target, Recipe()).pieces():
        pass
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    unit = 1 if sys.platform == "darwin" else 1024
    return time.perf_counter() - began, peak * unit, source.audio.nbytes + target.audio.nbytes
