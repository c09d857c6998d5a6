"""Onsets, as they come: bands that rise above all that they have lately been.

After Böck and Widmer, "Maximum filter vibrato suppression for onset detection".
"""

import math

import numpy as np

from wormway.dsp.spectra import Spectrum
from wormway.native.buffers import silence
from wormway.native.compiler import kernel
from wormway.native.hints import FixedVector, Matrix
from wormway.native.structs import Struct

_NARROWEST = 160.0  # Hz. In a narrower band, steady noise would flicker.
_BANDS_PER_OCTAVE = 3
_HIGHEST = 16_000.0  # Hz
_READINGS = 9  # that are remembered
_MARGIN_DB = 3.0  # of a band's rise, which doesn't count
_ENOUGH_DB = 7.0  # of all bands' rises together
_MASKED = 1e-4  # of the whole power: a band below it isn't heard
_SILENT = 1e-8  # a band's power
_REST = 5  # readings from one onset to the next, at least


class OnsetDetector(Struct):
    edges: FixedVector[np.int64]  # the first bin of each band, and the end
    powers: Matrix[np.float32]  # (readings, bands), a ring
    readings: int = 0
    rest: int = 0


def new_onset_detector(spectrum: Spectrum) -> OnsetDetector:
    edges, top = [0.0], min(_HIGHEST, (len(spectrum.powers) - 1) * spectrum.bin_hertz)
    while (edge := max(edges[-1] + _NARROWEST, edges[-1] * 2 ** (1 / _BANDS_PER_OCTAVE))) < top:
        edges.append(edge)
    bins = np.ceil(np.array(edges) / spectrum.bin_hertz).astype(np.int64)
    return OnsetDetector(bins, silence(_READINGS, len(edges) - 1))


@kernel
def is_onset(detector: OnsetDetector, spectrum: Spectrum, is_sounding: bool) -> bool:
    """Give it every reading. A sound that stops splashes too, so say if it `is_sounding` still."""
    row, bands, whole = detector.readings % _READINGS, detector.powers.shape[1], 0.0
    for band in range(bands):
        power = 0.0
        for index in range(detector.edges[band], detector.edges[band + 1]):
            power += spectrum.powers[index]
        detector.powers[row, band] = power
        whole += power
    rise = 0.0
    for band in range(bands):
        most = max(_MASKED * whole, _SILENT)
        for age in range(2, _READINGS):  # the last overlaps this one too much to tell
            earlier = detector.powers[(row - age) % _READINGS]
            most = max(most, earlier[band], earlier[max(band - 1, 0)] / 4)
            most = max(most, earlier[min(band + 1, bands - 1)] / 4)
        if detector.powers[row, band] > most:
            rise += max(10 * math.log10(detector.powers[row, band] / most) - _MARGIN_DB, 0.0)
    detector.readings += 1
    detector.rest -= 1
    if rise < _ENOUGH_DB or detector.rest > 0 or not is_sounding:
        return False
    detector.rest = _REST
    return True
