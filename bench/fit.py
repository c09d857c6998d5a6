"""Fitting to a length: what planning costs, and how the seams sound."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

import wormway
from bench import measures
from bench.rig import Jumps
from bench.table import RECORDINGS, Row
from wormway.control.fitting import open_fit, read_brief
from wormway.control.rendering import render_pieces
from wormway.host.building.recordings import prepare_recording
from wormway.host.ways.fit import Fit, plan_fit
from wormway.modes.curation import Curation
from wormway.modes.events import JUMP
from wormway_analysis.arrays import Float32s

NAMES = ("song.ogg", "celesta.ogg")
FACTORS = (0.4, 0.75, 1.5, 3)


@dataclass(frozen=True)
class Fitted:
    out: Float32s
    plan: Fit
    jumps: Jumps


def fitted(snapshot: wormway.Snapshot, seconds: float, **given: object) -> Fitted:
    """With the jumps as the engine reports them. The tests use it too."""
    asked = (given.get(name) for name in ("intro", "outro", "avoid", "banned"))
    show, plan = open_fit(snapshot, read_brief(seconds, *asked))
    heard: list[np.ndarray] = []
    show.listeners.append(heard.append)
    out = np.concatenate(list(render_pieces(show, round(seconds * snapshot.sample_rate))))
    events = np.concatenate(heard)
    events = events[events["kind"] == JUMP]
    times, offsets = events["time"] / snapshot.sample_rate, events["offset"]
    return Fitted(out, plan, Jumps(times, events["first"], events["second"], offsets, offsets))


def rows(quick: bool) -> Iterator[Row]:
    snapshots = {name: wormway.analyze(RECORDINGS / name, only="frames") for name in NAMES}
    for name, snapshot in snapshots.items():
        fits = [fitted(snapshot, factor * snapshot.duration) for factor in FACTORS]
        yield _planning(name, snapshot.audio, snapshot.sample_rate)
        yield from _seams(name, snapshot, fits)
    if not quick:
        audio, rate = snapshots[NAMES[-1]].audio, snapshots[NAMES[-1]].sample_rate
        yield _planning(
            "celesta.ogg repeated for an hour",
            np.tile(audio, round(3600 * rate / audio.shape[1])),
            rate,
        )


def _planning(name: str, audio: Float32s, rate: int) -> Row:
    began = time.process_time()
    snapshot = wormway.analyze(audio.T, sample_rate=rate, only="frames")
    analysis, slowest = time.process_time() - began, 0.0
    recording = prepare_recording(snapshot, rate)
    for factor in FACTORS:
        began = time.process_time()
        plan_fit(recording, round(factor * audio.shape[1]), None, None, Curation())
        slowest = max(slowest, time.process_time() - began)
    return Row(
        f"CPU time to plan the slowest of four fits: {name}",
        f"{slowest:.2f} s ({slowest / analysis:.2f}×)",
        f"analysing its frames: {analysis:.2f} s",
        "1×",
        slowest < analysis,
    )


def _seams(name: str, snapshot: wormway.Snapshot, fits: list[Fitted]) -> Iterator[Row]:
    source, rate = snapshot.audio.T, snapshot.sample_rate
    flux = np.concatenate([measures.flux_ratios(f.out, source, rate, f.jumps) for f in fits])
    levels = [measures.level_changes(f.out[:, 0], source[:, 0], rate, f.jumps) for f in fits]
    level = np.abs(np.concatenate(levels)).max()
    yield Row(
        f"spectral flux at the {len(flux)} jumps of those fits, over the source's: {name}",
        f"median {np.median(flux):.2f}×, worst {flux.max():.2f}×; level within {level:.1f} dB",
        "",
        "median 1.1×",
        bool(np.median(flux) <= 1.1),
    )
    beats = max(abs(each.plan.stretch) for each in fits) / rate * (snapshot.bpm or 0) / 60
    yield Row(f"the largest stretch in them: {name}", f"{beats:.2f} beats", "", "1", beats <= 1)
