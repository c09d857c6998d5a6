"""How alike a source is around the two ends of a loop."""

import numpy as np

from wormway_analysis.base.arrays import Float64s, Int64s
from wormway_analysis.frames.distance import seam_costs
from wormway_analysis.frames.spectrum import sounding
from wormway_analysis.snapshot.schema import Frames

CONTEXT_SECONDS = 0.75  # on each side
CONTEXT_POINTS = 33
UNKNOWN_COST = 0.5
UNKNOWN_WEIGHT = 0.1  # of what lies outside the source, and can't be compared
FAINT_DB = 15.0  # below the source's usual level, a seam begins to lose
WORTHLESS_DB = 50.0


def context_fits(frames: Frames, sample_rate: int, starts: Int64s, ends: Int64s) -> Float64s:
    """From 0 to 1 for each loop: whether the same sound leads up to both ends, and follows them."""
    nearness = np.linspace(-1, 1, CONTEXT_POINTS)
    offsets = nearness * (1 + np.abs(nearness)) / 2 * CONTEXT_SECONDS * sample_rate
    pairs = np.rint((np.stack([starts, ends])[..., None] + offsets) / frames.hop).astype(np.int64)
    # The outermost frames hang over the source's ends, and hear a cut that isn't there.
    margin = frames.window // (2 * frames.hop)
    known = (pairs[0] >= margin) & (pairs[1] < len(frames.levels) - margin)
    firsts, lasts = pairs.clip(0, len(frames.levels) - 1)
    costs = np.where(known, seam_costs(frames.spectra, frames.levels, firsts, lasts), UNKNOWN_COST)
    levels = np.maximum(frames.levels[firsts], frames.levels[lasts]).astype(np.float64)
    loudest = levels.max(axis=1)
    weights = 10 ** ((levels - loudest[:, None]) / 40) * np.where(known, 1, UNKNOWN_WEIGHT)
    weights *= 1 - 0.75 * np.abs(nearness)
    # Two silences join perfectly, but leave a hole in the loop.
    audible = frames.levels[sounding(frames.levels)]
    usual = np.quantile(audible, 0.75) if len(audible) else loudest
    presence = np.interp(usual - loudest, [FAINT_DB, WORTHLESS_DB], [1, 0.1])
    fits: Float64s = presence * (1 - np.average(costs, axis=1, weights=weights))
    return fits
