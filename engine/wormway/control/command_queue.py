"""The control thread's end of the queues to and from the callback."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wormway.control.loop import ControlLoop
from wormway.modes.common.events import Events
from wormway.native.atomics import acquire
from wormway.native.compiler import entry_point
from wormway.native.rings import Ring, consume, filled_cells, publish
from wormway.rt.commands import NOW, SET, Commands
from wormway.rt.synth import Synth
from wormway_analysis.base.errors import WormwayError

Line = tuple[str, Sequence[float | str]]  # of a score: an address less /wormway/, and arguments

_LONGEST_BACKLOG = 100_000
_TIMED_SHARE = 0.75  # of the cells, so that what waits for its sample holds up nothing else


@dataclass(slots=True, eq=False)
class AudioCommand:
    """A command for the callback. `rt/commands.py` says what its fields mean."""

    kind: int
    index: int = 0
    value: float = 0.0
    amount: int = 0
    time: int = NOW
    payload: Mapping[str, object] | None = None
    lines: Sequence[Line] = ()  # that would give this command again
    ends_a_swap: bool = False  # it is the last of the commands that were built together
    then: Callable[[], None] | None = None  # called once it has been obeyed
    obeyed_at: int | None = None


class CommandQueue:
    def __init__(
        self,
        commands: Commands,
        events: Events,
        loop: ControlLoop,
        on_obeyed: Callable[[AudioCommand], None],  # told of each, in the callback's order
    ) -> None:
        self._commands, self._events = commands, events
        self._loop, self._on_obeyed = loop, on_obeyed
        self._free = list(range(len(commands.cells)))
        self._sent: dict[int, AudioCommand] = {}  # by cell
        self._timed_room = int(_TIMED_SHARE * len(self._free))
        self._untimed: deque[Sequence[AudioCommand]] = deque()  # what there was no room for
        self._timed: deque[Sequence[AudioCommand]] = deque()
        self._latest_sets: dict[int, AudioCommand] = {}  # in `_untimed`, behind all other kinds
        self._synths: list[Synth] = []  # that the callback may still reach
        self._acquire, self._publish, self._filled_cells, self._consume = (
            entry_point(each, is_brief=True) for each in (acquire, publish, filled_cells, consume)
        )

    @property
    def has_backlog(self) -> bool:
        return bool(self._untimed or self._timed)

    def send(self, *commands: AudioCommand) -> AudioCommand:
        """Commands of one time, which are obeyed together and after those sent before.

        A flood of values for one control collapses to the latest. Returns the last command, or the
        one that it became part of.
        """
        assert self._loop.is_current()
        command = commands[-1]
        is_plain_set = len(commands) == 1 and command.kind == SET and command.time == NOW
        waiting = self._latest_sets.get(command.index) if is_plain_set else None
        if waiting and waiting.amount == command.amount:
            waiting.value, waiting.lines = command.value, command.lines
            return waiting
        backlog = self._untimed if command.time == NOW else self._timed
        if len(backlog) >= _LONGEST_BACKLOG:
            raise WormwayError("the audio device has stopped taking commands")
        if is_plain_set:
            self._latest_sets[command.index] = command
        elif command.time == NOW:
            self._latest_sets.clear()
        backlog.append(commands)
        self._flush(backlog)
        return command

    def hold(self, synth: Synth) -> None:
        """Keep it alive until the callback releases it."""
        self._synths.append(synth)

    def tend(self) -> bool:
        """Take back what the callback is done with, and send what waits. True if any was sent."""
        obeyed = self._take_obeyed()
        has_sent = self._flush(self._untimed) | self._flush(self._timed)
        self._synths = [synth for synth in self._synths if not self._acquire(synth.released)]
        for command, time in obeyed:
            command.obeyed_at = time
            self._on_obeyed(command)
            if command.then:
                command.then()
        return has_sent

    def take_events(self) -> NDArray[np.void]:
        return self._drain(self._events.ring, self._events.cells)

    def _drain(self, ring: Ring, cells: NDArray[np.generic]) -> NDArray[np.void]:
        count, first = self._filled_cells(ring), ring.read.value % ring.capacity
        taken: NDArray[np.void] = cells.take(np.arange(first, first + count), mode="wrap")  # type: ignore[assignment]
        self._consume(ring, count)
        return taken

    def _take_obeyed(self) -> list[tuple[AudioCommand, int]]:
        if not self._sent:
            return []
        queue, commands = self._commands.obeyed, []
        cells = self._drain(queue.ring, queue.cells).tolist()
        for cell, time in zip(cells, self._commands.cells["time"][cells].tolist(), strict=True):
            command = self._sent.pop(cell)
            for name in command.payload or ():
                setattr(self._commands.payloads[cell], name, None)
            command.payload = None
            self._timed_room += command.time != NOW
            commands.append((command, time))
        self._free += cells
        return commands

    def _flush(self, backlog: deque[Sequence[AudioCommand]]) -> bool:
        queue, count = self._commands.sent, 0
        written = queue.ring.written.value if backlog else 0
        while backlog and len(backlog[0]) <= len(self._free):
            if backlog is self._timed:
                if len(backlog[0]) > self._timed_room:
                    break
                self._timed_room -= len(backlog[0])
            for command in backlog.popleft():
                queue.cells[(written + count) % len(queue.cells)] = self._fill_cell(command)
                count += 1
        if count:
            self._publish(queue.ring, count)
        return count > 0

    def _fill_cell(self, command: AudioCommand) -> int:
        cell = self._free.pop()
        self._sent[cell] = command
        self._commands.cells[cell] = (
            command.kind,
            command.index,
            command.value,
            command.amount,
            command.time,
        )
        if command.payload:
            for name, part in command.payload.items():
                setattr(self._commands.payloads[cell], name, part)
        if self._latest_sets.get(command.index) is command:
            del self._latest_sets[command.index]
        return cell
