"""How long a seam's fade should be, in samples of the source."""

from wormway.dsp.matching import are_related
from wormway.dsp.voices import MAX_TAPS, Deck, is_stretched
from wormway.native.compiler import kernel

_ALIGNED_WINDOWS, _GENTLE_WINDOWS = 3, 6
_FADING_SHARE = 1 / 3  # of the time between seams, at most, for a gentle fade
_FEW_VOICES, _EXPOSED_WINDOWS = 2, 1.5


@kernel
def plain_fade(deck: Deck) -> float:
    """One window. A stretched voice needs seams of its own, and can't wait so long for one."""
    return deck.source.window / 2 * deck.rate if is_stretched(deck) else deck.source.window


@kernel
def long_fade(deck: Deck) -> float:
    """An aligned seam stops short of attacks, so it can afford more than the plain fade."""
    return plain_fade(deck) * (_ALIGNED_WINDOWS if deck.aligns and not is_stretched(deck) else 1)


@kernel
def gentle_fade(deck: Deck, between: float) -> float:
    """For seams that nobody waits for, `between` samples apart. Sustained sounds never quite match
    in level or in every partial, and the slower that difference comes in, the less it shows.
    """
    if is_stretched(deck) or not deck.aligns:
        return long_fade(deck)
    return max(long_fade(deck), min(deck.source.window * _GENTLE_WINDOWS, between * _FADING_SHARE))


@kernel
def fade_across(deck: Deck, leave: float, land: float, fade: float) -> float:
    """`fade`, or for noise `long_fade` at most, since it gains nothing from a gentler one."""
    is_wasted = fade > long_fade(deck) and not are_related(deck.source, leave, land)
    return long_fade(deck) if is_wasted else fade


@kernel
def grain_fade(deck: Deck, hop: float, voices: int) -> float:
    """A grain lasts one window, as far as the voice has taps for.

    A voice or two have no crowd to hide their seams in, and time to spare for longer grains.
    """
    source, is_exposed = deck.source, deck.aligns and deck.has_seams and voices <= _FEW_VOICES
    lasts = source.window * (_EXPOSED_WINDOWS if is_exposed else 1.0)
    return min(max(lasts - source.hop, source.hop), (MAX_TAPS - 3) * hop * deck.rate / deck.speed)
