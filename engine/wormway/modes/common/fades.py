"""How long a seam's fade should be, in samples of the source."""

from wormway.dsp.matching import are_related
from wormway.dsp.voices import MAX_TAPS, VoiceBank, is_stretched
from wormway.native.compiler import kernel

_ALIGNED_WINDOWS, _GENTLE_WINDOWS = 3, 6
_FADING_SHARE = 1 / 3  # of the time between seams, at most, for a gentle fade
_FEW_VOICES, _EXPOSED_WINDOWS = 2, 1.5


@kernel
def plain_fade(bank: VoiceBank) -> float:
    """One window. A stretched voice needs seams of its own, and can't wait so long for one."""
    return bank.source.window / 2 * bank.rate if is_stretched(bank) else bank.source.window


@kernel
def long_fade(bank: VoiceBank) -> float:
    """An aligned seam stops short of attacks, so it can afford more than the plain fade."""
    return plain_fade(bank) * (_ALIGNED_WINDOWS if bank.aligns and not is_stretched(bank) else 1)


@kernel
def gentle_fade(bank: VoiceBank, between: float) -> float:
    """For seams that nobody waits for, `between` samples apart. Sustained sounds never quite match
    in level or in every partial, and the slower that difference comes in, the less it shows.
    """
    if is_stretched(bank) or not bank.aligns:
        return long_fade(bank)
    return max(long_fade(bank), min(bank.source.window * _GENTLE_WINDOWS, between * _FADING_SHARE))


@kernel
def fade_across(bank: VoiceBank, leave: float, land: float, fade: float) -> float:
    """`fade`, or for noise `long_fade` at most, since it gains nothing from a gentler one."""
    is_wasted = fade > long_fade(bank) and not are_related(bank.source, leave, land)
    return long_fade(bank) if is_wasted else fade


@kernel
def grain_fade(bank: VoiceBank, hop: float, voices: int) -> float:
    """A grain lasts one window, as far as the voice has taps for.

    A voice or two have no crowd to hide their seams in, and time to spare for longer grains.
    """
    source, is_exposed = bank.source, bank.aligns and bank.has_seams and voices <= _FEW_VOICES
    lasts = source.window * (_EXPOSED_WINDOWS if is_exposed else 1.0)
    return min(max(lasts - source.hop, source.hop), (MAX_TAPS - 3) * hop * bank.rate / bank.speed)
