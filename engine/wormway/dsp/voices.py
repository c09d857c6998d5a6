"""Voices: play heads that can jump without a click.

A voice is a short stack of taps, each reading the source in its own place. A new tap fades in over
all the older ones together, and retires them when it has arrived. So one slow jump is a crossfade,
and a jump at every hop is overlap-add, by the same code.
"""

import numpy as np

from wormway.dsp.controls import ease_rate
from wormway.dsp.resampler import LONGEST_WINDOW, Resampler, new_resampler
from wormway.dsp.source import Source
from wormway.dsp.vectors import ONE
from wormway.native.buffers import silence
from wormway.native.compiler import kernel
from wormway.native.hints import Matrix, Vector
from wormway.native.structs import Struct
from wormway.spec.limits import QUANTUM

MAX_TAPS = 8


class Tap(Struct):
    correlations: Vector[np.float32]  # of each channel with the tap before, over the fade
    place: float = 0.0
    age: float = 0.0  # output samples since its fade began; negative until then
    fade: float = 0.0  # output samples
    ratio: float = 1.0  # on the bank's rate
    gain: float = 1.0
    wanted_gain: float = 1.0  # by the end of the quantum


class Voice(Struct):
    taps: list[Tap]  # a ring
    oldest: int = 0
    tap_count: int = 0  # 0 when the voice is silent
    place: float = 0.0  # where the mode means it to be; the newest tap is near here
    landing: float = 0.0  # where it was last sent
    level: float = 0.0
    wanted_level: float = 1.0
    is_due: bool = False  # to be sounded in this quantum


class VoiceBank(Struct):
    """One player's voices, and what they share."""

    source: Source
    voices: list[Voice]
    resampler: Resampler
    out: Matrix[np.float32]  # the sum of the voices: the source's channels, once or for each output
    blend: Matrix[np.float32]  # (source's channels, QUANTUM): one voice
    samples: Matrix[np.float32]  # one tap
    spare: Matrix[np.float32]  # one voice, for the resampler's window
    ease_rate: float
    has_seams: bool  # not when voices are sounded from spectra, which need only their landings
    speed: float = 1.0  # how fast a voice's place moves
    rate: float = 1.0  # how fast its taps read, which sets the pitch
    aligns: bool = True
    is_timed: bool = False  # its attacks must sound exactly when its place reaches them


def new_voice(channels: int) -> Voice:
    return Voice([Tap(np.ones(channels, np.float32)) for _ in range(MAX_TAPS)])


def new_bank(source: Source, voices: int, *, lanes: int, has_seams: bool) -> VoiceBank:
    channels = len(source.sound)
    return VoiceBank(
        source,
        [new_voice(channels) for _ in range(voices)],
        new_resampler(channels),
        out=silence(lanes * channels, QUANTUM),
        blend=silence(channels, QUANTUM),
        samples=silence(channels, LONGEST_WINDOW),
        spare=silence(channels, LONGEST_WINDOW),
        ease_rate=ease_rate(source.sample_rate),
        has_seams=has_seams,
    )


@kernel
def is_stretched(bank: VoiceBank) -> bool:
    return bank.rate != bank.speed


@kernel
def newest_tap(voice: Voice) -> Tap:
    return voice.taps[(voice.oldest + voice.tap_count - 1) % MAX_TAPS]


@kernel
def add_tap(voice: Voice, place: float, delay: float, fade: float) -> Tap:
    """The caller makes sure that there is room, and may then set the tap's correlations."""
    voice.tap_count += 1
    tap = newest_tap(voice)
    tap.place, tap.age, tap.fade = place, -delay, fade
    tap.ratio = tap.gain = tap.wanted_gain = 1.0
    for channel in range(len(tap.correlations)):
        tap.correlations[channel] = ONE
    return tap


@kernel
def on_the_grid(bank: VoiceBank, place: float) -> float:
    """The nearest place with the same fraction as the first voice, to be resampled along with it.

    At the source's own pitch the fraction is let go, so that reading is plain again.
    """
    leader = bank.voices[0]
    if bank.rate == 1.0:
        return float(round(place))
    fraction = (newest_tap(leader).place if leader.tap_count > 0 else place) % 1.0
    return round(place - fraction) + fraction
