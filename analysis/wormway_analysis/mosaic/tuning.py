"""How far a recording lies off equal temperament, so that copies can be tuned to the target."""

import numpy as np

from wormway_analysis.base.arrays import Float32s
from wormway_analysis.mosaic.framing import glimpses

_LOWEST_HZ, _HIGHEST_HZ = 80, 2500
_MIN_AGREEMENT = 0.4  # among the partials: 1 for a sine, near 0 for noise or speech


def tuning(audio: Float32s, sample_rate: int) -> float | None:
    """Semitones above the grid of A = 440 Hz, -0.5 to 0.5. None for a sound that keeps to none."""
    magnitudes, bins_hz = glimpses(audio, sample_rate)
    levels = np.log(magnitudes + 1e-12)

    below, level, above = levels[:, :-2], levels[:, 1:-1], levels[:, 2:]
    is_peak = (level > below) & (level > above)
    below, level, above = below[is_peak], level[is_peak], above[is_peak]
    bins = np.nonzero(is_peak)[1] + 1 + (above - below) / (2 * (level - below + (level - above)))
    hz = bins * bins_hz[1]
    powers = np.exp(2 * level) * ((hz > _LOWEST_HZ) & (hz < _HIGHEST_HZ))
    pull = np.sum(powers * np.exp(2j * np.pi * 12 * np.log2(hz / 440)))
    return (
        float(np.angle(pull) / (2 * np.pi)) if abs(pull) > _MIN_AGREEMENT * powers.sum() else None
    )


def correction(source: float | None, target: float | None) -> float:
    """The least shift, in semitones, that puts one tuning on the other."""
    return 0.0 if source is None or target is None else (target - source + 0.5) % 1 - 0.5
