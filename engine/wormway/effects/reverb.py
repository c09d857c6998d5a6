"""Reverb: two diffusers, and then a feedback delay network.

Each line loses in proportion to its length, so that every mode dies at the same pace. Each channel
listens to its own row of the mixing matrix; the rows are orthogonal, so the channels are unalike.
"""

import math

import numpy as np

from wormway.dsp.controls import Control
from wormway.dsp.vectors import add_ramped, copy
from wormway.effects.contract import Controls, Effect, EffectBuffers, amount_of, flushed
from wormway.effects.curves import Curve, follow, new_curve
from wormway.effects.delays import Delays, empty, new_delays, push, recall
from wormway.effects.scatter import Diffuser, diffuse, hadamard, lossless_gain, new_diffuser, spread
from wormway.native.buffers import silence
from wormway.native.compiler import kernel
from wormway.native.hints import FixedVector, Matrix
from wormway.native.structs import Struct
from wormway.spec.limits import QUANTUM
from wormway.spec.parameters import Number
from wormway_analysis.base.arrays import Float32s

AMOUNT = amount_of("reverb", "reverb mix")
DECAY = Number(
    name="reverb/decay", default=2.5, low=0.3, high=30, unit="s", help="decay time (RT60)"
)
DAMPING = Number(name="reverb/damping", default=0.4, low=0, high=1, help="high-frequency damping")

_FEWEST_LINES = 32
_SHORTEST_SECONDS, _LONGEST_SECONDS = 0.023, 0.09  # at any rate, a line outlasts a quantum
_DIFFUSER_SECONDS = (0.011, 0.029)
_EXACT_HZ = 500.0  # the decay time holds here, whatever the damping
_TREBLE_HZ, _HIGHEST_SHARE = 5000.0, 0.4  # of the rate
_MOST_DAMPING = 8.0  # times sooner
_CHANGE_SECONDS = 0.03
_SIXTY_DB = math.log(1000.0)
_ROOM = 1  # a seed: the same room every time


class Line(Struct):
    """A line's loss is a shelf: a fixed low-pass, and a gain for each side of it."""

    length: int
    bass_gain: float = 0.0
    treble_gain: float = 0.0
    integrator: float = 0.0


class Reverb(Struct):
    decay: Control
    damping: Control
    log_decay: Curve
    eased_damping: Curve
    diffusers: list[Diffuser]
    delays: Delays
    lines: list[Line]
    sources: FixedVector[np.int64]  # the channel that feeds each line
    entering: Matrix[np.float32]  # (lines, QUANTUM)
    circling: Matrix[np.float32]
    sample_rate: float
    shelf_step: float
    treble_leak: float  # the treble gain's weight at `_EXACT_HZ`, in power, where the bass's is 1
    entry_gain: float = 0.0


def prepare(sample_rate: float, channels: int, controls: Controls) -> Reverb:
    count, rng = max(_FEWEST_LINES, 1 << (channels - 1).bit_length()), np.random.default_rng(_ROOM)
    seconds = _SHORTEST_SECONDS * (_LONGEST_SECONDS / _SHORTEST_SECONDS) ** spread(count, rng)
    lengths = [int(length) for length in seconds * sample_rate]
    corner = math.tan(math.pi * min(_TREBLE_HZ / sample_rate, _HIGHEST_SHARE))
    return Reverb(
        controls[DECAY.name],
        controls[DAMPING.name],
        log_decay=new_curve(sample_rate, _CHANGE_SECONDS),
        eased_damping=new_curve(sample_rate, _CHANGE_SECONDS),
        diffusers=[new_diffuser(count, span * sample_rate, rng) for span in _DIFFUSER_SECONDS],
        delays=new_delays(count, max(lengths)),
        lines=[Line(length) for length in lengths],
        sources=np.arange(count, dtype=np.int64) % channels,
        entering=silence(count, QUANTUM),
        circling=silence(count, QUANTUM),
        sample_rate=sample_rate,
        shelf_step=corner / (1 + corner),
        treble_leak=(math.tan(math.pi * _EXACT_HZ / sample_rate) / corner) ** 2,
    )


@kernel
def process(reverb: Reverb, buffers: EffectBuffers) -> None:
    if buffers.is_fresh:
        _forget(reverb)
    follow(reverb.log_decay, math.log(reverb.decay.value), buffers.is_fresh)
    follow(reverb.eased_damping, reverb.damping.value, buffers.is_fresh)
    for index in range(len(reverb.lines)):
        copy(reverb.entering[index], buffers.sent[reverb.sources[index]])
    for diffuser in reverb.diffusers:
        diffuse(diffuser, reverb.entering)

    # Let in as much power as a round loses, so that the tail is as loud as the sound at any decay.
    entry_gain = math.sqrt(1.0 - _go_round(reverb))
    for index in range(len(reverb.lines)):
        add_ramped(reverb.circling[index], reverb.entering[index], reverb.entry_gain, entry_gain)
    reverb.entry_gain = entry_gain
    push(reverb.delays, reverb.circling)
    for channel in range(len(buffers.wet)):
        copy(buffers.wet[channel], reverb.circling[channel])


@kernel
def _go_round(reverb: Reverb) -> float:
    """Read, weaken and mix the lines. Returns the share of the power that is kept."""
    loss = _SIXTY_DB / (math.exp(reverb.log_decay.value) * reverb.sample_rate)  # in each sample
    treble_loss = loss * math.pow(_MOST_DAMPING, reverb.eased_damping.value)
    kept, scale = 0.0, lossless_gain(reverb.circling)
    for index in range(len(reverb.lines)):
        line, samples = reverb.lines[index], reverb.circling[index]
        gain, treble = math.exp(-loss * line.length), math.exp(-treble_loss * line.length)
        bass = math.sqrt(gain * gain + reverb.treble_leak * (gain * gain - treble * treble))
        recall(reverb.delays, index, line.length, samples)
        _shelve(line, samples, reverb.shelf_step, scale * bass, scale * treble)
        kept += gain * gain / len(reverb.lines)
    hadamard(reverb.circling)
    return kept


@kernel
def _shelve(line: Line, samples: Float32s, step: float, bass: float, treble: float) -> None:
    """The gains move to `bass` and `treble` over the quantum."""
    bass_gain, bass_slope = line.bass_gain, (bass - line.bass_gain) / QUANTUM
    treble_gain, treble_slope = line.treble_gain, (treble - line.treble_gain) / QUANTUM
    integrator = line.integrator
    for i in range(QUANTUM):
        bass_gain, treble_gain = bass_gain + bass_slope, treble_gain + treble_slope
        driven = step * samples[i]
        low = driven + (1.0 - step) * integrator
        integrator = 2.0 * driven + (1.0 - 2.0 * step) * integrator
        samples[i] = flushed(bass_gain * low + treble_gain * (samples[i] - low))
    line.bass_gain, line.treble_gain, line.integrator = bass, treble, flushed(integrator)


@kernel
def _forget(reverb: Reverb) -> None:
    empty(reverb.delays)
    for diffuser in reverb.diffusers:
        empty(diffuser.delays)
    for line in reverb.lines:
        line.integrator = 0.0
    reverb.entry_gain = 0.0


EFFECT = Effect("reverb", (AMOUNT, DECAY, DAMPING), prepare, process)
