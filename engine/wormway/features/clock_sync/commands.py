"""Keeping time with other clocks, as a follower and as a leader."""

import math
import threading

from wormway.control.callers import PREFIX, Destination, Request
from wormway.control.changes import Stamp
from wormway.control.command_queue import AudioCommand
from wormway.control.scheduler import Scheduler
from wormway.control.state import EngineState
from wormway.control.subscribers import MOST_SUBSCRIBERS, subscription
from wormway.devices.timeline import Timeline
from wormway.rt.commands import NOW, PULSE
from wormway.spec import values
from wormway.spec.common import BPM
from wormway.timing.clock import beat_at_time, time_of_beat

_LAST_BEAT = 1e9
_NOTICE_SECONDS = 0.1  # by which a beat is sent ahead


class Clocks:
    def __init__(self, state: EngineState, scheduler: Scheduler, timeline: Timeline | None) -> None:
        self._state, self._scheduler, self._timeline = state, scheduler, timeline
        self._lock = threading.Lock()
        self._followers: dict[Destination, None] = {}
        self._sent = math.inf  # the last beat

    @property
    def followers(self) -> list[Destination]:
        with self._lock:
            return list(self._followers)

    def on_clock_beat(self, request: Request) -> None:
        beat = values.number("the beat", request.arguments[0], 0, _LAST_BEAT)
        bpm = values.number("the tempo", request.arguments[1], BPM.low, BPM.high, "bpm")
        at, earliest = float(request.at), self._scheduler.earliest
        if request.at == NOW:  # the beat is being heard now, so its sample has gone long since
            at = self._timeline.sample_now() if self._timeline else earliest
        sample = max(round(at), earliest)
        beat += (sample - at) / self._state.sample_rate * bpm / 60
        if not request.caller.is_a_log:
            self._state.set(None, BPM, bpm, stamp=Stamp(sample, request))
        lines = [("clock/beat", (beat, bpm))]
        self._state.commands.send(AudioCommand(PULSE, value=beat, time=sample, lines=lines))

    def on_clock_send(self, request: Request) -> None:
        is_wanted, destinations = subscription(request)
        with self._lock:
            for destination in destinations:
                self._followers.pop(destination, None)
            if is_wanted:
                latest = [*self._followers, *destinations][-MOST_SUBSCRIBERS:]
                self._followers = dict.fromkeys(latest)

    def tick(self) -> None:
        if not ((followers := self.followers) and self._timeline):
            return
        core = self._state.core
        ahead = core.now + _NOTICE_SECONDS * self._state.sample_rate
        last, self._sent = self._sent, math.floor(beat_at_time(core.clock, ahead))
        if self._sent != last and (sample := time_of_beat(core.clock, self._sent)) > core.delivered:
            arguments, when = (float(self._sent), core.clock.tempo), self._timeline.time_of(sample)
            for follower in followers:
                follower.send(f"{PREFIX}clock/beat", arguments, when)
