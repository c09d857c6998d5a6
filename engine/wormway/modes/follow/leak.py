"""Telling the musician from the player's own sound, where that leaks into the microphone.

In each bin, an adaptive filter (normalised least mean squares) learns how the output comes back.
What it expects is taken off generously, as a power, since a room is never learnt exactly.
"""

import numpy as np

from wormway.dsp.spectra import Spectrum
from wormway.dsp.vectors import ZERO, clear, copy
from wormway.modes.follow.description import ramp
from wormway.modes.follow.tonality import Decimator, decimate, new_decimator, transform
from wormway.native.buffers import silence
from wormway.native.compiler import inner_loop, kernel
from wormway.native.hints import Matrix, Vector
from wormway.native.structs import Struct
from wormway_analysis.base.arrays import Float32s

_TAPS, _SPACING = 8, 3  # the second in hops
_RING = _TAPS * _SPACING
_STEP, _FIRST_STEP, _SETTLING = 0.03, 0.25, 0.995  # of learning, which is quick at first
_LOUD, _HOWLING = 0.3, 0.5  # powers. No room gives back so much, so it is the musician in unison
_GENEROSITY, _RINGING = 4.0, np.float32(0.9)  # the second in a hop
_FOREIGN, _BRIGHT, _TREBLE_DECAY = 0.2, 0.3, 0.98  # shares; the last in a quantum
_POOLING = 0.99
_FAINT = np.float32(1e-12)
_BEFORE = 6  # hops, since which a sound is new


class Leak(Struct):
    own: Decimator
    spectra: Matrix[np.float32]  # of the output: a ring of real rows, and then the imaginary
    filters: Matrix[np.float32]  # likewise, for each tap
    error: Matrix[np.float32]  # real, imaginary, and the power in the taps
    echo: Vector[np.float32]  # the power that is expected
    powers: Matrix[np.float32]  # of the input, a ring
    echoes: Matrix[np.float32]
    sent: float = 0.0  # lately, in all bins
    returned: float = 0.0
    own_treble: float = 0.0  # above what the bins reach: the peak power lately
    treble: float = 0.0  # and the input's
    step: float = _FIRST_STEP
    hops: int = 0
    foreign: float = 1.0  # the share of the input that is not the echo
    foreign_rise: float = 1.0  # and of what is new in it


def new_leak(sample_rate: float) -> Leak:
    own = new_decimator(sample_rate)
    bins = len(own.spectrum.powers) - 1
    return Leak(
        own,
        silence(2 * _RING, bins),
        silence(2 * _TAPS, bins),
        silence(3, bins),
        silence(bins),
        silence(_BEFORE, bins),
        silence(_BEFORE, bins),
    )


@kernel
def hear_both(leak: Leak, output: Float32s, heard: Float32s) -> None:
    """In each quantum."""
    decimate(leak.own, output)
    leak.own_treble = max(_treble(output), leak.own_treble * _TREBLE_DECAY)
    leak.treble = max(_treble(heard), leak.treble * _TREBLE_DECAY)


@kernel
def is_new_sound(leak: Leak) -> bool:
    """Whether what has come in the last few hops is no echo. A cymbal may have only treble."""
    is_bright = (
        leak.treble > _GENEROSITY * _TAPS * leak.returned / (leak.sent + _FAINT) * leak.own_treble
    )
    return leak.foreign_rise > _FOREIGN or bool(
        is_bright and leak.treble > _BRIGHT * leak.own_treble
    )


@inner_loop
def _treble(samples: Float32s) -> float:
    total = _FAINT
    for i in range(len(samples) - 2):
        total += (samples[i] - samples[i + 1] - samples[i + 1] + samples[i + 2]) ** 2
    return float(total)


@kernel
def weigh_leak(leak: Leak, heard: Spectrum) -> None:
    """Once in each hop, with the input's spectrum."""
    spectra, filters, error = leak.spectra, leak.filters, leak.error
    transform(leak.own)
    leak.hops += 1
    copy(spectra[leak.hops % _RING], leak.own.spectrum.powers)
    copy(spectra[leak.hops % _RING + _RING], leak.own.spectrum.spare)
    for part in range(3):
        clear(error[part])
    for tap in range(_TAPS):
        row = (leak.hops - tap * _SPACING) % _RING
        _predict(error, filters[tap], filters[tap + _TAPS], spectra[row], spectra[row + _RING])
    is_playing = _compare(leak, heard.powers, heard.spare)
    for tap in range(_TAPS):
        row = (leak.hops - tap * _SPACING) % _RING
        _learn(error, filters[tap], filters[tap + _TAPS], spectra[row], spectra[row + _RING])
    if is_playing:
        leak.step = _STEP + (leak.step - _STEP) * _SETTLING


@inner_loop
def _predict(error: Float32s, a: Float32s, b: Float32s, x: Float32s, y: Float32s) -> None:
    real, imaginary, power = error[0], error[1], error[2]
    for i in range(len(x)):
        real[i] += a[i] * x[i] - b[i] * y[i]
        imaginary[i] += a[i] * y[i] + b[i] * x[i]
        power[i] += x[i] * x[i] + y[i] * y[i]


@inner_loop
def _learn(error: Float32s, a: Float32s, b: Float32s, x: Float32s, y: Float32s) -> None:
    real, imaginary = error[0], error[1]
    for i in range(len(x)):
        a[i] += real[i] * x[i] + imaginary[i] * y[i]
        b[i] += imaginary[i] * x[i] - real[i] * y[i]


@inner_loop
def _compare(leak: Leak, x: Float32s, y: Float32s) -> bool:
    """Turn the prediction into the step to learn by. False if there is no output to learn from."""
    real, imaginary, own, echo = leak.error[0], leak.error[1], leak.error[2], leak.echo
    earlier, earlier_echo = leak.powers[leak.hops % _BEFORE], leak.echoes[leak.hops % _BEFORE]
    step, coupling = np.float32(leak.step), np.float32(leak.returned / (leak.sent + _FAINT))
    generosity = np.float32(_GENEROSITY * (1 - ramp(float(coupling) * _TAPS, _LOUD, _HOWLING)))
    whole = foreign = rise = foreign_rise = unexpected = returned = output = _FAINT
    for i in range(len(echo)):
        power, predicted = x[i] * x[i] + y[i] * y[i], real[i] ** 2 + imaginary[i] ** 2
        expected = generosity * max(predicted, coupling * own[i])  # for a note not yet learnt
        echo[i] = max(expected, echo[i] * _RINGING, _FAINT)
        new, new_echo = max(power - earlier[i], ZERO), max(echo[i] - earlier_echo[i], ZERO)
        tilt = np.float32(np.int32(i * i))  # or a bass drum would hide a cymbal
        earlier[i], earlier_echo[i] = power, echo[i]
        whole, foreign = whole + power, foreign + max(power - echo[i], ZERO)
        rise, foreign_rise = rise + tilt * new, foreign_rise + tilt * max(new - new_echo, ZERO)
        unexpected += max(new - new_echo, ZERO)
        scale = step / (own[i] + power + np.float32(1e-9))  # it learns little under the musician
        real[i], imaginary[i] = (x[i] - real[i]) * scale, (y[i] - imaginary[i]) * scale
        output, returned = output + own[i], returned + predicted
    leak.foreign = float(max(foreign, unexpected) / whole)
    leak.foreign_rise = float(foreign_rise / rise)
    leak.sent, leak.returned = (
        leak.sent * _POOLING + float(output),
        leak.returned * _POOLING + float(returned),
    )
    return bool(output > 1e-6)
