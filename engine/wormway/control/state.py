"""One engine's parameters as the user set them, kept in step with the callback's.

Nothing here is slow. A change that needs something to be built is pending until that is sent.
"""

import contextlib
import itertools
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from wormway.control.build_request import Built
from wormway.control.changes import (
    AT_ONCE,
    PendingChange,
    Stamp,
    cannot_glide,
    checked_for,
    glide_quanta,
    logged,
)
from wormway.control.command_queue import AudioCommand, CommandQueue, Line
from wormway.control.controls import Controls
from wormway.control.core import Key, new_core, set_scale
from wormway.control.loop import ControlLoop
from wormway.control.observer import Observer
from wormway.control.swap_order import SwapOrder
from wormway.control.synths import Plan, plan_for
from wormway.dsp.mixer import Routing
from wormway.modes.common.contract import Mode
from wormway.modes.common.events import new_events
from wormway.modes.registry import MODE, MODES
from wormway.namespace.table import (
    EFFECT_SWITCHES,
    ENGINE_PARAMETERS,
    PLAYER_PARAMETERS,
    Table,
)
from wormway.rt.commands import MARK, ROUTE, SET
from wormway.rt.inputs import round_trip_of
from wormway.sources.inputs import StandIn, new_inputs
from wormway.sources.prepared import PreparedSource
from wormway.sources.routing import routing_of
from wormway.spec.common import OUTPUT, OUTPUTS, PLAY
from wormway.spec.limits import MAX_PLAYERS, QUANTUM
from wormway.spec.parameters import Number, Parameter, Ranged, Value
from wormway.timing.transport import TransportReader
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.channels.layouts import Layout

_SOMETIMES_BUILT = {parameter for mode in MODES.values() for parameter in mode.rebuilds_on}
_EVENT_CELLS, _NOTE_CELLS = 1 << 16, 1 << 10


class EngineState:
    def __init__(
        self,
        sample_rate: int,
        channels: int,
        table: Table,
        inputs: tuple[int, ...] = (),
        stand_in: StandIn | None = None,
    ) -> None:
        self.sample_rate, self.channels = sample_rate, channels
        self.layout: Layout = ()  # of the outputs; the source that the engine starts with sets it
        self.loop = ControlLoop()  # which owns all this
        self.observers: list[Observer] = []
        self.built: dict[int, Built] = {}
        self.pending: dict[Key, PendingChange] = {}
        self.touched: set[Key] = set()  # all else is at its default, with no change on its way
        self.sharing_source: set[int] = set()  # told to play with no source, they share the first's
        self.solo_stem: int | None = None  # of the first player: all that a render of it holds
        self.reports_seams = False
        self.unbuilt_effects = set(EFFECT_SWITCHES)

        ours: dict[Key, Parameter] = {(None, name): p for name, p in ENGINE_PARAMETERS.items()}
        for player in range(MAX_PLAYERS):
            ours |= {(player, name): p for name, p in PLAYER_PARAMETERS.items()}
        self._values = {key: parameter.default for key, parameter in ours.items()}
        self.controls = Controls(ours, has_own_modes=bool(table.own_modes))
        self._latest_commands: dict[Key, AudioCommand] = {}
        self._promised: dict[Key, list[PendingChange]] = {}  # timed, and a new mode would need them
        self.events, self.sent_notes = new_events(_EVENT_CELLS), new_events(_NOTE_CELLS)
        heard = new_inputs(inputs, stand_in, sample_rate, self.events)
        self.inputs = len(heard.channels) if heard else 0
        self.core = new_core(
            sample_rate, channels, self.controls, heard, self.controls.spares, self.events
        )
        self.commands = CommandQueue(self.core.commands, self.events, self.loop, self._on_obeyed)
        self.transport = TransportReader(self.core.transport)
        self._swap_order = SwapOrder(self.commands)
        self.table = table.with_modes(())  # any thread may read it
        self.adopt(table)

    @property
    def round_trip(self) -> int:
        """Samples from a sound's leaving to the answer's arriving."""
        return round_trip_of(self.core.inputs)

    def adopt(self, table: Table) -> None:
        """Take on the modes of the user's files. A value that the user set stays, if it fits."""
        own, before = table.own_parameters, self.table.own_parameters
        self.controls.check_room_for(own)
        for player, parameter in itertools.product(range(MAX_PLAYERS), own.values()):
            key, value = (player, parameter.name), parameter.parse(parameter.default)
            if key not in self.controls:
                self.controls.add(key, parameter.native(value))
                self._values[key] = value
            elif (old := before.get(parameter.name)) and self._values[key] != old.default:
                with contextlib.suppress(WormwayError):
                    value = parameter.parse(self._values[key])
            set_scale(self.controls[key], parameter)
            if value != self._values[key]:
                self.set(player, parameter, value)
        self.table = table

    def get(self, player: int | None, name: str) -> Value:
        assert self.loop.is_current()
        return self._values[player, name]

    def all_values(self) -> dict[Key, Value]:
        """A copy, for another thread."""
        return dict(self._values)

    def set(
        self,
        player: int | None,
        parameter: Parameter,
        given: object,
        seconds: object = None,
        stamp: Stamp = AT_ONCE,
    ) -> Value:
        """Set a parameter, gliding if `seconds` is given. Returns the value as it was read."""
        key, value = (player, parameter.name), self.checked(parameter, given)
        before = self.pending[key].before if key in self.pending else self.get(*key)
        command = self._command_for(key, parameter, value, seconds, stamp.at)
        self.touched.add(key)
        change = PendingChange(parameter, value, command, stamp, before)
        plays_again = parameter is PLAY and value == 1 and self.is_overridden(player)
        if plays_again or self._must_wait(player, parameter, stamp.at):
            self.pending[key] = change
        elif command.kind == SET and stamp.at >= self.core.now + QUANTUM:
            self._promise(player, change)
            return value
        elif parameter in OUTPUTS:
            self._swap_order.send([player], command)
        elif not parameter.is_of_the_host:
            self._latest_commands[key] = self.commands.send(command)
        self._values[key] = value
        if promised := self._promised.get(key):  # those that are past have been overruled
            promised[:] = [each for each in promised if each.command.time > self.core.now]
        if parameter.name == MODE.name and player is not None:
            self._keep_promises(player)
        self._announce(player, parameter, value, stamp)
        return value

    def checked(self, parameter: Parameter, given: object) -> Value:
        """The value that `given` means, if this engine has the channels for it."""
        return checked_for(parameter, given, self.channels, self.inputs)

    def share_source(self, player: int) -> None:
        """Let a player with no source have the first's. Set its `play` next."""
        if player > 0 and player not in self.built:
            self.sharing_source.add(player)

    def pending_for(self, player: int | None) -> list[PendingChange]:
        return [pending for (owner, _), pending in self.pending.items() if owner == player]

    def send_pending(
        self,
        player: int | None,
        pending: Sequence[PendingChange],
        last: AudioCommand,
        sharing: Sequence[Line] = (),
        along: Sequence[AudioCommand] = (),
    ) -> None:
        """With what was built for them. One that begins `sharing` the first's source follows it."""
        last.ends_a_swap = bool(pending or sharing)
        commands = [AudioCommand(MARK, lines=sharing), *(p.command for p in pending), *along, last]
        if pending or along or last.kind != MARK or last.lines:
            self._swap_order.send([player, 0] if sharing else [player], *commands)
        for each in pending:
            key = player, each.parameter.name
            self._latest_commands[key] = each.command
            if self.pending.get(key) is each:
                del self.pending[key]
            elif key in self.pending:
                self.pending[key].before = each.value

    def undo(self, player: int | None, failed: Iterable[PendingChange]) -> list[PendingChange]:
        """Forget changes that could not be built. Returns those that no later one had replaced."""
        undone = [
            each for each in failed if self.pending.get((player, each.parameter.name)) is each
        ]
        for each in undone:
            self._values[player, each.parameter.name] = each.before
            del self.pending[player, each.parameter.name]
        self.sharing_source -= {player}
        for each in undone:
            self._announce(player, each.parameter, each.before, AT_ONCE)
        return undone

    def is_overridden(self, player: int | None) -> bool:
        """Whether something else plays in place of its mode, as in a finish."""
        return player in self.built and self.built[player].override is not None

    def is_taken_back(self, player: int) -> bool:
        """Whether a change is on its way that ends an override."""
        return (player, MODE.name) in self.pending or (player, PLAY.name) in self.pending

    def recording(self, player: int) -> PreparedSource | None:
        """What a player plays, or will once it is built."""
        built = self.built.get(player) or (player in self.sharing_source and self.built.get(0))
        return built.recording if built else None

    def mode(self, player: int) -> Mode:
        return self.table.modes[str(self._values[player, MODE.name])]

    def plan(self, player: int) -> Plan:
        return plan_for(self.mode(player), lambda name: self.get(player, name))

    def routing(
        self, player: int, recording: PreparedSource, plan: Plan, **changed: Value
    ) -> Routing:
        """For a synth of that plan. `changed` are outputs that are about to be set."""
        own, *others = (changed.get(each.name) or self.get(player, each.name) for each in OUTPUTS)
        stems = [own if others[n] == OUTPUT.default else others[n] for n in plan.stems]
        routing = routing_of(recording, [own, *stems], self.channels, self.layout)
        if self.solo_stem is not None:
            groups = np.repeat([-1, *plan.stems], recording.snapshot.channels)
            routing.weights[:, (groups != self.solo_stem) | (player != 0)] = 0
        return routing

    def _must_wait(self, player: int | None, parameter: Parameter, at: int) -> bool:
        if player is None:
            return parameter.name in self.unbuilt_effects
        if parameter is PLAY:
            return player in self.sharing_source
        if parameter.rebuilds or parameter in self.mode(player).rebuilds_on:
            return True
        # While one mode gives way to another, either may be one that rebuilds on it.
        return parameter in _SOMETIMES_BUILT and (
            (player, MODE.name) in self.pending
            or (player, parameter.name) in self.pending
            or self._swap_order.would_overtake(player, at)
        )

    def _command_for(
        self, key: Key, parameter: Parameter, value: Value, seconds: object, at: int
    ) -> AudioCommand:
        player, quanta, glide = key[0], 0, None
        if key in self.controls and isinstance(parameter, Ranged):
            has_begun = max(at, self.core.now) > 0
            quanta = glide_quanta(parameter, seconds, self.sample_rate, has_begun=has_begun)
            is_glide = quanta or (isinstance(parameter, Number) and parameter.smoothing)
            glide = quanta * QUANTUM / self.sample_rate if is_glide else None
        elif seconds is not None:
            raise cannot_glide(parameter)
        lines = [logged(player, parameter, value, glide)]
        if key in self.controls:
            return self.controls.command(key, parameter.native(value), quanta, at, lines)
        command = AudioCommand(MARK, time=at, lines=lines)
        if parameter in OUTPUTS and player is not None and (built := self.built.get(player)):
            payload = {
                "synth": built.synth,
                "routing": self.routing(
                    player, built.recording, built.plan, **{parameter.name: value}
                ),
            }
            return replace(command, kind=ROUTE, payload=payload)
        return command

    def _promise(self, player: int | None, change: PendingChange) -> None:
        change.command.then = lambda: self._arrive(player, change)
        self.commands.send(change.command)
        if change.parameter in _SOMETIMES_BUILT:
            self._promised.setdefault((player, change.parameter.name), []).append(change)

    def _keep_promises(self, player: int) -> None:
        """A new mode is built on the timed changes that are on their way, and comes after them."""
        for parameter in self.mode(player).rebuilds_on:
            key = player, parameter.name
            for change in sorted(self._promised.pop(key, ()), key=lambda each: each.command.time):
                self._swap_order.follow(player, change.command)
                if pending := self.pending.get(key):
                    pending.before = change.value
                else:
                    self._values[key] = change.value
                    self._announce(player, parameter, change.value, change.stamp)

    def _arrive(self, player: int | None, change: PendingChange) -> None:
        """A timed change has been obeyed. It holds, unless a later one is still to come."""
        key = player, change.parameter.name
        if change.parameter in _SOMETIMES_BUILT:
            if change not in self._promised.get(key, ()):
                return
            self._promised[key].remove(change)
        latest = self._latest_commands.get(key)
        if key not in self.pending and not (latest and latest.obeyed_at is None):
            self._values[key] = change.value
            self._announce(player, change.parameter, change.value, change.stamp)

    def _announce(
        self, player: int | None, parameter: Parameter, value: Value, stamp: Stamp
    ) -> None:
        for each in self.observers:
            each.changed(player, parameter, value, stamp)

    def _on_obeyed(self, command: AudioCommand) -> None:
        for each in self.observers:
            each.obeyed(command)
