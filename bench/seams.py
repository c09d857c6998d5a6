"""How seams sound: level, clicks, spectral flux and aliasing."""

from collections.abc import Iterator

import numpy as np

import wormway
from bench.table import Row, recordings
from tests.support import measures
from tests.support.seams import (
    CLICK_FLOOR_DB,
    aliasing,
    median_flux,
    worst_seam,
)

TONES = [(hertz,) for hertz in np.geomspace(50, 12_000, 24)]
TRIADS = [measures.triad(root) for root in np.geomspace(130, 2000, 16)]


def rows(quick: bool) -> Iterator[Row]:
    for name, chords, target in (
        ("one tone, 50 Hz up", TONES, 0.5),
        ("triads, 130 Hz up", TRIADS, 1.5),
    ):
        chosen = chords[:: 4 if quick else 1]
        (level, click), (plain, _) = (worst_seam(chosen, align) for align in (True, False))
        yield Row(
            f"worst level change at a jump: {name}",
            f"{level:.2f} dB, clicks under {click:.0f} dB",
            f"align off: {plain:.1f} dB",
            f"{target} dB, no click",
            level <= target and click < CLICK_FLOOR_DB,
        )
    yield from _flux_rows()
    ours, peer = aliasing()
    yield Row(
        "aliasing an octave up", f"{ours:.0f} dB", f"soxr: {peer:.0f} dB", "−70 dB", ours < -70
    )


def _flux_rows() -> Iterator[Row]:
    snapshots = {path.name: wormway.analyze(path, only="frames") for path in recordings()}
    for mode in ("montage", "loop", "grain"):
        ours = {name: median_flux(snapshot, mode, True) for name, snapshot in snapshots.items()}
        plain = max(median_flux(snapshot, mode, False) for snapshot in snapshots.values())
        worst = max(ours, key=lambda name: ours[name])
        yield Row(
            f"spectral flux at {mode}'s seams, over the source's: the worst recording's median",
            f"{ours[worst]:.2f}× ({worst})",
            f"align off: {plain:.2f}×",
            "1.1×",
            ours[worst] <= 1.1,
        )
