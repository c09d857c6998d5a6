"""Keeping time with other clocks, as a follower and as a leader."""

import math

from wormway.control.callers import PREFIX, Destination, Request
from wormway.control.changes import Stamp
from wormway.control.feature import Feature, command
from wormway.control.host import Host
from wormway.control.subscribers import MOST_SUBSCRIBERS, subscription
from wormway.features.clock_sync.input_clock import InputClock
from wormway.features.clock_sync.link import Link
from wormway.features.clock_sync.midi_clock import MidiClock
from wormway.features.clock_sync.sources import ClockSource, pulse, reset, run
from wormway.features.clock_sync.taps import Taps
from wormway.namespace.routes import BAR, BEAT
from wormway.rt.commands import NOW
from wormway.spec import values
from wormway.spec.common import BPM, CLOCK_SOURCE
from wormway.spec.parameters import Choice, Parameter, Value
from wormway.timing.clock import beat_at_time, time_of_beat
from wormway_analysis.base.errors import WormwayError

_UNIT = Choice(name="launch", default=BAR, options=(BAR, BEAT), help="")
_LAST_BEAT = 1e9
_NOTICE_SECONDS = 0.1  # by which a beat is sent ahead
_PATIENCE_BEATS = 9  # a leader may speak only once in a bar


class OscClock(ClockSource):
    title = "The OSC clock"


class ClockSyncFeature(Feature):
    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self._timeline = host.stream.timeline if host.stream else None
        self.followers: list[Destination] = []
        self._sent = math.inf  # the last beat
        self.midi, self._osc, self._taps = (
            MidiClock(host),
            OscClock(host),
            Taps(host.state.sample_rate),
        )
        self._sources = {
            "internal": self._osc,
            "osc": self._osc,
            "midi": self.midi,
            "link": Link(host),
            "input": InputClock(host),
        }
        self._source, self._last_beat = self._sources["internal"], -math.inf

    @command("launch UNIT", is_exact=True)
    def launch(self, request: Request) -> None:
        """With bar or beat: treats simultaneous starts like those after next/bar/ or next/beat/."""
        self.host.dispatcher.quantizer.launch(str(_UNIT.parse(request.arguments[0])), request.at)

    @command("clock/beat BEAT BPM", is_exact=True)
    def follow(self, request: Request) -> None:
        """Syncs the clock to an external one."""
        beat = values.number("the beat", request.arguments[0], 0, _LAST_BEAT)
        bpm = values.number("the tempo", request.arguments[1], BPM.low, BPM.high, "bpm")
        self._check_free(request)
        if request.caller.is_a_log:
            pulse(self.host, beat, bpm, self._heard_at(request), None)
            return
        gap, self._last_beat = beat - self._last_beat, beat  # one message alone is no leader
        patience = (2 * max(gap, 1) + 1) * 60 / bpm if 0 < gap < _PATIENCE_BEATS else None
        self._osc.pulse(beat, bpm, self._heard_at(request), patience)

    @command("clock/tap", is_exact=True)
    def tap(self, request: Request) -> None:
        """Sets the tempo and the beat from the latest taps."""
        if self._source is self.midi:
            self._check_free(request)
        if not (tapped := self._taps.add(self._heard_at(request))):
            return
        bpm, at = tapped
        if self._source is self._osc:
            beat = max(round(beat_at_time(self.state.transport.read().clock, at)), 0)
            pulse(self.host, beat, bpm, at, request)
        else:
            self._source.propose_tempo(BPM.nearest(bpm))

    @command("clock/reset", is_exact=True)
    def reset(self, request: Request) -> None:
        """Makes this moment the start of the first bar."""
        self.locate(request)

    @command("clock/position BEAT", is_exact=True)
    def locate(self, request: Request) -> None:
        """Counts on from that beat."""
        self._check_free(request)
        beat = values.number("the beat", [*request.arguments, 0][0], 0, _LAST_BEAT)
        reset(self.host, beat, request.at)

    @command("clock/stop", is_exact=True)
    def stop(self, request: Request) -> None:
        """Rests the players that follow the clock, and stops MIDI followers."""
        run(self.host, False, request.at)

    @command("clock/start", is_exact=True)
    def start(self, request: Request) -> None:
        """Lets them play again."""
        run(self.host, True, request.at)

    @command("clock/send 0|1 [PORT]", is_for_clients=True)
    def lead(self, request: Request) -> None:
        """Subscribes the sender to a time-tagged clock/beat on each beat."""
        is_wanted, destinations = subscription(request)
        others = [each for each in self.followers if each not in destinations]
        self.followers = [*others, *(destinations if is_wanted else ())][-MOST_SUBSCRIBERS:]

    def changed(self, player: int | None, parameter: Parameter, value: Value, stamp: Stamp) -> None:
        if parameter is CLOCK_SOURCE and (chosen := self._sources[str(value)]) is not self._source:
            self._source.choose(False)
            self._source = chosen
            # A log has the beats that were heard.
            is_logged = isinstance(stamp.origin, Request) and stamp.origin.caller.is_a_log
            chosen.choose(not (is_logged and isinstance(chosen, InputClock)))
        elif parameter is BPM and value != "auto" and not isinstance(stamp.origin, ClockSource):
            self._source.propose_tempo(BPM.native(value))

    def _heard_at(self, request: Request) -> float:
        if request.at != NOW:
            return request.at
        return self._timeline.sample_now() if self._timeline else self.host.scheduler.earliest

    def _check_free(self, request: Request) -> None:
        if self._source is not self._osc and not request.caller.is_a_log:
            source = self.state.get(None, CLOCK_SOURCE.name)
            raise WormwayError(f"the clock follows {source}; set clock/source to internal first")

    def tick(self) -> None:
        self._source.watch()
        if not (self.followers and self._timeline):
            return
        core, clock = self.state.core, self.state.transport.read().clock
        ahead = core.now + _NOTICE_SECONDS * self.state.sample_rate
        last, self._sent = self._sent, math.floor(beat_at_time(clock, ahead))
        if self._sent != last and (sample := time_of_beat(clock, self._sent)) > core.delivered:
            arguments, when = (float(self._sent), clock.tempo), self._timeline.time_of(sample)
            for follower in self.followers:
                follower.send(f"{PREFIX}clock/beat", arguments, when)
