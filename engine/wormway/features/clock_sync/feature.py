"""Keeping time with other clocks, as a follower and as a leader."""

import math

from wormway.control.callers import PREFIX, Destination, Request
from wormway.control.changes import Stamp
from wormway.control.command_queue import AudioCommand
from wormway.control.feature import Feature, command
from wormway.control.host import Host
from wormway.control.subscribers import MOST_SUBSCRIBERS, subscription
from wormway.namespace.routes import BAR, BEAT
from wormway.rt.commands import NOW, PULSE
from wormway.spec import values
from wormway.spec.common import BPM
from wormway.spec.parameters import Choice
from wormway.timing.clock import beat_at_time, time_of_beat

_UNIT = Choice(name="launch", default=BAR, options=(BAR, BEAT), help="")
_LAST_BEAT = 1e9
_NOTICE_SECONDS = 0.1  # by which a beat is sent ahead


class ClockSyncFeature(Feature):
    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self._timeline = host.stream.timeline if host.stream else None
        self.followers: list[Destination] = []
        self._sent = math.inf  # the last beat

    @command("launch UNIT", is_exact=True)
    def launch(self, request: Request) -> None:
        """With bar or beat: treats simultaneous starts like those after next/bar/ or next/beat/."""
        self.host.dispatcher.quantizer.launch(str(_UNIT.parse(request.arguments[0])), request.at)

    @command("clock/beat BEAT BPM", is_exact=True)
    def follow(self, request: Request) -> None:
        """Syncs the clock to an external one."""
        beat = values.number("the beat", request.arguments[0], 0, _LAST_BEAT)
        bpm = values.number("the tempo", request.arguments[1], BPM.low, BPM.high, "bpm")
        at, earliest = float(request.at), self.host.scheduler.earliest
        if request.at == NOW:  # the beat is being heard now, so its sample has gone long since
            at = self._timeline.sample_now() if self._timeline else earliest
        sample = max(round(at), earliest)
        beat += (sample - at) / self.state.sample_rate * bpm / 60
        if not request.caller.is_a_log:
            self.state.set(None, BPM, bpm, stamp=Stamp(sample, request))
        lines = [("clock/beat", (beat, bpm))]
        self.state.commands.send(AudioCommand(PULSE, value=beat, time=sample, lines=lines))

    @command("clock/send 0|1 [PORT]", is_for_clients=True)
    def lead(self, request: Request) -> None:
        """Subscribes the sender to a time-tagged clock/beat on each beat."""
        is_wanted, destinations = subscription(request)
        others = [each for each in self.followers if each not in destinations]
        self.followers = [*others, *(destinations if is_wanted else ())][-MOST_SUBSCRIBERS:]

    def tick(self) -> None:
        if not (self.followers and self._timeline):
            return
        core, clock = self.state.core, self.state.transport.read().clock
        ahead = core.now + _NOTICE_SECONDS * self.state.sample_rate
        last, self._sent = self._sent, math.floor(beat_at_time(clock, ahead))
        if self._sent != last and (sample := time_of_beat(clock, self._sent)) > core.delivered:
            arguments, when = (float(self._sent), clock.tempo), self._timeline.time_of(sample)
            for follower in self.followers:
                follower.send(f"{PREFIX}clock/beat", arguments, when)
