"""Controls on their way to a new value. Those at rest cost nothing."""

import math

import numpy as np

from wormway.dsp.controls import Control
from wormway.native.compiler import kernel
from wormway.native.hints import Vector
from wormway.native.structs import Struct
from wormway.spec.parameters import AUTO


class Glides(Struct):
    controls: list[Control]  # all that there are
    moving: Vector[np.int64]  # indices of `controls`, each at most once
    count: int = 0


def new_glides(controls: list[Control]) -> Glides:
    return Glides(controls, np.full(len(controls), 0, np.int64))


@kernel
def set_control(glides: Glides, index: int, target: float, quanta: int) -> None:
    control = glides.controls[index]
    if control.quanta_left == 0:
        glides.moving[glides.count] = index
        glides.count += 1
    control.origin, control.target = control.value, target
    if control.has_auto and control.value == AUTO:
        control.origin = control.auto
    if quanta == 0 or (control.has_auto and (control.origin == AUTO or target == AUTO)):
        control.value, quanta = target, 1
    control.quanta = control.quanta_left = quanta


@kernel
def advance_glides(glides: Glides) -> None:
    still_moving = 0
    for index in glides.moving[: glides.count]:
        control = glides.controls[index]
        control.quanta_left -= 1
        gap = (control.target - control.origin) * control.quanta_left / control.quanta
        control.value = control.target - (round(gap) if control.is_whole else gap)
        if control.is_ratio and control.origin * control.target > 0:
            left = control.quanta_left / control.quanta
            control.value = control.target * math.pow(control.origin / control.target, left)
        if control.quanta_left > 0:
            glides.moving[still_moving] = index
            still_moving += 1
    glides.count = still_moving
