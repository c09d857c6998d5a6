"""Waiting for the next beat or bar, and launching what starts on it."""

import math
from functools import partial
from typing import NamedTuple

from wormway.control.callers import Request
from wormway.control.changes import Stamp
from wormway.control.command_queue import AudioCommand
from wormway.control.scheduler import Action, Scheduler, notice_of_notes
from wormway.control.state import EngineState
from wormway.namespace.routes import BAR, route_of
from wormway.rt.commands import LAUNCH, NOW
from wormway.spec.common import BPM, GAIN, MUTE, PLAY, SOLO
from wormway.spec.limits import QUANTUM
from wormway.spec.parameters import Parameter, Ranged
from wormway.timing.clock import ON_THE_BAR, ON_THE_BEAT, beat_at_time, beat_length, beats_in_bar
from wormway.timing.transport import SourceBeat, Transport

_LEVELS = PLAY, GAIN, MUTE, SOLO
_GRACE = 1.0  # samples by which a time may miss the beat that it was meant for


class Launch(NamedTuple):
    at: int
    unit: str
    beat: float  # samples, of the clock or the source that it waited for
    beats_in_bar: float
    counted: tuple[int, float] | None = (
        None  # the clock's leaps and its beat, if it waited for that
    )


class Quantizer:
    def __init__(self, state: EngineState, scheduler: Scheduler) -> None:
        self._state, self._scheduler = state, scheduler
        self.latest = Launch(NOW, "", 0.0, 0.0)  # it serves all that waited for it

    def wait_for(
        self, unit: str, count: int, player: int | None, after: int, action: Action
    ) -> None:
        """On the clock; but while its tempo is `auto`, on a source's beat where one is heard."""
        transport = self._state.transport.read()
        earliest, clock = max(after, self._scheduler.earliest) - _GRACE, transport.clock
        if not (leader := self._leader(player, transport)):
            beats = count * (beats_in_bar(clock) if unit == BAR else 1)
            beat = math.ceil(beat_at_time(clock, earliest) / beats) * beats
            self._scheduler.at_beat(beat, partial(self._arrive, unit, None, action))
            return
        span, per_bar = leader.span, leader.beats_per_bar
        played = (leader.bars + 1) * per_bar - leader.beats_to_bar
        beats = count * (per_bar if unit == BAR else 1)
        first = leader.time - played % beats * span
        sample = round(first + math.ceil((earliest - first) / (beats * span)) * beats * span)
        if count > 1 and sample - earliest > 2 * span:  # by then the tempo may have drifted
            again = partial(self.wait_for, unit, count, player)
            self._scheduler.at_sample(round(sample - 1.5 * span), lambda at: again(at, action))
        else:
            pulse = span, per_bar
            self._scheduler.at_source_beat(sample, partial(self._arrive, unit, pulse, action))

    def wait_bars(self, bars: int, action: Action) -> None:
        """From the latest launch."""
        at, _, span, per_bar, _ = self.latest
        if self._state.get(None, BPM.name) == "auto":
            arrive = partial(self._arrive, BAR, (span, per_bar), action)
            self._scheduler.at_source_beat(at + round(bars * per_bar * span), arrive)
        else:
            begun = round(beat_at_time(self._state.transport.read().clock, at) / per_bar)
            arrive = partial(self._arrive, BAR, None, action)
            self._scheduler.at_beat((begun + bars) * per_bar, arrive)

    def _arrive(
        self, unit: str, pulse: tuple[float, float] | None, action: Action, at: int
    ) -> None:
        if self.latest[:2] != (at, unit):
            self.launch(unit, at)
        clock = self._state.transport.read().clock
        count = None if pulse else (clock.leaps, beat_at_time(clock, at))
        self.latest = Launch(at, unit, *(pulse or (beat_length(clock), beats_in_bar(clock))), count)
        action(at)

    def launch(self, unit: str, at: int) -> None:
        kind, lines = ON_THE_BAR if unit == BAR else ON_THE_BEAT, [("launch", [unit])]
        self._state.commands.send(AudioCommand(LAUNCH, amount=kind, time=at, lines=lines))

    def _leader(self, player: int | None, transport: Transport) -> SourceBeat | None:
        """The player itself, or else the first that reports beats, unless the clock is in use."""
        state = self._state
        now, beats = state.core.now, {n: transport.beats[n] for n in sorted(state.built)}
        heard = {
            n: beat
            for n, beat in beats.items()
            if beat.lineage == state.built[n].synth.lineage
            and beat.time + 2 * beat.span > now
            and not state.built[n].synth.follows_clock
        }
        if state.get(None, BPM.name) != "auto":
            return None
        if player in heard:
            return heard[player]
        is_clock_in_use = transport.clock.used_at >= now - 2 * QUANTUM
        return None if is_clock_in_use else next(iter(heard.values()), None)


def set_in_time(
    state: EngineState,
    request: Request,
    player: int | None,
    parameter: Parameter,
    value: object,
    seconds: object,
    at: int,
) -> None:
    """Notes are struck ahead, so what waited for their beat is set before that, and unsmoothed."""
    is_live = (player, parameter.name) in state.controls
    may_shape_notes = player is not None and is_live and parameter not in _LEVELS and at > 0
    has_waited = may_shape_notes and route_of(request.name, state.table).wait
    if has_waited and state.plan(player or 0).plays_notes:
        at = max(at - notice_of_notes(state.sample_rate), 0)
        seconds = 0 if seconds is None and isinstance(parameter, Ranged) else seconds
    state.set(player, parameter, value, seconds, Stamp(at, request))
