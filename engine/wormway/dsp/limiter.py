"""The last stage: no NaN and nothing past full scale. Below that, it changes no sample.

It holds one quantum back, so that its gain is already down when a peak arrives.
"""

import math

import numpy as np

from wormway.dsp.controls import ease
from wormway.dsp.vectors import ZERO
from wormway.native.buffers import silence
from wormway.native.compiler import kernel
from wormway.native.hints import Matrix
from wormway.native.structs import Struct
from wormway.spec.limits import QUANTUM
from wormway_analysis.base.arrays import Float32s

_HOLD_SECONDS = 0.03  # longer than a period of the lowest tone, which a moving gain would distort
_RELEASE_SECONDS = 0.1
_WILD = np.float32(1e30)


class Limiter(Struct):
    held: Matrix[np.float32]  # (channels, QUANTUM)
    hold_quanta: int
    release_rate: float
    full_scale: float = 1.0
    gain: float = 1.0
    ceiling: float = 1.0  # the most gain that the held quantum can take
    quanta_to_release: int = 0


def new_limiter(channels: int, sample_rate: float) -> Limiter:
    return Limiter(
        silence(channels, QUANTUM),
        hold_quanta=math.ceil(_HOLD_SECONDS * sample_rate / QUANTUM),
        release_rate=1.0 - math.exp(-QUANTUM / (_RELEASE_SECONDS * sample_rate)),
    )


@kernel
def limit(limiter: Limiter, audio: Float32s) -> None:
    """Swap this quantum for the one before, limited."""
    peak, top = limiter.full_scale, np.float32(limiter.full_scale)
    for channel in range(len(audio)):
        samples = audio[channel]
        for i in range(QUANTUM):
            samples[i] = samples[i] if abs(samples[i]) < _WILD else ZERO  # NaN fails the test too
            peak = max(peak, abs(samples[i]))
    peak /= limiter.full_scale

    limiter.quanta_to_release -= 1
    if peak * limiter.gain > 0.98 and peak > 1.0:
        limiter.quanta_to_release = limiter.hold_quanta
    gain = limiter.gain
    if limiter.quanta_to_release <= 0:
        gain = ease(gain, 1.0, limiter.release_rate)
    gain = min(gain, limiter.ceiling, 1.0 / peak)

    first, slope = np.float32(limiter.gain), np.float32((gain - limiter.gain) / QUANTUM)
    for channel in range(len(audio)):
        samples, held = audio[channel], limiter.held[channel]
        for i in range(QUANTUM):
            limited = held[i] * (first + slope * np.float32(np.int32(i + 1)))
            held[i], samples[i] = samples[i], min(max(limited, -top), top)
    limiter.gain, limiter.ceiling = gain, 1.0 / peak
