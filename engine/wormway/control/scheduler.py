"""What waits for a sample, a time or a beat. It leaves a little early, to land on its sample."""

import heapq
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field

from wormway.control.state import EngineState
from wormway.devices.timeline import Timeline
from wormway.dsp.notes import LEAD_IN_SECONDS
from wormway.rt.commands import NOW
from wormway.spec.limits import MAX_SCHEDULED, QUANTUM
from wormway.timing.clock import beat_length, beats_in_bar, time_of_beat
from wormway_analysis.base.errors import WormwayError

Action = Callable[[int], None]  # given its sample

_LOOK_AHEAD_SECONDS = 0.2  # time to build a synth, and for the host to be held up
_STALE_SECONDS = 1.0  # a time further in the past than this means now


def notice_of_notes(sample_rate: int) -> int:
    """The samples by which a change must come before a beat, to bear on that beat's notes."""
    return math.ceil(LEAD_IN_SECONDS * sample_rate) + 1


@dataclass
class _Queue:
    sample_of: Callable[[float], int]
    is_early: bool = True
    ahead: int = 0  # samples before its own at which an action may have to take effect
    heap: list[tuple[float, int, Action]] = field(default_factory=list)


class Scheduler:
    """Without a timeline it is offline, where nothing need leave before its quantum."""

    def __init__(self, state: EngineState, timeline: Timeline | None) -> None:
        self._core, self._rate, self._timeline = state.core, state.sample_rate, timeline
        self._samples, self._heard = _Queue(int), _Queue(int, is_early=False)
        self._times, ahead = _Queue(self._sample_of_time), notice_of_notes(self._rate)
        self._beats = _Queue(self._sample_of_beat, ahead=ahead)
        self._source_beats = _Queue(int, ahead=ahead)
        self._queues = self._samples, self._times, self._beats, self._source_beats, self._heard
        self._transport, self._arrivals = state.transport, itertools.count()
        self._commands = state.commands
        self._seen = 0, 0, 0.0, math.inf  # the clock's leaps, anchor and beat, when last looked at
        self._last_timed = math.nan, NOW

    @property
    def earliest(self) -> int:
        """The first sample that a command sent now can still be sure of."""
        return self._core.now + (self._core.block + 2 * QUANTUM if self._timeline else 0)

    @property
    def waits_for_a_beat(self) -> bool:
        return bool(self._beats.heap or self._source_beats.heap)

    def at_sample(self, sample: int, action: Action) -> None:
        self._add(self._samples, sample, action)

    def at_beat(self, beat: float, action: Action) -> None:
        self._follow_leaps()
        self._do_or_add(self._beats, beat, action)

    def at_source_beat(self, sample: int, action: Action) -> None:
        self._do_or_add(self._source_beats, sample, action)

    def at_time(self, wall_time: float, action: Action) -> None:
        """Those of one time share a sample, even if the timeline is corrected between them."""

        def act(sample: int) -> None:
            if wall_time != self._last_timed[0] or sample == NOW:
                self._last_timed = wall_time, sample
            action(self._last_timed[1])

        self._do_or_add(self._times, wall_time, act)

    def when_heard(self, sample: int, action: Action) -> None:
        """For what the callback has no part in."""
        self._do_or_add(self._heard, sample, action)

    def do_next(self) -> bool:
        """Do the earliest of what is due. False if nothing is."""
        if self._beats.heap:
            self._follow_leaps()
        heads = [(q.sample_of(q.heap[0][0]), q) for q in self._queues if q.heap]
        if not (due := [head for head in heads if head[0] < self._horizon(head[1])]):
            return False
        sample, queue = min(due, key=lambda head: (head[0], head[1].heap[0][1]))
        action = heapq.heappop(queue.heap)[2]
        if queue is self._heard:  # the callback may have passed its sample since the tick began
            self._commands.tend()
        action(sample)
        return True

    def next_stop(self) -> float:
        """Offline: how many samples may have been delivered before something is due."""
        if self._beats.heap:
            self._follow_leaps()
        samples = [q.sample_of(q.heap[0][0]) - q.ahead for q in self._queues if q.heap]
        return (min(samples) // QUANTUM - 1) * QUANTUM if samples else math.inf

    def _follow_leaps(self) -> None:
        """When the clock counts anew, what waits for a beat has as many bars to go as before."""
        clock = self._transport.read().clock
        (leaps, time, beat, span), bar = self._seen, beats_in_bar(clock)
        self._seen = clock.leaps, clock.anchor_time, clock.anchor_beat, beat_length(clock)
        if clock.leaps != leaps:
            leap = clock.anchor_beat - beat - (clock.anchor_time - time) / span
            shift = math.trunc(leap / bar) * bar
            self._beats.heap = [(when + shift, n, action) for when, n, action in self._beats.heap]

    def _do_or_add(self, queue: _Queue, when: float, action: Action) -> None:
        is_first = not queue.heap or when < queue.heap[0][0]
        if is_first and (sample := queue.sample_of(when)) < self._horizon(queue):
            action(sample)
        else:
            self._add(queue, when, action)

    def _add(self, queue: _Queue, when: float, action: Action) -> None:
        if len(queue.heap) >= MAX_SCHEDULED:
            raise WormwayError(f"{MAX_SCHEDULED} messages are waiting already; send it later")
        heapq.heappush(queue.heap, (when, next(self._arrivals), action))

    def _horizon(self, queue: _Queue) -> float:
        if self._timeline is None:  # the callback works one quantum ahead of what it delivers
            return (math.ceil(self._core.delivered / QUANTUM) + 2) * QUANTUM + queue.ahead
        return self._core.now + queue.is_early * _LOOK_AHEAD_SECONDS * self._rate

    def _sample_of_time(self, wall_time: float) -> int:
        sample = round(self._timeline.sample_at(wall_time)) if self._timeline else NOW
        return NOW if sample < max(self._core.now - _STALE_SECONDS * self._rate, 0) else sample

    def _sample_of_beat(self, beat: float) -> int:
        return max(round(time_of_beat(self._transport.read().clock, beat)), 0)
