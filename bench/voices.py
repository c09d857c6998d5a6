"""What voices cost: plain, transposed and rebuilt, at their densest, and beside scsynth."""

import os
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any
from unittest import mock

import numpy as np

import wormway
from bench import scsynth
from bench.engine import RATE, REPEATS, block_costs, players
from bench.live import HIGHEST
from bench.table import RECORDINGS, Row
from tests.support.rig import Rig
from wormway.effects.registry import EFFECTS
from wormway.modes.registry import MODES
from wormway.namespace.table import on_bus
from wormway.spec.limits import MAX_PLAYERS, MAX_VOICES
from wormway_analysis.base.arrays import Float64s

_GRAINS: dict[str, Any] = {"mode": "grain", "voices": 4}
_EFFECTS: dict[str, Any] = {on_bus(0, effect.name): 0.5 for effect in EFFECTS}
_QUICK = {"clock/bpm": 480, "division": 64}
_DENSEST: dict[str, dict[str, Any]] = {
    "loop": {"start": 0.3, "end": 0.301},
    "grain": {"voices": MAX_VOICES},
    "montage": {"min_duration": 0},
    "walk": {"voices": MAX_VOICES, "min_duration": 0},
    "oracle": {"continuation": 0, "sync": 1, "clock/bpm": 480},
    "infinite": {"sync": 1, "clock/bpm": 480},
    "space": {"density": 200, "density_spread": 1, "pitch_spread": 12, "pan_spread": 1},
    "soundscape": {"x": 1, "y": 1},
    "meter": _QUICK,
    "euclid": _QUICK | {f"layer{n}/hits": 16 for n in range(1, 10)},
    "mosaic": HIGHEST,
    "keys": {},
    "follow": {},
}


def rows(quick: bool) -> Iterator[Row]:
    rain, song = (wormway.analyze(RECORDINGS / name) for name in ("rain.flac", "song.ogg"))
    seconds = 4 if quick else 20
    yield from _grain_rows(rain, seconds)
    yield from _scsynth_rows(rain, seconds)
    drums = wormway.analyze(RECORDINGS / "garzul.flac")
    yield _densest_row(drums, song, seconds)
    costs = _costs(partial(_live_set, drums, song), seconds, 128)
    yield _worst_row("a set of 16 players, in blocks of 128", costs, "")
    yield _cores_row(rain, seconds)


def _costs(new_rig: Callable[[], Rig], seconds: float, block: int = 64) -> Float64s:
    """Each run does the same work, so what differs between them is the machine's interruptions."""
    runs = [block_costs(new_rig(), seconds, block=block) for _ in range(REPEATS)]
    return np.asarray(np.min(runs, axis=0))


def _worst_row(measure: str, costs: Float64s, beside: str) -> Row:
    ours = f"mean {costs.mean():.1%}, worst {costs.max():.1%}"
    return Row(measure, ours, beside, "half", bool(costs.max() <= 0.5))


def _grain_rows(rain: wormway.Snapshot, seconds: float) -> Iterator[Row]:
    plain = _costs(partial(players, rain, MAX_PLAYERS, **_GRAINS), seconds)
    yield _worst_row("16 players of 4 stereo grain voices, in blocks of 64", plain, "")
    for name, change, most in (
        ("a fifth up", {"transpose": 7}, 2.5),
        ("with RTPGHI", {"rebuild_phase": 1}, 4),
    ):
        costs = _costs(partial(players, rain, MAX_PLAYERS, **_GRAINS, **change), seconds)
        times = costs.mean() / plain.mean()
        yield Row(
            f"the same, {name}",
            f"mean {costs.mean():.1%}, {times:.2f}×; worst {costs.max():.1%}",
            f"plain: {plain.mean():.1%}",
            f"{most}×; half",
            bool(times <= most and costs.max() <= 0.5),
        )


def _scsynth_rows(source: wormway.Snapshot, seconds: float) -> Iterator[Row]:
    measure, frames = f"one player of 64 stereo grain voices for {seconds} s", source.frames
    if not scsynth.is_installed():
        yield Row(measure, "not run", "scsynth is missing (Debian's supercollider-server)")
        return
    sizes = {"voices": MAX_VOICES, "window": frames.window, "hop": frames.hop}
    for name, align, semitones, share in (
        ("align off", 0, 0, 0.25),
        ("aligned", 1, 0, 0.35),
        ("a fifth up", 1, 7, 1),
    ):
        peer = min(
            scsynth.grains_time(
                source.audio, source.sample_rate, seconds=seconds, semitones=semitones, **sizes
            )
            for _ in range(REPEATS)
        )
        settings: dict[str, Any] = {"voices": MAX_VOICES, "align": align, "transpose": semitones}
        ours = _quickest(partial(Rig, source, mode="grain", **settings), seconds)
        yield Row(
            f"{measure}, {name}",
            f"{ours:.2f} s, {ours / peer:.2f}×",
            f"scsynth's GrainBuf{', cubic' * bool(semitones)}: {peer:.2f} s",
            f"{share:g}×",
            ours <= share * peer,
        )


def _quickest(new_rig: Callable[[], Rig], seconds: float) -> float:
    """Without the start-up, as for scsynth."""
    times = []
    for rig in (new_rig() for _ in range(REPEATS)):
        began = time.perf_counter()
        rig.run(seconds)
        times.append(time.perf_counter() - began)
    return min(times)


def _densest_row(drums: wormway.Snapshot, song: wormway.Snapshot, seconds: float) -> Row:
    def new_rig(mode: str) -> Rig:
        settings: dict[str, Any] = {"mode": mode, "transpose": 7} | _EFFECTS | _DENSEST[mode]
        rig = Rig(drums, sample_rate=RATE, heard=song.audio, **settings)
        for key in range(30, 30 + MAX_VOICES * (mode == "keys")):
            rig.send("note", key, 100)
        return rig

    worst = {mode: _costs(partial(new_rig, mode), seconds).max() for mode in MODES}
    return Row(
        "the worst block of 64 of each mode at its densest, a fifth up and with every effect",
        ", ".join(f"{mode} {cost:.0%}" for mode, cost in worst.items()),
        "",
        "half",
        max(worst.values()) <= 0.5,
    )


def _live_set(drums: wormway.Snapshot, song: wormway.Snapshot) -> Rig:
    """Eight songs in sync, a chord of eight, follow, a mosaic, a cloud, grains and rhythms."""
    parts: list[dict[str, Any]] = [
        *({"mode": mode, "sync": 1} for mode in ("loop", "montage", "montage", "oracle") * 2),
        *({"mode": mode} for mode in ("keys", "follow", "mosaic", "euclid", "meter")),
        {"mode": "space", "density": 30, "pitch_spread": 12},
        {"mode": "grain", "voices": 8, "transpose": 7},
        {"mode": "grain", "voices": 4, "rebuild_phase": 1},
    ]
    settings: dict[str, Any] = {
        f"{n}/{name}": value for n, part in enumerate(parts, 1) for name, value in part.items()
    }
    settings |= _EFFECTS | {"clock/bpm": 100}
    rig = Rig(drums, sample_rate=RATE, heard=song.audio, **settings)
    for player in range(1, MAX_PLAYERS):
        rig.load(song if player % 2 else drums, player)
    for key in range(48, 72, 3):
        rig.send("9/note", key, 100)
    return rig


def _cores_row(rain: wormway.Snapshot, seconds: float) -> Row:
    new_rig = partial(players, rain, MAX_PLAYERS, **_GRAINS, transpose=7)
    with mock.patch("wormway.control.helpers.count_cores", return_value=1):
        alone = _quickest(new_rig, seconds)
    together = _quickest(new_rig, seconds)
    return Row(
        f"rendering 16 transposed players on {os.cpu_count()} cores",
        f"{together:.2f} s, {alone / together:.2f} times as fast",
        f"on one: {alone:.2f} s",
    )
