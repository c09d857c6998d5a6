"""Spectral compander: a mask of 513 bands, renewed every 50 ms, that smooths the joins of units.

The sound never passes through an FFT. The mask becomes a minimum-phase filter, so there is no
delay, and each filter fades into the next. All channels share it.
"""

import math

import numpy as np

from wormway.dsp.fft import forward
from wormway.dsp.vectors import ONE, ZERO, clear
from wormway.effects.contract import Controls, Effect, EffectBuffers, amount_of
from wormway.effects.delays import Delays, empty, new_delays, push, recall
from wormway.effects.mask import RENEWAL_SECONDS, Mask, new_mask, renew, reset
from wormway.effects.minimum_phase import Design, find_cepstrum, find_phases, find_taps, new_design
from wormway.native.buffers import silence
from wormway.native.compiler import inner_loop, kernel
from wormway.native.hints import FixedMatrix, FixedVector, Vector
from wormway.native.structs import Struct
from wormway.spec.limits import QUANTUM
from wormway.spec.parameters import Number
from wormway_analysis.base.arrays import Float32s

AMOUNT = amount_of("compander", "mix of the compander, which smooths joins")
DEPTH = Number(
    name="compander/depth",
    default=12.0,
    low=0,
    high=36,
    unit="dB",
    help="greatest gain reduction in a band",
)
TIME = Number(
    name="compander/time",
    default=0.08,
    low=0.02,
    high=1,
    unit="s",
    help="time that a band takes to open",
)

_SIZE = 1024
_BANDS, _TAPS = _SIZE // 2 + 1, _SIZE // 2

# A renewal is one job for each channel, and then these. None takes more than one FFT.
_MASK, _CEPSTRUM, _PHASES, _FILTER, _LATER_JOBS = range(5)


class Compander(Struct):
    mask: Mask
    design: Design  # its FFT and buffers serve the analysis too, whose jobs come first
    heard: Delays
    sent: Delays
    window: FixedVector[np.float32]
    powers: Vector[np.float32]  # summed over the channels
    fades: FixedMatrix[np.float32]  # (quanta of a renewal, QUANTUM): from old taps to new
    old_taps: Vector[np.float32]
    new_taps: Vector[np.float32]
    passage: Vector[np.float32]  # the samples that one quantum's output depends on
    jobs_per_quantum: int
    turn: int = 0  # which quantum of the renewal this is


def prepare(sample_rate: float, channels: int, controls: Controls) -> Compander:
    quanta = round(RENEWAL_SECONDS * sample_rate / QUANTUM)
    fades = np.sin(np.linspace(0, np.pi / 2, quanta * QUANTUM, dtype=np.float32)) ** 2
    return Compander(
        new_mask(_BANDS, controls[DEPTH.name], controls[TIME.name]),
        new_design(_SIZE),
        heard=new_delays(channels, _SIZE),
        sent=new_delays(channels, _TAPS + QUANTUM),
        window=np.hanning(_SIZE).astype(np.float32),
        powers=silence(_BANDS),
        fades=fades.reshape(quanta, QUANTUM),
        old_taps=silence(_TAPS),
        new_taps=silence(_TAPS),
        passage=silence(_TAPS + QUANTUM - 1),
        jobs_per_quantum=math.ceil((channels + _LATER_JOBS) / quanta),
    )


@kernel
def process(state: Compander, buffers: EffectBuffers) -> None:
    if buffers.is_fresh:
        _forget(state)
    push(state.heard, buffers.dry)
    push(state.sent, buffers.sent)
    fade = state.fades[state.turn]
    for channel in range(len(buffers.sent)):
        recall(state.sent, channel, len(state.passage), state.passage)
        _convolve(buffers.wet[channel], state.passage, state.old_taps, state.new_taps, fade)

    # The jobs end with the fade, so that the next mask is as recent as it can be.
    channels, quanta_left = len(buffers.sent), len(state.fades) - 1 - state.turn
    end = channels + _LATER_JOBS - quanta_left * state.jobs_per_quantum
    for job in range(max(end - state.jobs_per_quantum, 0), end):
        if job < channels:
            _add_powers(state, job)
        else:
            _do_later_job(state, job - channels)
    state.turn = (state.turn + 1) % len(state.fades)


@kernel
def _add_powers(state: Compander, channel: int) -> None:
    frame, real, imaginary = state.design.frame, state.design.real, state.design.imaginary
    window, powers = state.window, state.powers
    recall(state.heard, channel, _SIZE, frame)
    for i in range(_SIZE):
        frame[i] *= window[i]
    forward(state.design.fft, frame, real, imaginary)
    for band in range(_BANDS):
        powers[band] += real[band] * real[band] + imaginary[band] * imaginary[band]


@kernel
def _do_later_job(state: Compander, job: int) -> None:
    if job == _MASK:
        renew(state.mask, state.powers)
        clear(state.powers)
    elif job == _CEPSTRUM:
        find_cepstrum(state.design, state.mask.cuts)
    elif job == _PHASES:
        find_phases(state.design)
    elif job == _FILTER:
        state.old_taps, state.new_taps = state.new_taps, state.old_taps
        find_taps(state.design, state.new_taps)


@inner_loop
def _convolve(
    out: Float32s, passage: Float32s, old_taps: Float32s, new_taps: Float32s, fade: Float32s
) -> None:
    for i in range(len(out)):
        samples, old, new = passage[i:], ZERO, ZERO
        for tap in range(_TAPS):
            old += old_taps[tap] * samples[tap]
            new += new_taps[tap] * samples[tap]
        out[i] = old + fade[i] * (new - old)


@kernel
def _forget(state: Compander) -> None:
    reset(state.mask)
    empty(state.heard)
    empty(state.sent)
    clear(state.powers)
    clear(state.old_taps)
    clear(state.new_taps)
    state.old_taps[_TAPS - 1] = state.new_taps[_TAPS - 1] = ONE  # a filter that changes nothing
    state.turn = 0


EFFECT = Effect("compander", (AMOUNT, DEPTH, TIME), prepare, process)
