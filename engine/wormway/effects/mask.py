"""The compander's rule: how far to turn each band down, given the spectrum now and of late.

With no look-ahead, a mask can soften a join only if it is in place beforehand. So a band that has
fallen far under its usual share of the sound is closed, which costs little, as little is there.
When the next unit fills that band, it enters by degrees.
"""

import math

import numpy as np

from wormway.dsp.controls import Control, ease
from wormway.native.compiler import kernel
from wormway.native.hints import FixedVector, Vector
from wormway.native.structs import Struct
from wormway_analysis.base.arrays import Float32s, Float64s

RENEWAL_SECONDS = 0.05

_USUAL_SECONDS = 3.0
_NEIGHBOURS = 4  # either way: alone, a band of noise flickers by tens of dB
_EXPAND_BELOW = 0.1  # of a band's usual share of the power
_COMPRESS_ABOVE = 4.0  # times its usual power
_LEAST_SHARE = 1e-3  # of pink noise's: so a band that has never sounded is closed too
_SILENT = 1e-9
_NEPERS_PER_DB = math.log(10.0) / 20.0


class Mask(Struct):
    depth: Control
    time: Control
    cuts: Vector[np.float64]  # of each band, in nepers
    powers: Vector[np.float64]  # the latest, each blurred with its neighbours
    usual_powers: Vector[np.float64]
    usual_shares: Vector[np.float64]
    least_shares: FixedVector[np.float64]
    spectra_heard: int = 0


def new_mask(bands: int, depth: Control, time: Control) -> Mask:
    pink = 1 / (np.arange(bands) + _NEIGHBOURS)
    cuts, powers, usual_powers, usual_shares = np.full((4, bands), 0.0)
    least_shares = _LEAST_SHARE * pink / pink.sum()
    return Mask(depth, time, cuts, powers, usual_powers, usual_shares, least_shares)


@kernel
def reset(mask: Mask) -> None:
    mask.spectra_heard = 0
    for band in range(len(mask.cuts)):
        mask.cuts[band] = mask.usual_powers[band] = mask.usual_shares[band] = 0.0


@kernel
def renew(mask: Mask, powers: Float32s) -> None:
    """Bands close at once and open slowly. Silence opens them all: what follows it is no join."""
    total = _blur(powers, mask.powers)
    is_sounding = total > _SILENT
    if is_sounding:
        _remember(mask, total)
    deepest = mask.depth.value * _NEPERS_PER_DB
    opening = 1.0 - math.exp(-RENEWAL_SECONDS / mask.time.value)
    for band in range(len(mask.cuts)):
        cut = min(_cut(mask, band, total), deepest) if is_sounding else 0.0
        mask.cuts[band] = max(cut, ease(mask.cuts[band], cut, opening))


@kernel
def _cut(mask: Mask, band: int, total: float) -> float:
    """Expand 1:2 by share, so that a quiet unit is not made quieter; compress 2:1 by power."""
    power = mask.powers[band]
    floor = total * max(_EXPAND_BELOW * mask.usual_shares[band], mask.least_shares[band])
    ceiling = _COMPRESS_ABOVE * mask.usual_powers[band]
    return math.log(max(floor / power, 1.0)) / 2.0 + math.log(max(power / ceiling, 1.0)) / 4.0


@kernel
def _remember(mask: Mask, total: float) -> None:
    mask.spectra_heard += 1
    weight = max(1.0 / mask.spectra_heard, RENEWAL_SECONDS / _USUAL_SECONDS)
    powers, usual_powers, usual_shares = mask.powers, mask.usual_powers, mask.usual_shares
    for band in range(len(powers)):
        usual_powers[band] += weight * (powers[band] - usual_powers[band])
        usual_shares[band] += weight * (powers[band] / total - usual_shares[band])


@kernel
def _blur(powers: Float32s, out: Float64s) -> float:
    """Returns their sum. None is left at 0, so that each has a logarithm."""
    total, last = 0.0, len(powers) - 1
    for band in range(len(powers)):
        power = _SILENT * _SILENT
        for offset in range(-_NEIGHBOURS, _NEIGHBOURS + 1):
            mirrored = last - abs(last - abs(band + offset))
            power += (_NEIGHBOURS + 1 - abs(offset)) * powers[mirrored]
        out[band] = power
        total += power
    return total
