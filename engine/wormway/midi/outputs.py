"""What goes to the MIDI outputs: the clock, the players' units as notes, and feedback."""

import heapq
import math
import queue
from collections.abc import Iterator, Sequence

from wormway.control.callers import Argument
from wormway.features.clock_sync.midi_clock import TICKS_PER_BEAT, TICKS_PER_STEP
from wormway.features.mappings import midi_sources as sources
from wormway.features.mappings.midi_sources import HIGHEST, midi_source
from wormway.features.midi.input import FINE, FULL_PAIR
from wormway.modes.common.events import Events
from wormway.native.compiler import entry_point
from wormway.native.rings import consume, filled_cells
from wormway.timing.clock import Clock, beat_at_time

Message = list[int]

_NOTE_OFF, _NOTE_ON, _CONTROL, _BEND = 0x80, 0x90, 0xB0, 0xE0
_POSITION, _TICK, _START, _CONTINUE, _STOP = 0xF2, 0xF8, 0xFA, 0xFB, 0xFC
_POSITIONS = 128 * 128
_LATE_TICKS = 3  # a start that is noticed so late is still sent as one


class ClockSender:
    """For one port, since each must be told where the song is when it joins."""

    def __init__(self) -> None:
        self._leaps: int | None = None  # the clock's; None while nothing is sent
        self._is_running = False
        self._tick = 0  # the next

    def due(self, clock: Clock | None, heard: float) -> Iterator[Message]:
        """Ticks go on through a stop, so that the followers keep the tempo."""
        if self._is_running and not (clock and clock.is_running and clock.leaps == self._leaps):
            self._is_running = False
            yield [_STOP]
        if clock is None:
            self._leaps = None
            return
        now = beat_at_time(clock, heard) * TICKS_PER_BEAT
        if clock.leaps != self._leaps or self._tick < now - TICKS_PER_BEAT:
            if self._is_running:
                self._is_running = False
                yield [_STOP]
            step = max(math.ceil((now - _LATE_TICKS) / TICKS_PER_STEP), 0)
            self._leaps, self._tick = clock.leaps, step * TICKS_PER_STEP
        step, is_between = divmod(self._tick, TICKS_PER_STEP)
        if clock.is_running and not (self._is_running or is_between):
            self._is_running, (high, low) = True, divmod(step % _POSITIONS, 128)
            yield from [[_POSITION, low, high], [_CONTINUE]] if step else [[_START]]
        if self._tick <= now:
            self._tick += 1
            yield [_TICK]


class NoteSender:
    """The one reader of the ring that the players put their notes on."""

    def __init__(self, events: Events) -> None:
        self._events = events
        self._filled, self._consume = (
            entry_point(k, is_brief=True) for k in (filled_cells, consume)
        )
        self._waiting: list[tuple[float, int, int, int, float]] = []
        self._ends: dict[tuple[int, int], float] = {}  # of those that sound, by channel and key

    def due(self, heard: float) -> Iterator[Message]:
        ring, cells = self._events.ring, self._events.cells
        for _ in range(self._filled(ring)):
            cell = cells[ring.read.value % len(cells)]
            time, channel, key, length, gain = cell[
                ["time", "player", "unit", "first", "second"]
            ].tolist()
            velocity = min(max(round(HIGHEST * math.sqrt(gain)), 1), HIGHEST)
            heapq.heappush(self._waiting, (time, channel - 1, key, velocity, time + length))
            self._consume(ring, 1)
        yield from self.ended(heard)
        while self._waiting and self._waiting[0][0] <= heard:
            _, channel, key, velocity, end = heapq.heappop(self._waiting)
            if (channel, key) in self._ends:
                yield [_NOTE_OFF + channel, key, 0]
            self._ends[channel, key] = end
            yield [_NOTE_ON + channel, key, velocity]

    def ended(self, heard: float = math.inf) -> Iterator[Message]:
        for channel, key in [note for note, end in self._ends.items() if end <= heard]:
            del self._ends[channel, key]
            yield [_NOTE_OFF + channel, key, 0]


class FeedbackSender:
    """The `Destination` of the MIDI mappings' feedback."""

    def __init__(self) -> None:
        self.pairs: set[tuple[int, int]] = set()  # the channels and controllers with 14 bits
        self._messages = queue.SimpleQueue[Message]()

    def send(self, address: str, arguments: Sequence[Argument], time: float | None = None) -> None:
        if not (source := midi_source(address)):
            return
        channel, reading = max(source.channel - 1, 0), float(arguments[0])
        share = min(
            max((reading + 1) / 2 if source.kind == sources.BEND else reading / HIGHEST, 0), 1
        )
        value, (coarse, fine) = round(share * HIGHEST), divmod(round(share * FULL_PAIR), 128)
        if source.kind == sources.BEND:
            self._messages.put([_BEND + channel, fine, coarse])
        elif source.kind == sources.NOTE:
            self._messages.put([_NOTE_ON + channel, source.number, value])
        elif source.kind == sources.CC and (source.channel, source.number) in self.pairs:
            self._messages.put([_CONTROL + channel, source.number, coarse])
            self._messages.put([_CONTROL + channel, source.number + FINE, fine])
        elif source.kind in (sources.CC, *sources.ENCODERS):
            self._messages.put([_CONTROL + channel, source.number, value])

    def due(self) -> list[Message]:
        return [self._messages.get() for _ in range(self._messages.qsize())]
