"""Fitting to a length: what planning costs, and how the seams sound."""

import time
from collections.abc import Iterator

import numpy as np

import wormway
from bench.table import RECORDINGS, Row
from tests.support import measures
from tests.support.fit import FACTORS, NAMES, Fitted, fitted, silence_at_the_ends, treble_steps
from wormway.features.fit.planning import Cutter
from wormway.modes.common.curation import Curation
from wormway.sources.prepared import prepare_source
from wormway_analysis.base.arrays import Float32s

_CUE_SECONDS = (15, 30, 45)


def rows(quick: bool) -> Iterator[Row]:
    snapshots = {name: wormway.analyze(RECORDINGS / name, only="frames") for name in NAMES}
    for name, snapshot in snapshots.items():
        fits = [fitted(snapshot, factor * snapshot.duration) for factor in FACTORS]
        yield _planning(name, snapshot.audio, snapshot.sample_rate)
        yield from _seams(name, snapshot, fits)
        yield _cues(name, snapshot)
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
        Cutter(recording, None, None, None, Curation()).fit(round(factor * audio.shape[1]))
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
    share = max(abs(each.plan.stretch) / len(each.out) for each in fits)
    yield Row(f"the largest stretch in them: {name}", f"{share:.1%}", "", "2%", share <= 0.02)


def _cues(name: str, snapshot: wormway.Snapshot) -> Row:
    fits, rate = [fitted(snapshot, seconds) for seconds in _CUE_SECONDS], snapshot.sample_rate
    broken = sum(each.plan.breaks_bar for each in fits)
    step = max(abs(treble_steps(f.out, rate, f.jumps.times)).max(initial=0) for f in fits)
    silence = max(silence_at_the_ends(each.out, rate) for each in fits)
    return Row(
        f"cues of {_CUE_SECONDS} s: {name}",
        f"{broken} break a bar; treble steps up to {step:.0f} dB; silence up to {silence:.1f} s",
        "",
        "none breaks a bar",
        not broken,
    )
