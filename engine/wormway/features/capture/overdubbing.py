"""`capture/overdub`: handing the input to the loop piece by piece, each at its place."""

from wormway.control.changes import Stamp
from wormway.control.host import Host
from wormway.control.observer import Observer
from wormway.dsp.audio_ring import end_of
from wormway.features.capture.captures import Captures
from wormway.features.capture.layers import Layers
from wormway.features.capture.spans import Spans
from wormway.rt.commands import NOW
from wormway.spec.common import OVERDUB, PLAY
from wormway.spec.limits import MAX_PLAYERS
from wormway.spec.parameters import Parameter, Value

_PIECE_SECONDS = 0.25
_IN_ORDER = "loop", "montage"


class Overdubbing(Observer):
    """All that it does is logged as plain commands, so a replay needs none of it."""

    def __init__(self, host: Host) -> None:
        self._host, self._state = host, host.state
        self._captures, self._layers = host.feature(Captures), host.feature(Layers)
        self.spans = [Spans() for _ in range(MAX_PLAYERS)]
        self.awaited: set[int] = set()  # players whose loop is still being taken
        self.layered: set[int] = set()  # those with a layer that has yet to be analysed
        self._seen: dict[int, tuple[int, float, float]] = {}  # a time, with its place and speed

    def changed(self, player: int | None, parameter: Parameter, value: Value, stamp: Stamp) -> None:
        if parameter is not OVERDUB or player is None or not self._state.inputs:
            return
        self.spans[player].switch(bool(value), self._captures.arrival_of(stamp.at))
        if (
            value
            and self._host.is_live
            and not (self._layers.has_loop(player) or player in self.awaited)
        ):
            text = f"Player {player + 1} has no loop yet; the overdub begins after capture/bars."
            self._host.subscribers.announce(text)

    def tick(self) -> None:
        for player, spans in enumerate(self.spans if self._state.inputs else ()):
            self._follow(player)
            lane = self._host.players.lanes[player]
            if not (spans or player in self.layered) or player in self.awaited or lane.is_busy:
                continue
            arrived, least = end_of(self._captures.ring), _PIECE_SECONDS * self._state.sample_rate
            if not self._layers.has_loop(player):
                self.layered.discard(player)
                spans.drop_before(arrived)
            elif not spans:  # the layer has ended, and has attacks of its own to be found
                self.layered.discard(player)
                settings = self._host.players.loaded(player).snapshot.settings
                job = self._captures.set_tempo(
                    player, settings.bpm or 0, settings.beats_per_bar, NOW
                )
                self._host.loop.detach(lane.add(job))
            elif span := spans.pop_next(arrived, least):
                self.layered.add(player)
                self._host.loop.detach(
                    self._layers.mix(player, *span, *self._places(player, span), NOW)
                )

    def _follow(self, player: int) -> None:
        """A loop that rests, or plays notes, is taken to run on unheard."""
        state = self._state
        if not self._layers.has_loop(player):
            self._seen.pop(player, None)
            return
        transport, built = state.transport.read(), state.built[player]
        voice, now = transport.beats[player], self._captures.arrival_of(transport.now)
        runs = state.get(player, PLAY.name) == 1 and state.mode(player).name in _IN_ORDER
        runs &= transport.clock.is_running or not built.synth.follows_clock
        if runs or player not in self._seen:
            self._seen[player] = now, voice.place, voice.speed

    def _places(self, player: int, span: tuple[int, int]) -> tuple[float, float]:
        """The seconds of the loop that were being heard as that was played."""
        (now, place, speed), rate = self._seen[player], self._state.sample_rate
        lap = self._host.players.loaded(player).source.audio.shape[1]
        first = (place + (span[0] - now) * speed) % lap
        return first / rate, (first + (span[1] - span[0]) * speed) / rate
