"""Voices that walk at once: their levels, and the fades of those that jump at every hop."""

import math

from wormway.dsp.voices import MAX_TAPS, Deck
from wormway.modes.contract import Player, claim_voices
from wormway.native.compiler import kernel

_FEW_VOICES, _EXPOSED_WINDOWS = 2, 1.5


@kernel
def share_level(player: Player, wanted: int) -> int:
    """Give equal power to as many of the wanted voices as are granted, and say how many."""
    count, voices = claim_voices(player, wanted), player.deck.voices
    for index in range(len(voices)):
        voices[index].wanted_level = 1 / math.sqrt(count) if index < count else 0.0
    return count


@kernel
def grain_fade(deck: Deck, hop: float, voices: int) -> float:
    """A grain lasts one window, as far as the voice has taps for.

    A voice or two have no crowd to hide their seams in, and time to spare for longer grains.
    """
    source, is_exposed = deck.source, deck.aligns and deck.has_seams and voices <= _FEW_VOICES
    lasts = source.window * (_EXPOSED_WINDOWS if is_exposed else 1.0)
    return min(max(lasts - source.hop, source.hop), (MAX_TAPS - 3) * hop * deck.rate / deck.speed)
