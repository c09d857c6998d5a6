"""`notify`: changes, beats, jumps, units and positions, for the clients that ask for them."""

import time

from wormway.control.callers import PREFIX, Caller, Request
from wormway.control.changes import Stamp
from wormway.control.feature import Feature, command
from wormway.control.host import Host
from wormway.control.observer import EventArray
from wormway.control.subscribers import MOST_SUBSCRIBERS, subscription
from wormway.modes.common.contract import NO_UNIT
from wormway.modes.common.events import BEAT, CAPPED, FOLLOWING, JUMP, LOOP, UNIT
from wormway.namespace.addresses import name_of
from wormway.spec.parameters import Parameter, Value, as_arguments
from wormway_analysis.snapshot.schema import file_at
from wormway_analysis.snapshot.snapshot import names_of

_REPORT = ["kind", "player", "first", "second"]
_POSITION_SECONDS = 0.05
_MOST_JUMPS = 4  # of one player in one tick; grain makes thousands a second


class NotifyFeature(Feature):
    is_live_only = True

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self._subscribers, self._tell = host.subscribers, host.subscribers.tell
        self._changes: dict[str, tuple[Value, Caller | None]] = {}  # a flood collapses here
        self._loops: dict[int, tuple[int, tuple[float, float]]] = {}  # the latest, with its lineage
        self._files: dict[int, tuple[int, int]] = {}  # the latest told, with its source's tag
        self._positions_due = 0.0
        if host.stream:
            host.stream.watchdog.on_change.append(lambda plays: self._tell("device", [int(plays)]))

    @command("notify 0|1 [PORT]", is_for_clients=True)
    def notify(self, request: Request) -> None:
        """Subscribes the sender to the players' events."""
        # A client may leave from another port than it joined from, by naming where it listens.
        is_wanted, destinations = subscription(request)
        staying = [
            (caller, known)
            for caller, known in self._subscribers.listening.items()
            if caller != request.caller and (is_wanted or known != destinations)
        ]
        joining = [(request.caller, destinations)] * is_wanted
        self._subscribers.listening = dict([*staying, *joining][-MOST_SUBSCRIBERS:])
        for player in self.state.built if is_wanted else ():
            if points := self.loop_of(player):
                for destination in destinations:
                    destination.send(PREFIX + name_of(player, "loop"), points)

    def loop_of(self, player: int) -> tuple[float, float] | None:
        """The points that it has chosen, if it is looping."""
        lineage, points = self._loops.get(player, (0, None))
        return points if lineage == self._lineage(player) else None

    def changed(self, player: int | None, parameter: Parameter, value: Value, stamp: Stamp) -> None:
        if self._subscribers.listening:
            caller = stamp.origin.caller if isinstance(stamp.origin, Request) else None
            self._changes[name_of(player, parameter.name)] = value, caller

    def hear(self, events: EventArray) -> None:
        changes, self._changes = self._changes, {}
        for name, (value, caller) in changes.items():
            self._tell(name, as_arguments(value), but=caller)
        is_jump = events["kind"] == JUMP
        for kind, player, first, second in events[~is_jump][_REPORT].tolist():
            if kind == LOOP:
                self._loops[player] = self._lineage(player), (first, second)
                self._tell(name_of(player, "loop"), (first, second))
            elif kind == FOLLOWING:
                self._tell(name_of(player, "following"), (first, second))
            elif kind in (BEAT, CAPPED):
                name = "beat" if kind == BEAT else "capped"
                self._tell(name_of(player, name), (int(first), int(second)))
        if self._subscribers.listening:
            self._tell_jumps(events[is_jump])
            has_unit = (is_jump | (events["kind"] == UNIT)) & (events["unit"] != NO_UNIT)
            for player, unit in events[has_unit][["player", "unit"]].tolist():
                self._tell(name_of(player, "unit"), [unit])
            self._tell_files(events[is_jump | (events["kind"] == UNIT)])
            self._tell_positions()

    def _tell_files(self, landings: EventArray) -> None:
        """That of each unit. A mode that has none tells only when the file is another."""
        rows = landings[["player", "source", "unit", "second"]].tolist()
        latest = {row[0]: row for row in rows if row[2] == NO_UNIT}
        for player, tag, unit, seconds in [*(x for x in rows if x[2] != NO_UNIT), *latest.values()]:
            playing = self.state.recording(player)
            if playing and playing.source.tag == tag and playing.snapshot.files[1:]:
                snapshot = playing.snapshot
                index = file_at(snapshot.files, snapshot.sample_rate, seconds)
                if unit != NO_UNIT or self._files.get(player) != (tag, index):
                    self._files[player] = tag, index
                    self._tell(name_of(player, "file"), [names_of(snapshot).short[index]])

    def _lineage(self, player: int) -> int:
        built = self.state.built.get(player)
        return built.synth.lineage if built else 0

    def _tell_jumps(self, jumps: EventArray) -> None:
        for player in set(jumps["player"].tolist()):
            latest = jumps[jumps["player"] == player][-_MOST_JUMPS:]
            for left, landed in latest[["first", "second"]].tolist():
                self._tell(name_of(player, "jump"), (left, landed))

    def _tell_positions(self) -> None:
        if time.monotonic() >= self._positions_due:
            self._positions_due = time.monotonic() + _POSITION_SECONDS
            for player in self.state.built:
                self._tell(name_of(player, "position"), [self.state.core.slots[player].position])
