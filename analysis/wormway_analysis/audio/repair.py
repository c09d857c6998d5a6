"""Mending float samples that can't be meant as they stand."""

from collections.abc import Sequence

import numpy as np

from wormway_analysis.base.arrays import Float32s

# Float recordings may pass full scale, but not by 48 dB.
_HIGHEST_PEAK = 256.0
_INTEGER_BITS = (16, 24, 32)


def repair(pages: Sequence[Float32s]) -> list[str]:
    """Mend the pages of one recording in place. Returns what was wrong, to follow its name."""
    if all(peak(page) <= _HIGHEST_PEAK for page in pages):
        return []
    faults = []
    at_integer_scale = _is_at_integer_scale(pages)
    limit = 2.0 ** _INTEGER_BITS[-1] if at_integer_scale else _HIGHEST_PEAK
    if count := sum(_bridge_beyond(page, limit) for page in pages):
        faults.append(f"has samples that are NaN, infinite or wild; {count} filled in")
    if at_integer_scale:
        highest = max(peak(page) for page in pages)
        bits = next(bits for bits in _INTEGER_BITS if highest <= 2.0**bits)
        for page in pages:
            page *= 2.0 ** (1 - bits)
        faults.append(f"has float samples at the scale of {bits}-bit integers; they were scaled")
    return faults


def peak(audio: Float32s) -> float:
    """The greatest magnitude, or NaN if there is one, without a temporary array."""
    return float(np.maximum(audio.max(initial=0), -audio.min(initial=0)))


def _is_at_integer_scale(pages: Sequence[Float32s]) -> bool:
    """Whether huge samples are the rule. A few wild ones must not turn the rest down."""
    sounding = loud = huge = 0
    for page in pages:
        magnitudes = np.abs(page)
        magnitudes = magnitudes[magnitudes <= 2.0 ** _INTEGER_BITS[-1]]
        sounding += int(np.count_nonzero(magnitudes))
        loud += int(np.count_nonzero(magnitudes > 16))
        huge += int(np.count_nonzero(magnitudes > _HIGHEST_PEAK))
    return huge > 0 and loud > sounding / 50


def _bridge_beyond(page: Float32s, limit: float) -> int:
    """A lone bad sample becomes the mean of its neighbours, and a run of them silence."""
    channel, place = np.nonzero(~(np.abs(page) <= limit))
    page[channel, place] = 0
    before, after = np.maximum(place - 1, 0), np.minimum(place + 1, page.shape[1] - 1)
    page[channel, place] = (page[channel, before] + page[channel, after]) / 2
    return len(place)
