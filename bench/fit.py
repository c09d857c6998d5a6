"""Fitting to a length: what planning costs, and how the seams sound."""

import time
from collections.abc import Iterator

import numpy as np

import wormway
from bench.table import RECORDINGS, Row
from tests.support import measures
from tests.support.fit import FACTORS, NAMES, Fitted, fitted
from wormway.features.fit.planning import plan_fit
from wormway.modes.common.curation import Curation
from wormway.sources.prepared import prepare_source
from wormway_analysis.base.arrays import Float32s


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
    recording = prepare_source(snapshot, rate)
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
