"""A sound that can be listened to: an input, or a player before its fader."""

import numpy as np

from wormway.native.buffers import silence
from wormway.native.hints import Vector
from wormway.native.structs import Struct
from wormway.spec.limits import QUANTUM


class Feed(Struct):
    samples: Vector[np.float32]  # its latest quantum, in mono


def new_feed() -> Feed:
    return Feed(silence(QUANTUM))
