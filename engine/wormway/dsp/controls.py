"""Values that move without a step."""

import math

from wormway.native.compiler import kernel
from wormway.native.structs import Struct
from wormway.spec.common import MUTE_DB
from wormway.spec.limits import QUANTUM
from wormway.spec.parameters import AUTO

NO_ATTACK = -1

_EASE_SECONDS = 0.008
_SETTLED = 1e-5  # snapping here also keeps denormals away


class Control(Struct):
    """The live value of one parameter. Kernels read `value`; only the engine moves it."""

    value: float
    is_whole: bool = False  # it glides in steps
    has_auto: bool = False
    is_ratio: bool = False  # it glides in octaves, unless it passes 0
    auto: float = AUTO  # what `auto` comes to, if whoever reads it says; a glide starts there
    origin: float = 0.0
    target: float = 0.0
    quanta: int = 0
    quanta_left: int = 0  # of its glide


@kernel
def value_or(control: Control, usual: float) -> float:
    """`usual` is what `auto` comes to here."""
    control.auto = usual
    return usual if control.value == AUTO else control.value


def ease_rate(sample_rate: float) -> float:
    """The share of the way that `ease` should go in each quantum."""
    return 1.0 - math.exp(-QUANTUM / (_EASE_SECONDS * sample_rate))


@kernel
def ease(value: float, target: float, rate: float) -> float:
    """One step of an exponential approach that does arrive."""
    gap = target - value
    return target if abs(gap) < _SETTLED else value + gap * rate


@kernel
def ease_twice(eased: float, value: float, target: float, rate: float) -> tuple[float, float]:
    """`value` chases `eased`, which chases the target. One ease alone sets off with a corner."""
    eased = ease(eased, target, rate)
    return eased, ease(value, eased, rate)


@kernel
def must_open(gain: float, target: float, attack: int) -> bool:
    """Whether easing would dull an attack. The gain then arrives by that sample of the quantum."""
    return attack != NO_ATTACK and 2 * abs(gain) < abs(target)


@kernel
def amplitude(decibels: float) -> float:
    return 0.0 if decibels <= MUTE_DB else math.pow(10.0, decibels / 20.0)


class Fader(Struct):
    """A gain that moves by `ease_twice`."""

    ease_rate: float
    eased: float = 0.0
    gain: float = 0.0


def new_fader(sample_rate: float) -> Fader:
    return Fader(ease_rate(sample_rate))


@kernel
def fade(fader: Fader, target: float, snap: bool, attack: int) -> tuple[float, float, int]:
    """Move for one quantum, or `snap` there. Returns a ramp: its two gains, and its length."""
    if snap:
        fader.eased = fader.gain = target
    before = fader.gain
    if must_open(before, target, attack):
        fader.eased = fader.gain = target
        return before, target, attack
    fader.eased, fader.gain = ease_twice(fader.eased, before, target, fader.ease_rate)
    return before, fader.gain, QUANTUM
