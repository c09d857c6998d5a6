"""Every effect, in the order of a bus's chain."""

from wormway.effects import chorus, compander, filter, reverb, shift
from wormway.effects.contract import Effect

EFFECTS: tuple[Effect, ...] = (
    filter.EFFECT,
    chorus.EFFECT,
    shift.EFFECT,
    reverb.EFFECT,
    compander.EFFECT,
)
