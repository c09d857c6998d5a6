"""Where the remainder goes that jumps leave over, and what that costs."""

from dataclasses import dataclass

import numpy as np

from wormway.native.compiler import kernel
from wormway_analysis.base.arrays import Float64s

SLIGHT = 0.02  # a stretch by this share of the time is not heard
# Beside the cost of a seam: of all that may be taken.
SPARE_COST, STRETCH_COST, CUT_COST, MUSIC_CUT_COST = 0.05, 0.2, 0.7, 1.8

_FADE_PER_CUT, _LONGEST_FADE_SECONDS, _SHORTEST_FADE_SECONDS = 1.5, 2.5, 0.05
_SHORTEST_RING_SECONDS = 0.5
_FADING_SHARE = 0.8  # of what is left of the final chord, so that its strike is spared


@dataclass(frozen=True)
class Give:
    """One way to gain or lose time."""

    samples: float
    cost: float  # of all of them
    is_stretch: bool = False  # else an end moves


@dataclass(frozen=True)
class Slack:
    """Each is used up before the next is begun."""

    shorter: tuple[Give, ...]
    longer: tuple[Give, ...]

    @property
    def least(self) -> float:
        return -sum(give.samples for give in self.shorter)

    @property
    def most(self) -> float:
        return sum(give.samples for give in self.longer)

    def costs(self, owed: Float64s) -> Float64s:
        """Of adding so many samples; inf if they can't be."""
        costs = np.where((owed >= self.least) & (owed <= self.most), 0.0, np.inf)
        for gives, left in ((self.shorter, -owed), (self.longer, owed)):
            before = 0.0
            for give in gives:
                costs += give.cost * (left - before).clip(0, give.samples) / max(give.samples, 1)
                before += give.samples
        return costs

    def moved(self, owed: int) -> int:
        """How many of these samples an end takes. The rest are stretched."""
        left, moved = float(abs(owed)), 0.0
        for give in self.longer if owed > 0 else self.shorter:
            moved += min(left, give.samples) * (not give.is_stretch)
            left -= min(left, give.samples)
        return round(moved) if owed > 0 else -round(moved)


@kernel
def fade_for(cut: float, end: float, chord: float, strike: float, rate: float) -> float:
    """The fade for an ending that loses `cut` samples before its `end`. See `Outline`."""
    kept = end - cut
    ring = kept - (strike if kept - strike > _SHORTEST_RING_SECONDS * rate else chord)
    longest = min(_LONGEST_FADE_SECONDS * rate, _FADING_SHARE * ring)
    return max(min(_FADE_PER_CUT * cut, longest), _SHORTEST_FADE_SECONDS * rate)
