"""Voices: play heads that can jump without a click.

A voice is a short stack of taps, each reading the source in its own place. A new tap fades in over
all the older ones together, and retires them when it has arrived. So one slow jump is a crossfade,
and a jump at every hop is overlap-add, by the same code.
"""

import numpy as np

from wormway.dsp.controls import ease, ease_rate
from wormway.dsp.resampler import Resampler, new_resampler, read
from wormway.dsp.source import Source
from wormway.dsp.vectors import ONE, ZERO, add_ramped, clear, copy
from wormway.native.buffers import silence
from wormway.native.compiler import inner_loop, kernel
from wormway.native.hints import Matrix, Vector
from wormway.native.instructions import prefetch, square_root
from wormway.native.structs import Struct
from wormway.spec.limits import QUANTUM
from wormway_analysis.base.arrays import Float32s

MAX_TAPS = 8

_CACHE_LINE = 16  # samples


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


class VoiceBank(Struct):
    """One player's voices, and what they share."""

    source: Source
    voices: list[Voice]
    resampler: Resampler
    out: Matrix[np.float32]  # the sum of the voices: the source's channels, once or for each output
    blend: Matrix[np.float32]  # (source's channels, QUANTUM): one voice
    samples: Vector[np.float32]  # one channel of one tap
    rises: Vector[np.float32]  # one tap's fade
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
        new_resampler(),
        out=silence(lanes * channels, QUANTUM),
        blend=silence(channels, QUANTUM),
        samples=silence(QUANTUM),
        rises=silence(QUANTUM),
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
def fetch_ahead(bank: VoiceBank, voice: Voice) -> None:
    """Ask for what a voice is about to read: there are too many taps for the cache to foresee."""
    audio = bank.source.sound
    for index in range(voice.tap_count):
        first = int(voice.taps[(voice.oldest + index) % MAX_TAPS].place)
        for channel in range(len(audio)):
            for line in range(QUANTUM // _CACHE_LINE + 1):
                prefetch(audio[channel], first + line * _CACHE_LINE)


@kernel
def blend_taps(bank: VoiceBank, voice: Voice) -> None:
    """Put one quantum of the voice in `bank.blend`."""
    oldest = voice.taps[voice.oldest]
    if oldest.age < oldest.fade:  # else it overwrites all
        for channel in range(len(bank.blend)):
            clear(bank.blend[channel])
    retired = 0
    for index in range(voice.tap_count):
        tap = voice.taps[(voice.oldest + index) % MAX_TAPS]
        if tap.age + QUANTUM > 0:
            _blend_tap(bank, tap)
        tap.place, tap.gain = tap.place + QUANTUM * bank.rate * tap.ratio, tap.wanted_gain
        tap.age += QUANTUM
        if tap.age >= tap.fade:
            retired = index
    voice.oldest = (voice.oldest + retired) % MAX_TAPS
    voice.tap_count -= retired


@kernel
def mix_in(bank: VoiceBank, voice: Voice) -> None:
    """Add `bank.blend` to the voice bank's output at the voice's level, and move the voice on."""
    level = ease(voice.level, voice.wanted_level, bank.ease_rate)
    for channel in range(len(bank.blend)):
        add_ramped(bank.out[channel], bank.blend[channel], voice.level, level)
    voice.level = level
    voice.place += QUANTUM * bank.speed
    if level == 0.0:
        voice.tap_count = 0


@kernel
def _blend_tap(bank: VoiceBank, tap: Tap) -> None:
    audio, first, has_arrived = bank.source.sound, int(tap.place), tap.age >= tap.fade
    rate, is_scaled = bank.rate * tap.ratio, tap.gain != 1.0 or tap.wanted_gain != 1.0
    is_plain = rate == 1.0 and first == tap.place and 0 <= first <= audio.shape[1] - QUANTUM
    if not has_arrived:
        rise(bank.rises, tap.age / tap.fade, 1.0 / tap.fade)
    for channel in range(len(audio)):
        samples = audio[channel, first:]
        if is_scaled or not is_plain:
            read(bank.resampler, bank.source, channel, tap.place, rate, bank.samples)
            samples = bank.samples
        if is_scaled:
            _ramp(bank.samples, tap.gain, tap.wanted_gain)
        if has_arrived:
            copy(bank.blend[channel, :QUANTUM], samples)
        else:
            _crossfade(bank.blend[channel], samples, bank.rises, tap.correlations[channel])


@inner_loop
def rise(rises: Float32s, first: float, step: float) -> None:
    """Part of an S-curve from 0 to 1, which has no corner at either end."""
    for i in range(QUANTUM):
        x = min(max(np.float32(first) + np.float32(step) * np.float32(np.int32(i)), ZERO), ONE)
        rises[i] = x * x * (np.float32(3) - x - x)


@inner_loop
def _ramp(samples: Float32s, before: float, after: float) -> None:
    for i in range(QUANTUM):
        samples[i] *= np.float32(before) + np.float32((after - before) / QUANTUM) * np.float32(i)


@inner_loop
def _crossfade(mix: Float32s, samples: Float32s, rises: Float32s, correlation: float) -> None:
    """Gains that sum to one suit equal signals; the less alike, the more the middle is lifted."""
    if correlation == 1.0:
        for i in range(QUANTUM):
            mix[i] += rises[i] * (samples[i] - mix[i])
        return
    loss = np.float32(2.0 * (1.0 - correlation))
    for i in range(QUANTUM):
        power = ONE - loss * rises[i] * (ONE - rises[i])
        mix[i] = (mix[i] + rises[i] * (samples[i] - mix[i])) / square_root(power)
