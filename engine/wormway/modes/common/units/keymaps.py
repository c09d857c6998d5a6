"""Which MIDI note stands for a unit."""

import numpy as np

from wormway.modes.common.keyboard import KEYS
from wormway_analysis.base.arrays import Float32s, Float64s, Int32s, Int64s
from wormway_analysis.snapshot.snapshot import Snapshot

FIRST_PAD = 36

_PITCHED_SHARE = 0.6  # of the units, for a source to be a melody


def pitches_of(hertz: Float32s | Float64s) -> Float64s:
    return np.asarray(69 + 12 * np.log2(np.maximum(hertz, 1).astype(np.float64) / 440))


def pads_of(snapshot: Snapshot, playable: Int32s) -> Int32s:
    """The unit that begins each pad of a kit: its files, or the slices of its only one."""
    firsts = np.unique(snapshot.units["file"][playable], return_index=True)[1]
    return playable[firsts] if len(firsts) > 1 else playable


def keys_of(snapshot: Snapshot, playable: Int32s) -> Int64s:
    """Of every unit: in a melody its pitch, or that of the last to have one; or else its pad."""
    hertz = snapshot.unit_analysis.segments.descriptors.fundamental
    units, pitched = np.arange(len(hertz)), np.flatnonzero(hertz)
    if np.mean(hertz[playable] > 0) >= _PITCHED_SHARE:
        latest = pitched[(np.searchsorted(pitched, units, "right") - 1).clip(0)]
        return np.asarray(np.rint(pitches_of(hertz[latest])).clip(0, KEYS - 1), np.int64)
    pads = (np.searchsorted(pads_of(snapshot, playable), units, "right") - 1).clip(0)
    return np.asarray(FIRST_PAD + pads % (KEYS - FIRST_PAD), np.int64)
