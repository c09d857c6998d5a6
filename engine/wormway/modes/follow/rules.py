"""What the user can set."""

from wormway.dsp.controls import Control
from wormway.native.structs import Struct
from wormway.spec.parameters import Number


def _weight(name: str, default: float, what: str) -> Number:
    return Number(name=f"listen/{name}", default=default, low=0, high=1, help=f"how much {what}")


WEIGHTS = (
    _weight("harmony", 1.0, "the chord and its bass count"),
    _weight("melody", 0.2, "the strongest note counts"),
    _weight("timbre", 0.2, "the tone colour counts"),
    _weight("energy", 0.1, "the loudness counts"),
)


class Weights(Struct):
    harmony: Control
    melody: Control
    timbre: Control
    energy: Control
