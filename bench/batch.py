"""What a batch costs beyond its work, and how a loop's join compares with its other seams."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import numpy as np

import wormway
from bench.table import RECORDINGS, Row, recordings
from tests.support.measures import SEAM_SECONDS, decibels, flux_at
from tests.support.rig import Rig
from wormway.features.loop_export import closing
from wormway.features.loop_export.audio import LoopAudio
from wormway_analysis.audio.read import read_audio
from wormway_analysis.audio.write import write_audio
from wormway_analysis.base.arrays import Float32s, Float64s

_FILES, _SECONDS, _TARGET = 50, 60, 1.2
_AMBIENCES = ("rain.flac", "fire.ogg", "glass.flac", "birds.ogg")


def rows(quick: bool) -> Iterator[Row]:
    yield from map(join_row, _AMBIENCES)
    if not quick:
        yield batch_row()


def batch_row() -> Row:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        warm_up, *sources = _sources(folder, _FILES + 1)
        with mock.patch.dict(os.environ, WORMWAY_CACHE=str(folder / "alone")):
            _render(warm_up, folder / "alone.wav")
            began = time.perf_counter()
            for source in sources:
                _render(source, folder / f"alone-{source.name}")
            alone = time.perf_counter() - began
        words = [*sources, "--each", "-o", folder / "out" / "{name}.wav", "--seconds", _SECONDS]
        began = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "wormway", "render", *map(str, words)],
            env=os.environ | {"WORMWAY_CACHE": str(folder / "batch")},
            check=True,
        )
        batch = time.perf_counter() - began
    return Row(
        f"`render --each` on {_FILES} new files, {_SECONDS} s of each, from launch to exit",
        f"{batch:.1f} s ({batch / alone:.2f}×)",
        f"their analysis and rendering in one warm process: {alone:.1f} s",
        f"≤ {_TARGET}×",
        batch <= _TARGET * alone,
    )


def join_row(name: str) -> Row:
    """A loop has two places to show: where its file wraps, and the seam that closes it."""
    snapshot = wormway.analyze(RECORDINGS / name, only="frames")
    rate, rig = snapshot.sample_rate, Rig(snapshot)
    others = _steps(rig.run(2 * _SECONDS), rate, rig.changes[rig.changes < 2 * _SECONDS - 1])
    with mock.patch.object(closing, "LoopAudio", wraps=LoopAudio) as made:
        loop = wormway.render(snapshot, seconds=_SECONDS, loop=True)
    *_, join, samples, origin = made.call_args.args
    seam = (join.land - origin) % (join.leave - join.land)
    places = samples / rate * (1 + np.array([0, seam / (join.leave - join.land)]))
    ours = _steps(np.tile(loop, (3, 1)), rate, places)
    return Row(
        f"`{name}` looped at {_SECONDS} s: change of level and of flux, at the wrap and the seam",
        "{:.1f} and {:.1f} dB; {:.1f} and {:.1f} dB".format(*ours.ravel()),
        f"{others.shape[1]} seams of montage: "
        + "up to {:.1f} dB; up to {:.1f} dB".format(*others.max(axis=1)),
        "within those",
        bool((ours.max(axis=1) <= others.max(axis=1)).all()),
    )


def _steps(audio: Float32s, rate: int, times: Float64s) -> Float64s:
    """In dB: how far the level, and the flux, at each time lie from those on either side."""
    span = round(SEAM_SECONDS * rate)
    around = times[:, None] + 3 * SEAM_SECONDS * np.array([-1, 0, 1])
    windows = np.rint(around * rate).astype(int)[..., None] + np.arange(span) - span // 2
    levels = decibels(np.mean(audio[windows].astype(float) ** 2, axis=(2, 3)))
    fluxes = 2 * decibels(flux_at(audio, rate, around.ravel()).reshape(-1, 3))
    return np.abs([each[:, 1] - each[:, ::2].mean(axis=1) for each in (levels, fluxes)])


def _sources(folder: Path, count: int) -> list[Path]:
    """The recordings in turn, each at a gain of its own, so that the cache knows none."""
    paths, shared = [folder / f"{index}.wav" for index in range(count)], recordings()
    for index, path in enumerate(paths):
        audio, rate = read_audio(shared[index % len(shared)])
        quieter = audio * np.float32(1 - index / 200)
        write_audio(path, [quieter], rate, len(audio), samples=audio.shape[1])
    return paths


def _render(source: Path, output: Path) -> None:
    snapshot = wormway.analyze(source, only="frames")
    audio = wormway.render(snapshot, seconds=_SECONDS).T
    write_audio(output, [audio], snapshot.sample_rate, len(audio), samples=audio.shape[1])
