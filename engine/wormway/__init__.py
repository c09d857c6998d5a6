"""Wormway makes any recording endless and playable.

The names in `__all__` and those of `wormway.modekit` are the whole public API. Every other
submodule is private.
"""

from wormway.api.library import similar, slices
from wormway.api.live import Engine, play
from wormway.api.offline import fit, render
from wormway.api.snapshots import Snapshot, analyze, load, plot
from wormway_analysis.base.errors import WormwayError, WormwayWarning
from wormway_analysis.mosaic.api import mosaic

__all__ = [
    "Engine",
    "Snapshot",
    "WormwayError",
    "WormwayWarning",
    "analyze",
    "fit",
    "load",
    "mosaic",
    "play",
    "plot",
    "render",
    "similar",
    "slices",
]
