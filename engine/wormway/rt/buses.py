"""Buses: players send to them, each runs the chain of effects, and their sum is the mix."""

import numpy as np

from wormway.dsp.controls import Control, Fader, amplitude, fade
from wormway.dsp.vectors import add_faded, clear
from wormway.effects.stage import Stage, hush
from wormway.native.compiler import kernel
from wormway.native.hints import Matrix
from wormway.native.structs import Struct
from wormway_analysis.base.arrays import Float32s


class Insert(Struct):
    stage: Stage | None = None  # the host builds it when the effect is first switched on


class Bus(Struct):
    audio: Matrix[np.float32]  # (channels, QUANTUM)
    inserts: list[Insert]
    is_used: bool = False  # in this quantum


class Send(Struct):
    level: Control
    fader: Fader
    bus: Bus


class Master(Struct):
    buses: list[Bus]
    gain: Control
    fader: Fader
    is_closed: bool = False  # silent, whatever its gain


@kernel
def send_to(send: Send, audio: Float32s, snap: bool, attack: int) -> None:
    before, after, ramp = fade(send.fader, send.level.value, snap, attack)
    if before != 0.0 or after != 0.0:
        send.bus.is_used = True
        for channel in range(len(audio)):
            add_faded(send.bus.audio[channel], audio[channel], before, after, ramp)


@kernel
def sum_buses(master: Master, out: Float32s, snap: bool, attack: int, beat: float) -> None:
    """Fill `out`, and leave the buses empty for the next quantum."""
    gain = 0.0 if master.is_closed else amplitude(master.gain.value)
    before, after, ramp = fade(master.fader, gain, snap, attack)
    for channel in range(len(out)):
        clear(out[channel])
    for bus in master.buses:
        for insert in bus.inserts:
            stage = insert.stage
            if stage is not None:
                stage.buffers.beat = beat
                bus.is_used |= stage.run(stage)
        for channel in range(len(out) if bus.is_used else 0):
            add_faded(out[channel], bus.audio[channel], before, after, ramp)
            clear(bus.audio[channel])
        bus.is_used = False


@kernel
def hush_buses(master: Master) -> None:
    for bus in master.buses:
        for insert in bus.inserts:
            stage = insert.stage
            if stage is not None:
                hush(stage)
