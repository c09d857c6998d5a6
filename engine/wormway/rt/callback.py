"""The one renderer. PortAudio, the null device and `render` all call `callback`.

It works in quanta of a fixed size and hands them out in blocks of any size, so the block size
changes nothing that is heard.
"""

from typing import Any

import numpy as np

from wormway.dsp.controls import Control
from wormway.dsp.limiter import Limiter, limit
from wormway.modes.clock import Clock, keep_time
from wormway.native.compiler import kernel
from wormway.native.hints import CFloats, CInt, CULong, Matrix
from wormway.native.structs import Struct
from wormway.rt.buses import Master, sum_buses
from wormway.rt.commands import Commands, obey
from wormway.rt.glides import Glides, advance_glides
from wormway.rt.slots import Slot, promote, render_slot
from wormway.spec.limits import QUANTUM

OUTPUT_UNDERFLOW = 4  # PortAudio's flag


class Core(Struct):
    """All that the callback can reach."""

    commands: Commands
    glides: Glides
    clock: Clock
    slots: list[Slot]
    master: Master
    max_voices: Control
    limiter: Limiter
    one_player: Matrix[np.float32]  # (channels, QUANTUM)
    quantum: Matrix[np.float32]
    cursor: int = 2 * QUANTUM  # in `quantum`; at first, far enough to fill the limiter as well
    now: int = 0  # the output sample that the next quantum begins on
    delivered: int = 0
    underruns: int = 0
    voices: int = 0


@kernel
def callback(_in: Any, out: CFloats, frames: CULong, _time: Any, flags: CULong, core: Core) -> CInt:
    if int(flags) & OUTPUT_UNDERFLOW:
        core.underruns += 1
    obey(core.commands, core.slots, core.glides, core.master)
    quantum, channels, wanted, done = core.quantum, len(core.quantum), int(np.int64(frames)), 0
    while done < wanted:  # each turn renders a quantum or delivers some of one
        if core.cursor >= QUANTUM:
            _render_quantum(core)
            core.cursor -= QUANTUM
            continue
        count = min(wanted - done, QUANTUM - core.cursor)
        for channel in range(channels):
            samples = quantum[channel, core.cursor :]
            for i in range(count):
                out[(done + i) * channels + channel] = samples[i]
        core.cursor += count
        done += count
    core.delivered += done
    return 0


@kernel
def _render_quantum(core: Core) -> None:
    advance_glides(core.glides)
    bpm, beats_per_bar, voices = 0.0, 0, 0
    for slot in core.slots:
        promote(slot)
        strip = slot.playing
        if strip is not None and bpm == 0.0:  # the clock follows the first source that has a beat
            bpm, beats_per_bar = (
                strip.player.deck.source.bpm,
                strip.player.deck.source.beats_per_bar,
            )
    keep_time(core.clock, core.now, bpm, beats_per_bar)
    for slot in core.slots:
        voices += render_slot(slot, core.one_player, core.now, int(core.max_voices.value) - voices)
    sum_buses(core.master, core.quantum, core.now == 0)
    limit(core.limiter, core.quantum)
    core.now, core.voices = core.now + QUANTUM, voices
