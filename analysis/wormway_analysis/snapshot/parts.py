"""The two optional parts of a snapshot."""

from typing import Literal

Part = Literal["frames", "units"]
Parts = frozenset[Part]

FRAMES: Parts = frozenset({"frames"})  # enough for the graph modes
UNITS: Parts = frozenset({"units"})  # enough for the unit modes
BOTH = FRAMES | UNITS
