"""Telling the clients that asked for it what the players do."""

import threading
import time
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from wormway.control.packets import Argument
from wormway.control.port import Peer, Port
from wormway.host.addresses import name_of
from wormway.host.session import Session
from wormway.modes.contract import NO_UNIT
from wormway.modes.events import BEAT, CAPPED, JUMP, LOOP, UNIT
from wormway.spec.limits import MAX_PLAYERS

_MOST_SUBSCRIBERS = 32  # past this the oldest goes: clients often leave without saying so
_REPORT = ["kind", "player", "first", "second"]
_POSITION_SECONDS = 0.05
_MOST_JUMPS = 4  # of one player in one look at the events; grain makes thousands a second


class Subscribers:
    def __init__(self, port: Port, session: Session) -> None:
        self._port, self._session = port, session
        self._lock = threading.Lock()
        self._peers: dict[Peer, frozenset[Peer]] = {}  # by sender
        # The latest points, and the strip that chose them, for late subscribers.
        self._loops: dict[int, tuple[int, tuple[float, float]]] = {}
        self._positions_due = 0.0

    def add(self, sender: Peer, peers: frozenset[Peer]) -> None:
        with self._lock:
            self._peers.pop(sender, None)
            self._peers[sender] = peers
            if len(self._peers) > _MOST_SUBSCRIBERS:
                del self._peers[next(iter(self._peers))]
            loops = dict(self._loops)
        for player, (serial, points) in loops.items():
            if serial == self._session.serial(player):
                self._port.send(peers, name_of(player, "loop"), points)

    def remove(self, sender: Peer, peers: frozenset[Peer]) -> None:
        """A client may leave from another port than it joined from, by naming where it listens."""
        with self._lock:
            self._peers = {
                known: listening
                for known, listening in self._peers.items()
                if known != sender and listening != peers
            }

    def tell(self, name: str, arguments: Sequence[Argument], but: Peer | None = None) -> None:
        with self._lock:
            groups = [peers for sender, peers in self._peers.items() if sender != but]
        if groups:
            self._port.send(frozenset().union(*groups), name, arguments)

    def __call__(self, events: NDArray[np.void]) -> None:
        is_jump = events["kind"] == JUMP
        for kind, player, first, second in events[~is_jump][_REPORT].tolist():
            if kind == LOOP:
                with self._lock:
                    self._loops[player] = self._session.serial(player), (first, second)
                self.tell(name_of(player, "loop"), (first, second))
            elif kind in (BEAT, CAPPED):
                name = "beat" if kind == BEAT else "capped"
                self.tell(name_of(player, name), (int(first), int(second)))
        if self._peers:
            self._tell_jumps(events[is_jump])
            has_unit = (is_jump | (events["kind"] == UNIT)) & (events["unit"] != NO_UNIT)
            for player, unit in events[has_unit][["player", "unit"]].tolist():
                self.tell(name_of(player, "unit"), [unit])
            self._tell_positions()

    def _tell_jumps(self, jumps: NDArray[np.void]) -> None:
        for player in set(jumps["player"].tolist()):
            for *_, left, landed in jumps[jumps["player"] == player][-_MOST_JUMPS:][
                _REPORT
            ].tolist():
                self.tell(name_of(player, "jump"), (left, landed))

    def _tell_positions(self) -> None:
        if time.monotonic() >= self._positions_due:
            self._positions_due = time.monotonic() + _POSITION_SECONDS
            for player in range(MAX_PLAYERS):
                if self._session.recording(player):
                    position = self._session.core.slots[player].position
                    self.tell(name_of(player, "position"), [position])
