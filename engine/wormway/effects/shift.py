"""Spectral shift: every partial moves by the same number of hertz, so harmonies turn to bells.

It is single-sideband modulation, which needs no frames and so smears no attack.
"""

import numpy as np

from wormway.effects.contract import Controls, Effect, EffectBuffers, amount_of
from wormway.effects.oscillator import Oscillator, new_oscillator, oscillate
from wormway.effects.quadrature import SECTIONS, design_chains, run_chain
from wormway.native.buffers import silence
from wormway.native.compiler import kernel
from wormway.native.hints import FixedMatrix, Matrix, Vector
from wormway.native.structs import Struct
from wormway.spec.limits import QUANTUM
from wormway.spec.parameters import Number

AMOUNT = amount_of("shift", "frequency shifter mix")
HERTZ = Number(
    name="shift/hz", default=100.0, low=-2000, high=2000, unit="Hz", help="frequency shift"
)


class Shift(Struct):
    carrier: Oscillator
    chains: FixedMatrix[np.float64]
    memories: Matrix[np.float64]  # a row for each chain of each channel
    lagging: Vector[np.float32]


def prepare(sample_rate: float, channels: int, controls: Controls) -> Shift:
    return Shift(
        new_oscillator(sample_rate, controls[HERTZ.name]),
        design_chains(sample_rate),
        memories=np.full((2 * channels, SECTIONS), 0.0),
        lagging=silence(QUANTUM),
    )


@kernel
def process(shift: Shift, buffers: EffectBuffers) -> None:
    if buffers.is_fresh:
        for row in range(len(shift.memories)):
            for section in range(SECTIONS):
                shift.memories[row, section] = 0.0
    oscillate(shift.carrier, buffers.is_fresh)
    cosines, sines, lagging = shift.carrier.cosines, shift.carrier.sines, shift.lagging
    for channel in range(len(buffers.sent)):
        sent, wet = buffers.sent[channel], buffers.wet[channel]
        run_chain(shift.chains[0], shift.memories[2 * channel], sent, lagging)
        run_chain(shift.chains[1], shift.memories[2 * channel + 1], sent, wet)
        for i in range(QUANTUM):
            wet[i] = wet[i] * cosines[i] - lagging[i] * sines[i]


EFFECT = Effect("shift", (AMOUNT, HERTZ), prepare, process)
