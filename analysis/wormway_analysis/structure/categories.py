"""The categories of a set of units under each viewpoint, remembered while a player tries them."""

from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from wormway_analysis.base.arrays import Int64s
from wormway_analysis.structure.viewpoints import Traits, by_direction, by_level, by_place

REMEMBERED = 16  # settings of each viewpoint: more than tuning tries


class FixedViewpoints(NamedTuple):
    """`Viewpoints` with nothing left open."""

    meter: int
    harmony: float
    timbre: float
    dynamics: int
    least_size: int


class Categories:
    """Each viewpoint has its own memory, so a change to one rebuilds no other."""

    def __init__(self, traits: Traits) -> None:
        remembered = lru_cache(REMEMBERED)
        self._places = remembered(partial(by_place, traits.beats))
        self._harmonies = remembered(partial(by_direction, traits.harmony))
        self._timbres = remembered(partial(by_direction, traits.timbre))
        self._levels = remembered(partial(by_level, traits.loudness))

    def codes(self, choice: FixedViewpoints) -> Int64s:
        """A number for each unit, equal for units that agree under all four viewpoints."""
        categories = (
            self._places(choice.meter),
            self._harmonies(choice.harmony, choice.least_size),
            self._timbres(choice.timbre, choice.least_size),
            self._levels(choice.dynamics),
        )
        units = len(categories[0])
        return np.ravel_multi_index(categories, (choice.meter, units, units, choice.dynamics))
