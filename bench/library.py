"""A library of one-shots: its first analysis beside librosa's, reopening, growth, and likeness."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import librosa

import wormway
from bench.table import Row
from bench.units import librosa_features
from tests.support.libraries import HITS, family_scores, varied_hits
from wormway_analysis.audio.read import read_audio

LEAST_SPEEDUP, MOST_GROWTH, LEAST_FAMILY_SHARE = 5, 12, 0.8
PEER_FILES = 300  # librosa's time is in proportion to the files, so it reads only so many

# In a process of its own, after a small library has loaded the modules and the kernels.
_OPENING = """
import resource, sys, time, wormway
wormway.analyze(sys.argv[1], only="units")
before = int(open("/proc/self/statm").read().split()[1]) * resource.getpagesize() / 1024
began = time.perf_counter()
wormway.analyze(sys.argv[2], only="units")
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before)
"""


def rows(quick: bool) -> Iterator[Row]:
    if not HITS.is_dir():
        sys.exit("This needs Debian's sonic-pi-samples.")
    for family, share in family_scores(wormway.analyze(HITS, only="units")).items():
        title = f"{family} whose nearest other file is one too"
        yield Row(title, f"{share:.0%}", "", "80%", share >= LEAST_FAMILY_SHARE)
    with tempfile.TemporaryDirectory() as folder:
        yield from _speed_rows(Path(folder))
        yield from _growth_rows(Path(folder), 300 if quick else 2000)


def _speed_rows(folder: Path) -> Iterator[Row]:
    files = varied_hits(folder / "library", 3000)
    first, _ = _opening(folder, "library", is_cold=True)
    peer = _librosa_seconds(files[:: len(files) // PEER_FILES]) * len(files) / PEER_FILES
    seconds = sum(audio.shape[1] / rate for audio, rate in map(read_audio, files))
    yield Row(
        f"first analysis of 3,000 one-shots, {seconds:.0f} s in all",
        f"{first:.1f} s, {peer / first:.1f} times as fast",
        f"librosa, loading and describing them: {peer:.0f} s",
        f"{LEAST_SPEEDUP} times",
        peer >= LEAST_SPEEDUP * first,
    )
    again, added = [], []
    for turn in range(3):
        again.append(_opening(folder, "library")[0])
        varied_hits(folder / f"library/new{turn}", 1, seed=turn + 1)
        added.append(_opening(folder, "library")[0])
    yield _share_row("reopening them", statistics.median(again), first, 20)
    yield _share_row("adding one file", statistics.median(added), first, 10)


def _share_row(name: str, seconds: float, first: float, factor: int) -> Row:
    ours, beside = f"{seconds:.2f} s, 1/{first / seconds:.0f}", f"the first time: {first:.1f} s"
    return Row(name, ours, beside, f"1/{factor}", factor * seconds <= first)


def _growth_rows(folder: Path, count: int) -> Iterator[Row]:
    costs = []
    for size in (count, 10 * count):
        varied_hits(folder / str(size), size)
        costs.append(_opening(folder, str(size), is_cold=True))
    for name, unit, less, more in zip(("time", "memory"), ("s", "MB"), *costs, strict=True):
        yield Row(
            f"{name} for {10 * count:,} one-shots",
            f"{more:.4g} {unit}, {more / less:.1f} times",
            f"{count:,}: {less:.3g} {unit}",
            f"{MOST_GROWTH} times",
            more <= MOST_GROWTH * less,
        )


def _opening(folder: Path, name: str, *, is_cold: bool = False) -> tuple[float, float]:
    """Its seconds, and the megabytes that it added."""
    if is_cold:
        shutil.rmtree(folder / "cache", ignore_errors=True)
    varied_hits(folder / "small", 30, seed=time.time_ns())
    command = [sys.executable, "-c", _OPENING, str(folder / "small"), str(folder / name)]
    env = os.environ | {"WORMWAY_CACHE": str(folder / "cache")}
    seconds, kilobytes = subprocess.check_output(command, env=env).split()
    return float(seconds), float(kilobytes) / 1e3


def _librosa_seconds(files: list[Path]) -> float:
    def describe(file: Path) -> None:
        audio, rate = librosa.load(file, sr=None)
        librosa_features(audio, int(rate), has_beats=False)

    with warnings.catch_warnings(action="ignore"):  # of files that are shorter than its window
        describe(files[0])
        began = time.perf_counter()
        for file in files:
            describe(file)
    return time.perf_counter() - began
