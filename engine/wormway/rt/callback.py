"""The one renderer. PortAudio, the null device and `render` all call `callback`.

It works in quanta of a fixed size and hands them out in blocks of any size, so the block size
changes nothing that is heard.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from wormway.dsp.audio_ring import AudioRing, write_quantum
from wormway.dsp.controls import NO_ATTACK, Control
from wormway.dsp.limiter import Limiter, limit
from wormway.dsp.mixer import reroute
from wormway.modes.common.events import Events
from wormway.modes.common.keyboard import KEYS, let_go, pedal, press
from wormway.native.compiler import kernel
from wormway.native.hints import CFloats, CInt, CULong, Matrix
from wormway.native.structs import Struct
from wormway.rt import commands
from wormway.rt.buses import Master, hush_buses, sum_buses
from wormway.rt.commands import NO_CELL, Commands, acknowledge, collect, next_due
from wormway.rt.glides import Glides, advance_glides, set_control
from wormway.rt.inputs import Inputs, count_overflow
from wormway.rt.shedding import Shedding, allow, follow_level
from wormway.rt.slots import Slot, offer, promote, queue_trigger, render_slot, send_slot
from wormway.spec.limits import MAX_VOICES, QUANTUM
from wormway.spec.parameters import AUTO
from wormway.timing.clock import (
    NO_LAUNCH,
    Clock,
    follow_beat,
    keep_time,
    reset,
    steady_tempo,
)
from wormway.timing.transport import Transport, begin_publishing, end_publishing

OUTPUT_UNDERFLOW = 4  # PortAudio's flag

_EASING_SECONDS = 0.03  # after a command, for which a level may still be far from its goal


class Team(Struct):
    """Offline, what renders all the slots on several threads. It is compiled apart."""

    render: Callable[[Any, int], None]
    sharing: Any


class Core(Struct):
    """All that the callback can reach."""

    commands: Commands
    glides: Glides
    clock: Clock
    transport: Transport
    slots: list[Slot]
    master: Master
    max_voices: Control
    limiter: Limiter
    inputs: Inputs | None
    ring: AudioRing  # of the output
    events: Events
    shedding: Shedding
    quantum: Matrix[np.float32]  # (channels, QUANTUM)
    team: Team | None = None
    cursor: int = 2 * QUANTUM  # in `quantum`; at first, far enough to fill the limiter as well
    now: int = 0  # the output sample that the next quantum begins on
    commanded_at: int = 0  # the quantum of the latest command
    delivered: int = 0
    block: int = 0  # the last one's size
    underruns: int = 0
    voices: int = 0


Callback = Callable[[CFloats, CFloats, CULong, Any, CULong, Core], CInt]


@kernel
def callback(
    given: CFloats, out: CFloats, frames: CULong, _time: Any, flags: CULong, core: Core
) -> CInt:
    """Asked for no frames, it only obeys the commands that are due."""
    if int(flags) & OUTPUT_UNDERFLOW:
        core.underruns += 1
    quantum, channels, wanted, done = core.quantum, len(core.quantum), int(np.int64(frames)), 0
    inputs = core.inputs
    if inputs is not None:
        count_overflow(inputs, int(flags))
    if wanted == 0:
        _obey_commands(core)
    while done < wanted:  # each turn renders a quantum, or delivers some of one
        if core.cursor >= QUANTUM:
            _obey_commands(core)
            _render_quantum(core)
            core.cursor -= QUANTUM
            continue
        count = min(wanted - done, QUANTUM - core.cursor)
        if inputs is not None:
            inputs.take(inputs, given, done, core.delivered + done, count)
        for channel in range(channels):
            samples = quantum[channel, core.cursor :]
            for i in range(count):
                out[(done + i) * channels + channel] = samples[i]
        core.cursor += count
        done += count
    _publish(core)
    core.block, core.delivered = done, core.delivered + done
    return 0


@kernel
def _publish(core: Core) -> None:
    begin_publishing(core.transport, core.clock, core.now)
    for index in range(len(core.slots)):
        synth, beat = core.slots[index].playing, core.transport.beats[index]
        if synth is not None:
            player, beat.lineage = synth.player, synth.lineage
            beat.time, beat.span = player.beat_time, player.beat_span
            beat.beats_to_bar = player.beats_to_bar
            beat.beats_per_bar, beat.bars = player.beats_per_bar, player.bars
            beat.place, beat.speed = player.bank.voices[0].place, player.bank.speed
    end_publishing(core.transport)


@kernel
def _obey_commands(core: Core) -> None:
    collect(core.commands, core.now)
    for _ in range(core.commands.count):
        cell = next_due(core.commands, core.now + QUANTUM)
        if cell == NO_CELL:
            break
        command, payload = core.commands.cells[cell], core.commands.payloads[cell]
        kind, index, value = command["kind"], command["index"], command["value"]
        synth, routing, insert = payload.synth, payload.routing, payload.insert
        if kind == commands.SET:
            set_control(core.glides, index, value, command["amount"])
        elif kind == commands.SEEK:
            core.slots[index].seek, core.slots[index].seek_time = value, command["time"]
        elif kind == commands.SWAP and synth is not None:
            offer(core.slots[index], synth)
        elif kind == commands.ROUTE and synth is not None and routing is not None:
            reroute(synth.mixer, routing)
        elif kind in (commands.TRIGGER, commands.TRIGGER_FILE):
            is_file = kind == commands.TRIGGER_FILE
            queue_trigger(core.slots[index], command["amount"], command["time"], value, is_file)
        elif kind == commands.INSERT and insert is not None:
            insert.stage = payload.stage
        elif kind == commands.HUSH:
            hush_buses(core.master)
            for slot in core.slots:
                let_go(slot.keyboard)
        elif kind == commands.KEY:
            channel, velocity = command["amount"] // KEYS, command["amount"] % KEYS
            press(core.slots[index].keyboard, command["time"], channel, value, velocity)
        elif kind == commands.BEND:
            core.slots[index].keyboard.bends[command["amount"]] = value
        elif kind == commands.PEDAL:
            pedal(core.slots[index].keyboard, value == 1)
        elif kind == commands.RESET:
            reset(core.clock, command["time"], value)
        elif kind == commands.RUN:
            core.clock.is_running = value == 1
        elif kind == commands.PULSE:
            follow_beat(core.clock, command["time"], value)
        elif kind == commands.TAP:
            core.slots[index].ring = payload.ring
        elif kind == commands.DISMISS and synth is not None:
            synth.is_dismissed = True
        elif kind == commands.SHED:
            core.shedding.wanted = command["amount"]
        elif kind == commands.CLOSE:
            core.master.is_closed = True
        elif kind == commands.LAUNCH:
            core.clock.launch = max(core.clock.launch, command["amount"])
            core.clock.launch_time = command["time"]
        if kind != commands.SHED:  # live, none was sent for it
            core.commanded_at = core.now
        acknowledge(core.commands, cell)


@kernel
def _render_quantum(core: Core) -> None:
    advance_glides(core.glides)
    inputs, clock, has_solo = core.inputs, core.clock, False
    if inputs is not None:
        inputs.listen(inputs, core.now)
    for slot in core.slots:
        promote(slot, core.now)
        synth = slot.playing
        has_solo |= synth is not None and slot.solo.value == 1
    _keep_time(core)
    follow_level(core.shedding, core.slots, core.events, core.now)
    _render_slots(core, has_solo)
    attack = NO_ATTACK
    for slot in core.slots:
        send_slot(slot)
        if slot.attack != NO_ATTACK and (attack == NO_ATTACK or slot.attack < attack):
            attack = slot.attack
    sum_buses(
        core.master,
        core.quantum,
        core.now == 0,
        attack,
        60 * clock.sample_rate / steady_tempo(clock),
    )
    limit(core.limiter, core.quantum)
    write_quantum(core.ring, core.now - QUANTUM, core.quantum)  # the limiter holds one back
    core.now, clock.launch = core.now + QUANTUM, NO_LAUNCH


@kernel
def _render_slots(core: Core, has_solo: bool) -> None:
    """Each gets the voices that those before it leave.

    Far from the cap that goes by the last quantum, so that none depends on another in this one.
    """
    cap, team, taken = int(core.max_voices.value), core.team, 0
    is_easing = core.now - core.commanded_at < _EASING_SECONDS * core.clock.sample_rate
    is_calm = not is_easing and core.voices + MAX_VOICES <= cap
    for slot in core.slots:
        is_calm &= slot.leaving is None and slot.waiting is None  # it may still listen to another
    for slot in core.slots:
        slot.is_muted = slot.mute.value == 1 or (has_solo and slot.solo.value == 0)
        allow(core.shedding, slot, core.now, cap - taken)
        if not (is_calm and team is not None):
            before = slot.voices
            render_slot(slot, core.now, is_easing)
            taken += before if is_calm else slot.voices
        else:
            taken += slot.voices
    if is_calm and team is not None:
        team.render(team.sharing, core.now)
    core.voices = 0
    for slot in core.slots:
        core.voices += slot.voices


@kernel
def _keep_time(core: Core) -> None:
    """On `auto` the clock has the tempo of the first source with a beat.

    While another player is stretched to the clock, it follows that source's very beats.
    """
    clock, first, follower = core.clock, -1, 0
    for index in range(len(core.slots)):
        synth = core.slots[index].playing
        if synth is not None:
            follower = index if synth.player.bank.is_timed else follower
            first = index if first < 0 and synth.player.bank.source.bpm > 0 else first
    leader = core.slots[max(first, 0)].playing
    if leader is None or first < 0:
        keep_time(clock, core.now, 0.0, 0)
        return
    player, source = leader.player, leader.player.bank.source
    clock.bpm.auto = player.bpm or source.bpm
    other = core.slots[follower].playing
    if other is not None and clock.bpm.value == AUTO and not leader.follows_clock:
        sync, bar = other.player.sync, player.beats_per_bar
        if sync is not None:
            in_bar = bar - player.beats_to_bar
            sync.follow_source(clock, core.now, player.beat_time, player.beat_span, in_bar, bar)
    keep_time(clock, core.now, clock.bpm.auto, source.beats_per_bar)
