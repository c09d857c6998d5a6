"""From a voice's taps to its samples.

Transposed voices of one player are not resampled one by one. They are blended at the source's own
pitch, over the stretch that the filter reads, and their sum is resampled once.
"""

import numpy as np

from wormway.dsp.controls import ease
from wormway.dsp.resampler import read, resample_window, tune_resampler
from wormway.dsp.source import fetch
from wormway.dsp.vectors import clear
from wormway.dsp.voices import MAX_TAPS, Tap, Voice, VoiceBank
from wormway.native.compiler import inner_loop, kernel
from wormway.native.instructions import prefetch
from wormway.native.lanes import (
    LANES,
    Lanes,
    at_least,
    at_most,
    counting,
    each,
    load,
    over_roots,
    store,
)
from wormway.spec.limits import QUANTUM
from wormway_analysis.base.arrays import Float32s

_SAME_PLACE = 1e-5


@kernel
def blend_taps(bank: VoiceBank, voice: Voice) -> None:
    """Put one quantum of the voice in `bank.blend`."""
    _blend(bank, voice, bank.blend, QUANTUM, 0.0, 1.0, False)


@kernel
def mix_in(bank: VoiceBank, voice: Voice) -> None:
    """Add `bank.blend` to the voice bank's output at the voice's level, and move the voice on."""
    _mix(bank, voice, bank.out, bank.blend, QUANTUM, 0.0, 1.0)


@kernel
def shares_window(bank: VoiceBank, voice: Voice, fraction: float) -> bool:
    """Whether all its taps read at the bank's rate, this far past a whole sample."""
    shares = bank.rate != 1.0
    for index in range(voice.tap_count if shares else 0):
        tap = _tap(voice, index)
        apart = tap.place - fraction
        shares &= tap.ratio == 1.0 and abs(apart - np.rint(apart)) < _SAME_PLACE
    return shares


@kernel
def add_to_window(bank: VoiceBank, voice: Voice, fraction: float, is_first: bool) -> None:
    """As `blend_taps` and `mix_in`, for a voice that `shares_window`."""
    resampler = bank.resampler
    if is_first:
        tune_resampler(resampler, bank.rate)
        for channel in range(len(resampler.window)):
            clear(resampler.window[channel, : resampler.size])
    time = -(resampler.before + fraction) / bank.rate
    _blend(bank, voice, bank.spare, resampler.size, time, 1 / bank.rate, True)
    _mix(bank, voice, resampler.window, bank.spare, resampler.size, time, 1 / bank.rate)


@kernel
def sound_window(bank: VoiceBank, fraction: float) -> None:
    """Into `bank.out`, which must still be silent."""
    resample_window(bank.resampler, fraction, bank.out)


@inner_loop
def rise(rises: Float32s, first: float, step: float) -> None:
    for i in range(0, QUANTUM, LANES):
        store(rises, i, _s_curve(first + step * counting(i)))


@kernel
def _blend(
    bank: VoiceBank, voice: Voice, mix: Float32s, count: int, time: float, step: float, is_raw: bool
) -> None:
    """Sample `i` of `mix` is heard at `time + i * step` in this quantum. Raw is unresampled."""
    source, retired = bank.source, 0
    if _tap(voice, 0).age < _tap(voice, 0).fade:  # else it overwrites all
        for channel in range(len(mix)):
            clear(mix[channel, :count])
    for index in range(voice.tap_count):
        tap = _tap(voice, index)
        rate, place = bank.rate * tap.ratio, tap.place
        if tap.age + time + count * step > 0:
            first = int(np.rint(place + time * rate))
            is_plain = is_raw or (rate == 1.0 and first == place)
            is_scaled = tap.gain != 1.0 or tap.wanted_gain != 1.0
            samples = source.sound
            if is_scaled or not (is_plain and 0 <= first <= samples.shape[1] - count):
                _prepare(bank, tap, first, count, is_raw)
                _add_tap(mix, bank.samples, 0, count, tap, time, step)
            else:
                _add_tap(mix, samples, first, count, tap, time, step)
        tap.place, tap.gain, tap.age = place + QUANTUM * rate, tap.wanted_gain, tap.age + QUANTUM
        retired = index if tap.age >= tap.fade else retired
    voice.oldest = (voice.oldest + retired) % MAX_TAPS
    voice.tap_count -= retired


@inner_loop
def _prepare(bank: VoiceBank, tap: Tap, first: int, count: int, is_raw: bool) -> None:
    """In `bank.samples`, where they can't be read straight from the source."""
    if not is_raw:
        read(bank.resampler, bank.source, tap.place, bank.rate * tap.ratio, bank.samples)
    slope = (tap.wanted_gain - tap.gain) / count
    for channel in range(len(bank.samples)):
        samples = bank.samples[channel]
        if is_raw:
            fetch(bank.source, channel, first, samples[:count])
        for i in range(0, count, LANES):
            store(samples, i, load(samples, i) * (tap.gain + slope * counting(i)))


@inner_loop
def _add_tap(
    mix: Float32s, samples: Float32s, first: int, count: int, tap: Tap, time: float, step: float
) -> None:
    """Gains that sum to one suit equal signals; the less alike, the more the middle is lifted."""
    per_sample, has_arrived = 1 / max(tap.fade, 1e-9), tap.age >= tap.fade
    begun, pace = each((tap.age + time) * per_sample), each(step * per_sample)
    for left in range(0, len(mix), 2):  # two channels at a time, which share the curve
        right = min(left + 1, len(mix) - 1)
        lefts, rights, new_lefts, new_rights = mix[left], mix[right], samples[left], samples[right]
        left_loss, right_loss = (
            2 - 2 * each(tap.correlations[left]),
            2 - 2 * each(tap.correlations[right]),
        )
        is_lifted = tap.correlations[left] != 1 or tap.correlations[right] != 1
        progress = begun + pace * counting(0)
        for i in range(0, count, LANES):
            prefetch(new_lefts, first + count + i + LANES)  # too many for the cache to foresee
            prefetch(new_rights, first + count + i + LANES)
            x, y = load(new_lefts, first + i), load(new_rights, first + i)
            if not has_arrived:
                share, old_x, old_y = _s_curve(progress), load(lefts, i), load(rights, i)
                x, y = old_x + share * (x - old_x), old_y + share * (y - old_y)
                if is_lifted:
                    dip = share - share * share
                    x, y = over_roots(x, 1 - left_loss * dip), over_roots(y, 1 - right_loss * dip)
                progress = progress + LANES * pace
            store(lefts, i, x)
            store(rights, i, y)


@inner_loop
def _mix(
    bank: VoiceBank,
    voice: Voice,
    out: Float32s,
    mix: Float32s,
    count: int,
    time: float,
    step: float,
) -> None:
    level = ease(voice.level, voice.wanted_level, bank.ease_rate)
    slope = (level - voice.level) / QUANTUM
    for channel in range(len(mix)):
        sums, samples = out[channel], mix[channel]
        gains = voice.level + slope * (time + 1) + slope * step * counting(0)
        for i in range(0, count, LANES):
            store(sums, i, load(sums, i) + gains * load(samples, i))
            gains += LANES * slope * step
    voice.level = level
    voice.place += QUANTUM * bank.speed
    if level == 0.0:
        voice.tap_count = 0


@inner_loop
def _s_curve(progress: Lanes) -> Lanes:
    """From 0 to 1, with no corner at either end."""
    x = at_most(at_least(progress, each(0)), each(1))
    return x * x * (3.0 - x - x)


@kernel
def _tap(voice: Voice, index: int) -> Tap:
    return voice.taps[(voice.oldest + index) % MAX_TAPS]
