"""A capture from one beat or bar to another is a loop: it gets that beat, and plays in time."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from wormway.control.callers import Request
from wormway.control.changes import Stamp
from wormway.control.durations import tempo_and_bar
from wormway.control.host import Host
from wormway.control.loop import Task
from wormway.control.observer import Observer
from wormway.control.quantize import Launch
from wormway.features.capture.captures import Captures
from wormway.features.capture.layers import Layers
from wormway.features.capture.overdubbing import Overdubbing
from wormway.modes.registry import MODE
from wormway.namespace.routes import BAR, BEAT
from wormway.rt.commands import NOW
from wormway.spec.common import (
    BPM,
    CAPTURE,
    CAPTURE_ADD,
    CAPTURE_WINDOW,
    END,
    OVERDUB,
    PLAY,
    SPEED,
    START,
    SYNC,
)
from wormway.spec.parameters import Parameter, Value
from wormway.timing.clock import steady_tempo
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.given_beats import MAX_BPM, MIN_BPM
from wormway_analysis.snapshot.schema import MAX_BEATS_PER_BAR

_ADRIFT_SECONDS = 0.1  # more than a block, by which a place that the host reads may be old
_NOTICE_SECONDS = 0.05
_OF_A_LOOP = (MODE, "loop"), (SYNC, 1), (START, 0), (END, 1), (CAPTURE_ADD, 0)


@dataclass
class _Take:
    start: Launch
    is_waited_for: bool  # the player rests, since a loop that still grows would stutter
    end: int = 0
    beats: float = 0.0
    was_ready: bool = False  # to play, at its end
    work: Task[None] | None = None


class Looper(Observer):
    """All that it does is logged as plain commands, so a replay needs none of it."""

    def __init__(self, host: Host) -> None:
        self._host, self._state, self._players = host, host.state, host.players
        self._captures, self._quantizer = host.feature(Captures), host.dispatcher.quantizer
        self._open: dict[int, _Take] = {}
        self._closed: dict[int, _Take] = {}
        self._layers, self._overdubbing = host.feature(Layers), Overdubbing(host)
        self._orders: dict[int, Request] = {}  # of bars: the latest, until its last bar ends
        self._held: tuple[int, Value] | None = None  # the leader's tempo, until it has its loop
        host.observers += [self, self._overdubbing]

    def take_bars(self, request: Request, bars: int) -> None:
        """From the next bar line, or from this one if it has waited for it."""
        state, player = self._state, request.player
        bpm, bar = tempo_and_bar(state)
        seconds, window = bars * bar * 60 / bpm, state.get(player, CAPTURE_WINDOW.name)
        if seconds > CAPTURE_WINDOW.native(window):
            raise WormwayError(
                f"{bars} bars take {seconds:.0f} s; raise capture/window from {window:g}"
            )
        if state.get(player, CAPTURE.name) or player in self._closed:
            raise WormwayError(f"player {player + 1} is still capturing")
        is_layer = state.get(player, OVERDUB.name) == 1 and self._layers.has_loop(player)
        switch, self._orders[player] = OVERDUB if is_layer else CAPTURE, request
        self._overdubbing.spans[player].clear()

        def step(action: Callable[[int], None]) -> Callable[[int], None]:
            def work(at: int) -> list[Task[None]]:
                if self._orders.get(player) is request:
                    action(at)
                return []

            return lambda at: self._host.dispatcher.reporting(request, lambda: work(at))

        def begin(at: int) -> None:
            with_beat = (n for n in sorted(state.built) if state.built[n].recording.source.bpm)
            leads = state.get(None, BPM.name) == "auto" and next(with_beat, None) == player
            if not is_layer:
                self._make_way(player, Stamp(at, request))
            state.set(player, switch, 1, stamp=Stamp(at, request))
            self._quantizer.wait_bars(bars, step(end))
            if leads and not is_layer:  # or the others would lose their tempo with its source
                self._held = player, BPM.nearest(steady_tempo(state.transport.read().clock))
                state.set(None, BPM, self._held[1], stamp=Stamp(at))

        def end(at: int) -> None:
            state.set(player, switch, 0, stamp=Stamp(at, request))
            request.reply_done_for_player()

        if self._quantizer.latest[:2] == (request.at, BAR):
            begin(request.at)
        else:
            self._quantizer.wait_for(BAR, 1, player, request.at, step(begin))

    def call_off(self, player: int) -> bool:
        """End what is being taken, for an undo. True if that had yet to begin."""
        state, order = self._state, self._orders.pop(player, None)
        is_asked = order is not None or bool(self._overdubbing.spans[player])
        has_begun = player in self._open or player in self._overdubbing.layered
        self._overdubbing.layered.discard(player)
        for switch in (CAPTURE, OVERDUB):
            if state.get(player, switch.name):
                state.set(player, switch, 0)
        self._closed.pop(player, None)
        self._overdubbing.awaited.discard(player)
        self._overdubbing.spans[player].clear()
        self._captures.drop_untaken(player)
        return is_asked and not has_begun

    def _make_way(self, player: int, stamp: Stamp) -> None:
        """The take is to be the player's whole loop."""
        state = self._state
        before = {each: state.get(player, each.name) for each, _ in _OF_A_LOOP}
        changes = [
            (each, before[each], value) for each, value in _OF_A_LOOP if before[each] != value
        ]
        self._host.loop.detach(self._layers.clear(player, stamp.at, changes))
        for parameter, _, value in changes:
            state.set(player, parameter, value, stamp=stamp)

    def tick(self) -> None:
        if self._held and not any(self._held[0] in each for each in (self._open, self._closed)):
            if self._state.get(None, BPM.name) == self._held[1]:
                self._state.set(None, BPM, "auto")
            self._held = None
        for player, take in list(self._closed.items()):
            if self._captures.is_taking(player):
                continue
            try:
                take.work = take.work or self._players.lanes[player].add(
                    self._captures.set_tempo(player, *self._tempo(take), NOW)
                )
                if not take.work.done():
                    continue
                take.work.result()
                if take.is_waited_for:
                    self._catch_up(player, take)
            except WormwayError as error:
                text = f"The capture of player {player + 1} gets no beat: {error}"
                self._host.subscribers.announce(text)
            del self._closed[player]
            self._overdubbing.awaited.discard(player)

    def changed(self, player: int | None, parameter: Parameter, value: Value, stamp: Stamp) -> None:
        ends = parameter is CAPTURE or (parameter is OVERDUB and player not in self._open)
        if player is not None and ends and not value:
            self._orders.pop(player, None)
        if parameter is not CAPTURE or player is None or bool(value) == (player in self._open):
            return
        state, launch = self._state, self._quantizer.latest
        is_launched = stamp.at == launch.at != NOW
        if not value:
            take = self._open.pop(player)
            if take.is_waited_for:
                self._players.send_seek(player, 0.0, stamp.at)
                state.set(player, PLAY, 1, stamp=Stamp(stamp.at))
            if is_launched and stamp.at > take.start.at:
                take.end, take.was_ready = stamp.at, self._captures.holds_sound(player)
                take.beats, first, last = (
                    (take.end - take.start.at) / take.start.beat,
                    take.start.counted,
                    launch.counted,
                )
                if first and last and first[0] == last[0]:  # the tempo may have changed meanwhile
                    take.beats = last[1] - first[1]
                self._closed[player] = take
                self._overdubbing.spans[player].clear()
                if state.get(player, OVERDUB.name):  # as on a pedal, it goes straight on
                    self._overdubbing.spans[player].switch(
                        True, self._captures.arrival_of(take.end)
                    )
            else:
                self._overdubbing.awaited.discard(player)
        elif is_launched and not state.get(player, CAPTURE_ADD.name):
            plays = state.get(player, PLAY.name) == 1 or player in self._orders
            rests = state.mode(player).name == "loop" and plays
            self._overdubbing.awaited.add(player)
            self._open[player] = _Take(launch, rests)
            self._closed.pop(player, None)
            if rests:
                state.set(player, PLAY, 0, stamp=Stamp(stamp.at))

    def _tempo(self, take: _Take) -> tuple[float, int]:
        """That which makes it whole beats long. A bar such as 7/8 is counted in eighths."""
        beats, per_bar = take.beats, take.start.beats_in_bar
        while per_bar % 1:
            beats, per_bar = beats * 2, per_bar * 2
        samples = take.end - take.start.at
        bpm = 60 * self._state.sample_rate * max(round(beats), 1) / samples
        return min(max(bpm, MIN_BPM), MAX_BPM), min(int(per_bar), MAX_BEATS_PER_BAR)

    def _catch_up(self, player: int, take: _Take) -> None:
        """If the analysis had too little ready at the end, the player has come in late."""
        state, rate = self._state, self._state.sample_rate
        duration = self._players.loaded(player).snapshot.duration
        speed = SPEED.native(state.get(player, SPEED.name))

        def due(sample: int) -> float:
            return (sample - take.end) * speed / rate % duration

        gap = abs(state.core.slots[player].position - due(state.core.now))
        if not take.was_ready or _ADRIFT_SECONDS < gap < duration - _ADRIFT_SECONDS:
            beat = 60 * rate / self._tempo(take)[0] / speed
            passed = self._host.scheduler.earliest + _NOTICE_SECONDS * rate - take.end
            at = take.end + round(math.ceil(passed / beat) * beat)
            self._quantizer.launch(BEAT, at)
            self._players.send_seek(player, due(at), at)
