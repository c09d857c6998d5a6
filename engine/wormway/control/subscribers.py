"""Telling the clients that asked for it what the players do."""

import threading
import time
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from wormway.control.callers import PREFIX, Argument, Caller, Destination, Request
from wormway.control.changes import Stamp
from wormway.control.state import EngineState
from wormway.modes.common.contract import NO_UNIT
from wormway.modes.common.events import BEAT, CAPPED, JUMP, LOOP, UNIT
from wormway.namespace.addresses import name_of
from wormway.spec.parameters import Parameter, Switch, Value, as_arguments

MOST_SUBSCRIBERS = 32  # past this the oldest goes: clients often leave without saying so

_REPORT = ["kind", "player", "first", "second"]
_POSITION_SECONDS = 0.05
_MOST_JUMPS = 4  # of one player in one look at the events; grain makes thousands a second
_SUBSCRIBE = Switch(name="the first argument", default=0, help="")


def subscription(request: Request) -> tuple[bool, frozenset[Destination]]:
    """What `0|1 [PORT]` asks for."""
    wanted, *port = request.arguments
    return _SUBSCRIBE.parse(wanted) == 1, request.caller.destinations(*port)


class Subscribers:
    def __init__(self, state: EngineState) -> None:
        self._state = state
        self._lock = threading.Lock()
        self._listening: dict[Caller, frozenset[Destination]] = {}
        self._changes: dict[str, tuple[Value, Caller | None]] = {}  # a flood collapses here
        self._loops: dict[int, tuple[int, tuple[float, float]]] = {}  # the latest, with its lineage
        self._positions_due = 0.0
        state.on_change.append(self._on_change)

    @property
    def listening(self) -> dict[Caller, frozenset[Destination]]:
        return dict(self._listening)

    def on_notify(self, request: Request) -> None:
        """A client may leave from another port than it joined from, by naming where it listens."""
        is_wanted, destinations = subscription(request)
        with self._lock:
            staying = [
                (caller, known)
                for caller, known in self._listening.items()
                if caller != request.caller and (is_wanted or known != destinations)
            ]
            joining = [(request.caller, destinations)] * is_wanted
            self._listening = dict([*staying, *joining][-MOST_SUBSCRIBERS:])
        for player in list(self._state.built) if is_wanted else ():
            if points := self.loop_of(player):
                for destination in destinations:
                    destination.send(PREFIX + name_of(player, "loop"), points)

    def loop_of(self, player: int) -> tuple[float, float] | None:
        """The points that it has chosen, if it is looping."""
        lineage, points = self._loops.get(player, (0, None))
        return points if lineage == self._lineage(player) else None

    def tell(self, name: str, arguments: Sequence[Argument], but: Caller | None = None) -> None:
        groups = [known for caller, known in self._listening.items() if caller != but]
        for destination in frozenset().union(*groups):
            destination.send(PREFIX + name, arguments)

    def hear(self, events: NDArray[np.void]) -> None:
        with self._lock:
            changes, self._changes = self._changes, {}
        for name, (value, caller) in changes.items():
            self.tell(name, as_arguments(value), but=caller)
        is_jump = events["kind"] == JUMP
        for kind, player, first, second in events[~is_jump][_REPORT].tolist():
            if kind == LOOP:
                with self._lock:
                    self._loops[player] = self._lineage(player), (first, second)
                self.tell(name_of(player, "loop"), (first, second))
            elif kind in (BEAT, CAPPED):
                name = "beat" if kind == BEAT else "capped"
                self.tell(name_of(player, name), (int(first), int(second)))
        if self._listening:
            self._tell_jumps(events[is_jump])
            has_unit = (is_jump | (events["kind"] == UNIT)) & (events["unit"] != NO_UNIT)
            for player, unit in events[has_unit][["player", "unit"]].tolist():
                self.tell(name_of(player, "unit"), [unit])
            self._tell_positions()

    def _on_change(
        self, player: int | None, parameter: Parameter, value: Value, stamp: Stamp
    ) -> None:
        if self._listening:
            caller = stamp.origin.caller if isinstance(stamp.origin, Request) else None
            with self._lock:
                self._changes[name_of(player, parameter.name)] = value, caller

    def _lineage(self, player: int) -> int:
        built = self._state.built.get(player)
        return built.synth.lineage if built else 0

    def _tell_jumps(self, jumps: NDArray[np.void]) -> None:
        for player in set(jumps["player"].tolist()):
            latest = jumps[jumps["player"] == player][-_MOST_JUMPS:]
            for left, landed in latest[["first", "second"]].tolist():
                self.tell(name_of(player, "jump"), (left, landed))

    def _tell_positions(self) -> None:
        if time.monotonic() >= self._positions_due:
            self._positions_due = time.monotonic() + _POSITION_SECONDS
            for player in list(self._state.built):
                self.tell(name_of(player, "position"), [self._state.core.slots[player].position])
