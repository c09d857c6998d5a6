"""What an effect is. It only makes its wet sound: the stage does all switching and mixing."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from wormway.dsp.controls import Control
from wormway.native.compiler import kernel
from wormway.native.hints import Matrix
from wormway.native.structs import Struct
from wormway.spec.parameters import Number

Controls = Mapping[str, Control]

LONGEST_GAP_SECONDS = 0.15  # an effect that has been silent for this long must hold no more sound

_NEGLIGIBLE = 1e-12  # so far above the denormals that its square is too


class EffectBuffers(Struct):
    """One quantum on its way through an effect. Each array is (channels, QUANTUM), and finite."""

    dry: Matrix[np.float32]  # the bus as it came, for an effect that follows the sound
    sent: Matrix[np.float32]  # what to process: `dry`, scaled by the amount
    wet: Matrix[np.float32]  # the effect fills it
    is_fresh: bool = True  # the effect must first forget all that it has heard
    beat: float = 1.0  # the clock's, in samples
    gap: int = 0  # samples by which the effect's own longest silence passes the usual one


@dataclass(frozen=True)
class Effect:
    name: str
    parameters: tuple[Number, ...]  # the first is its amount
    prepare: Callable[[float, int, Controls], Struct]  # on the host, from the rate and the channels
    process: Callable[[Any, EffectBuffers], None]  # a kernel, given what `prepare` made


def amount_of(name: str, what: str) -> Number:
    return Number(name=name, default=0.0, low=0, high=1, help=f"{what}; 0 is off")


@kernel
def flushed(value: float) -> float:
    """For whatever is fed back: left to decay, it would reach the denormals, which are slow."""
    return value if abs(value) > _NEGLIGIBLE else 0.0
