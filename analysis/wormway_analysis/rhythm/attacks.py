"""Where sounds strike: peaks of the spectral flux, traced back to their start in the waveform."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from wormway_analysis.base.arrays import Float32s, Float64s, Int64s
from wormway_analysis.rhythm.change_point import change_points
from wormway_analysis.rhythm.flux import HOPS_PER_WINDOW, flux_hop, spectral_flux
from wormway_analysis.rhythm.peaks import spaced_peaks

MIN_GAP_SECONDS = 0.04
MIN_RISE_DB = 0.16
CAP_DB = 0.06
PLAIN_DB = 1.0
MASKING_SECONDS = 0.07
MASKED_SHARE = 0.2
SURROUNDINGS_SECONDS = 0.4
SURROUNDINGS_FACTOR = 11.0
EARLY_SECONDS = 0.0003  # a crossfade that ends a little soon is harmless; a late one is not


@dataclass(frozen=True, eq=False)
class Attacks:
    samples: Int64s  # rising

    def misses(self, places: Float64s) -> Float64s:
        """How much later than each place its nearest attack comes. There must be an attack."""
        halfway = (self.samples[1:] + self.samples[:-1]) / 2
        misses: Float64s = self.samples[np.searchsorted(halfway, places)] - places
        return misses


def find_attacks(audio: Float32s, sample_rate: int, least_peak: float = 0.0) -> Attacks:
    """The attacks of audio of shape (channels, samples). A sound at time 0 is one."""
    flux, hop = spectral_flux(audio, sample_rate, least_peak), flux_hop(sample_rate)
    frame_rate = sample_rate / hop
    # Restless surroundings raise the bar. Plain hits don't, however quickly they come.
    is_plain = ndimage.maximum_filter1d(flux, 2 * HOPS_PER_WINDOW + 1) > PLAIN_DB
    capped = np.where(is_plain, 0, np.minimum(flux, CAP_DB))
    around = ndimage.uniform_filter1d(capped, round(SURROUNDINGS_SECONDS * frame_rate))
    heights = MIN_RISE_DB + SURROUNDINGS_FACTOR * around
    # The rattle or the bounce just after a hit belongs to it.
    reach = round(MASKING_SECONDS * frame_rate)
    recent = ndimage.maximum_filter1d(flux, reach, origin=(reach - 1) // 2, mode="constant")
    heights = np.maximum(heights, MASKED_SHARE * recent)
    peaks = spaced_peaks(flux, heights, MIN_GAP_SECONDS * frame_rate)
    # A frame's flux comes from a change inside its window, or just before if the change is slow.
    ends = (peaks + 1) * hop
    changes = change_points(audio, ends, (HOPS_PER_WINDOW + 1) * hop)
    samples = np.maximum(changes - round(EARLY_SECONDS * sample_rate), 0)
    return Attacks(samples)
