"""Every effect, in the order of a bus's chain."""

from wormway.effects import chorus, compander, delay, filter, highpass, reverb, shift
from wormway.effects.contract import Effect

EFFECTS: tuple[Effect, ...] = (
    highpass.EFFECT,
    filter.EFFECT,
    chorus.EFFECT,
    shift.EFFECT,
    delay.EFFECT,
    reverb.EFFECT,
    compander.EFFECT,
)
