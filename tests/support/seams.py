"""How far a seam, or a transposition, departs from a steady sound."""

from collections.abc import Sequence

import numpy as np
import soxr

import wormway
from tests.support import measures
from tests.support.rig import Rig
from wormway_analysis.base.arrays import Float32s

RATE = 44_100
CLICK_FLOOR_DB = -60


def worst_seam(chords: Sequence[tuple[float, ...]], align: bool) -> tuple[float, float]:
    """The largest level change and the loudest click, in dB, over all three modes."""
    level, click = 0.0, -np.inf
    for frequencies in chords:
        source = measures.tones(frequencies, rate=RATE)
        snapshot = wormway.analyze(source, sample_rate=RATE, only="frames")
        for settings in (
            {"mode": "montage", "min_duration": 0.15},
            {"mode": "loop", "start": 0.3, "end": 0.5},
            {"mode": "grain"},
        ):
            rig = Rig(snapshot, align=align, **settings)
            out = rig.run(4)[:, 0]
            jumps = measures.inner(rig.jumps, 4, snapshot.duration)
            if settings["mode"] == "grain":
                level = max(level, measures.level_excursion(out, source, RATE))
            else:
                level = max(level, np.abs(measures.level_changes(out, source, RATE, jumps)).max())
            click = max(click, measures.click(out, RATE, 1.3 * max(frequencies) + 1500))
    return float(level), float(click)


def median_flux(snapshot: wormway.Snapshot, mode: str, align: bool) -> float:
    seconds = {"montage": 120, "walk": 120, "grain": 10, "loop": 0}[mode]
    if mode == "loop":  # one loop has one seam, so ask for many
        queries = np.sort(np.random.default_rng(0).random((24, 2)))
        rigs = [Rig(snapshot, mode=mode, align=align, start=a, end=b) for a, b in queries]
        ratios = [_flux(snapshot, rig, _up_to_first_jump(rig)) for rig in rigs]
        return float(np.median([ratio[0] for ratio in ratios]))
    rig = Rig(snapshot, mode=mode, align=align)
    return float(np.median(_flux(snapshot, rig, rig.run(seconds))))


def aliasing() -> tuple[float, float]:
    """The worst level left of tones that an octave takes past Nyquist: ours, and soxr's."""
    ours = peer = -np.inf
    for hertz in np.linspace(RATE / 4 + 25, RATE / 2 - 500, 12):
        source = measures.tones((hertz,), seconds=2, rate=RATE)
        snapshot = wormway.analyze(source, sample_rate=RATE, only="frames")
        out = wormway.render(snapshot, seconds=0.8, min_duration=10, transpose=12)
        ours = max(ours, measures.alias_level(out, source))
        peer = max(peer, measures.alias_level(soxr.resample(source, RATE, RATE / 2), source))
    return ours, peer


def _up_to_first_jump(rig: Rig) -> Float32s:
    pieces = [rig.run(1)]
    while not len(rig.jumps.times):
        pieces.append(rig.run(5))
    return np.concatenate([*pieces, rig.run(0.2)])


def _flux(snapshot: wormway.Snapshot, rig: Rig, out: Float32s) -> Sequence[float]:
    jumps = rig.jumps
    jumps = jumps[jumps.times < len(out) / rig.rate - 0.1]
    return list(measures.flux_ratios(out, snapshot.audio.T, rig.rate, jumps))
