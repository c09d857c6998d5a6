"""A sound that can be listened to: an input, or a player before its fader."""

import numpy as np

from wormway.dsp.vectors import ZERO, clear
from wormway.native.buffers import silence
from wormway.native.compiler import inner_loop
from wormway.native.hints import Vector
from wormway.native.structs import Struct
from wormway.spec.limits import QUANTUM
from wormway_analysis.base.arrays import Float32s


class Feed(Struct):
    samples: Vector[np.float32]  # its latest quantum, in mono
    is_an_input: bool = False
    lag: int = 0  # samples by which the output must be ahead of it, to sound with it


def new_feed() -> Feed:
    return Feed(silence(QUANTUM))


@inner_loop
def mix_down(feed: Feed, audio: Float32s, polarity: Float32s, stems: int) -> float:
    """Fill it with the mean of the channels, which may come several times. Returns its power."""
    samples, power = feed.samples, ZERO
    clear(samples)
    for row in range(len(audio)):
        gain, channel = polarity[row % len(polarity)] / np.float32(len(audio) // stems), audio[row]
        for i in range(QUANTUM):
            samples[i] += gain * channel[i]
    for i in range(QUANTUM):
        power += samples[i] * samples[i]
    return np.float64(power) / QUANTUM
