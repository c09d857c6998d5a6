"""What is done to audio on its way into a file: its loudness, and its bit depth."""

import math
from dataclasses import dataclass

from wormway_analysis.audio.spool import Spool
from wormway_analysis.base.errors import WormwayError, warn
from wormway_analysis.channels.layouts import Layout

DEPTHS = (16, 24, 32)
LOWEST_LUFS, HIGHEST_LUFS = -60, 0
_NEAR_ENOUGH_DB = 0.05


@dataclass(frozen=True)
class Mastering:
    """It is checked when made. None leaves the format's own depth, and the level as it is."""

    bits: int | None = None
    lufs: float | None = None

    def __post_init__(self) -> None:
        if self.bits is not None and self.bits not in DEPTHS:
            raise WormwayError(f"--bits is 16, 24 or 32 (which is float), not {self.bits}")
        if self.lufs is not None and not LOWEST_LUFS <= self.lufs <= HIGHEST_LUFS:
            raise WormwayError(
                f"--lufs is from {LOWEST_LUFS} to {HIGHEST_LUFS}, such as -23, not {self.lufs:g}"
            )


PLAIN = Mastering()


def gain_for_loudness(
    spool: Spool, sample_rate: int, layout: Layout, *, lufs: float, ceiling_db: float, name: str
) -> float:
    """That which meets the target, unless the peaks allow only less."""
    from wormway_analysis.audio.loudness import LoudnessMeter

    meter = LoudnessMeter(sample_rate, spool.channels, layout)
    for block in spool.blocks(0, spool.samples):
        meter.add(block)
    if (wanted := meter.gain_for(lufs)) is None:
        warn(f"{name} is silent, so it can't be brought to {lufs:g} LUFS.")
        return 1.0
    gain: float = min(wanted, 10 ** (ceiling_db / 20) / meter.true_peak())
    if 20 * math.log10(wanted / gain) > _NEAR_ENOUGH_DB:
        warn(
            f"{name} is at {meter.loudness(gain):.1f} LUFS, not {lufs:g}: any louder, and its "
            f"peaks would pass {ceiling_db:g} dBTP. Ask for less, or use the compander."
        )
    return gain
