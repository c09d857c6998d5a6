"""The host's end of both rings. All host threads share it, so each ring keeps one of each end."""

import threading
from collections import deque
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from wormway.dsp.mixer import Routing
from wormway.effects.stage import Stage
from wormway.modes.events import Events
from wormway.native.atomics import acquire
from wormway.native.compiler import entry_point
from wormway.native.rings import consume, filled_cells, free_cells, publish
from wormway.rt.buses import Insert
from wormway.rt.commands import SET, SWAP, Commands
from wormway.rt.slots import Strip
from wormway_analysis.errors import WormwayError

_LONGEST_BACKLOG = 100_000


@dataclass
class Order:
    """A command that has yet to go on the ring."""

    kind: int
    index: int = 0
    value: float = 0.0
    quanta: int = 0
    strip: Strip | None = None
    routing: Routing | None = None
    insert: Insert | None = None
    stage: Stage | None = None


class Gate:
    def __init__(self, commands: Commands, events: Events) -> None:
        self._commands, self._events = commands, events
        self._lock = threading.Lock()
        self._backlog: deque[Order] = deque()  # what the ring had no room for
        self._latest_sets: dict[int, Order] = {}  # in the backlog, with no other kind behind them
        self._strips: list[Strip] = []  # that the callback may still reach
        self._cleared = 0  # commands whose cells no longer hold anything alive

    def send(self, order: Order) -> None:
        """Orders arrive in sequence. A flood of values for one control collapses to the latest."""
        with self._lock:
            if order.kind == SET and (waiting := self._latest_sets.get(order.index)):
                waiting.value, waiting.quanta = order.value, order.quanta
                return
            if len(self._backlog) >= _LONGEST_BACKLOG:
                raise WormwayError("the audio device has stopped taking commands")
            if order.kind == SET:
                self._latest_sets[order.index] = order
            else:
                self._latest_sets.clear()
            if order.kind == SWAP and order.strip:
                self._strips.append(order.strip)
            self._backlog.append(order)
            self._flush()

    def tend(self) -> bool:
        """Send what waits, and free what the callback is done with. True if some still waits."""
        with self._lock:
            self._flush()
            finished = [strip for strip in self._strips if entry_point(acquire)(strip.released)]
            self._strips = [strip for strip in self._strips if strip not in finished]
            return bool(self._backlog)

    def take_events(self) -> NDArray[np.void]:
        ring = self._events.ring
        with self._lock:
            count = entry_point(filled_cells)(ring)
            taken: NDArray[np.void] = self._events.cells.take(
                ring.read.value % ring.capacity + np.arange(count), mode="wrap"
            )
            entry_point(consume)(ring, count)
        return taken

    def _flush(self) -> None:
        ring, cells = self._commands.ring, self._commands.cells
        free, written = entry_point(free_cells)(ring), ring.written.value
        obeyed = written + free - ring.capacity
        for number in range(self._cleared, obeyed):
            cell = cells[number % ring.capacity]
            cell.strip = cell.routing = None
        self._cleared = obeyed

        count = min(free, len(self._backlog))
        for number in range(written, written + count):
            order = self._backlog.popleft()
            if self._latest_sets.get(order.index) is order:
                del self._latest_sets[order.index]
            for field in fields(order):
                setattr(cells[number % ring.capacity], field.name, getattr(order, field.name))
        entry_point(publish)(ring, count)
