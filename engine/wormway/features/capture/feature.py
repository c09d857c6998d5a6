"""The `capture/` commands."""

from pathlib import Path

from wormway.control.callers import Request
from wormway.control.feature import Feature, command
from wormway.control.host import Host
from wormway.control.loop import Task
from wormway.dsp.audio_ring import end_of
from wormway.features.capture.captures import Captures
from wormway.features.capture.layers import Layers
from wormway.features.capture.looper import Looper
from wormway.files.versions import copy_whole, next_version
from wormway.rt.commands import NOW
from wormway.sources.inputs import NO_INPUT
from wormway.spec import values
from wormway.spec.limits import MAX_HINDSIGHT, MAX_SECONDS
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.output import check_destination
from wormway_analysis.snapshot.given_beats import MAX_BPM, MIN_BPM
from wormway_analysis.snapshot.schema import MAX_BEATS_PER_BAR
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.store.files import SUFFIX, is_snapshot, save_snapshot

_MOST_BARS = 128


class CaptureFeature(Feature):
    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self._captures, self._lanes = host.feature(Captures), host.players.lanes
        self._looper, self._layers = Looper(host), host.feature(Layers)

    @command("capture/bars BARS", is_of_players=True, is_exact=True)
    def bars(self, request: Request) -> None:
        """Captures so many bars from the next bar line, and loops them in time."""
        if not self.state.inputs:
            raise WormwayError(NO_INPUT)
        self._looper.take_bars(
            request, values.whole("the bars", request.arguments[0], 1, _MOST_BARS)
        )

    @command("capture/undo", is_of_players=True, is_exact=True)
    async def undo(self, request: Request) -> None:
        """Takes back the last layer, the last capture/bars or the last capture/clear."""
        if request.caller.is_a_log or not self._looper.call_off(request.player):
            await self._layers.undo(request.player, request.at)
        request.reply_done_for_player()

    @command("capture/last SECONDS", is_of_players=True)
    async def last(self, request: Request) -> None:
        """Captures the last seconds of the input."""
        seconds = values.number("capture/last", request.arguments[0], 0.1, MAX_HINDSIGHT, "s")
        end = end_of(self._captures.ring)
        first = max(end - round(seconds * self.state.sample_rate), 0)
        await self._captures.take(request.player, first, end, NOW, is_strict=True)
        request.reply_done_for_player()

    @command("capture/take FROM TO", is_of_players=True, is_exact=True)
    def take(self, request: Request) -> Task[None]:
        """Captures the input between two past times, in seconds since the start."""
        return self._captures.take(request.player, *self._span_in(request), request.at)

    @command("capture/mix FROM TO PLACE UNTIL", is_of_players=True, is_exact=True)
    def mix(self, request: Request) -> Task[None]:
        """Lays the input between two past times over the loop, between two of its times."""
        first, end = self._span_in(request)
        place = values.number("the place", request.arguments[2], 0, MAX_SECONDS, "s")
        until = values.number(
            "the last place", request.arguments[3], place, place + MAX_SECONDS, "s"
        )
        return self._layers.mix(request.player, first, end, place, until, request.at)

    def _span_in(self, request: Request) -> tuple[int, int]:
        rate, ring = self.state.sample_rate, self._captures.ring
        latest = end_of(ring)
        span = (max(latest - ring.samples.shape[1], 0) - 0.4) / rate, (latest + 0.4) / rate
        first, end = (values.number("a time", x, *span, "s") for x in request.arguments[:2])
        return round(rate * first), round(rate * end)

    @command("capture/tempo BPM [BEATS_PER_BAR]", is_of_players=True, is_exact=True)
    async def tempo(self, request: Request) -> None:
        """Gives the capture a beat, with a downbeat at its start."""
        player, (bpm, *rest) = request.player, request.arguments
        per_bar = values.whole("beats_per_bar", rest[0], 1, MAX_BEATS_PER_BAR) if rest else None
        tempo = values.number("capture/tempo", bpm, MIN_BPM, MAX_BPM, "bpm")
        await self._lanes[player].add(self._captures.set_tempo(player, tempo, per_bar, request.at))
        request.reply_done_for_player()

    @command("capture/clear", is_of_players=True, is_exact=True)
    async def clear(self, request: Request) -> None:
        """Discards the captured audio."""
        await self._layers.clear(request.player, request.at)
        request.reply_done_for_player()

    @command("capture/restore", is_of_players=True, is_exact=True)
    async def restore(self, request: Request) -> None:
        """Brings back the capture that a load or a preset replaced."""
        await self._captures.restore(request.player, request.at)
        request.reply_done_for_player()

    @command("capture/save PATH…", is_of_players=True)
    async def save(self, request: Request) -> None:
        """Saves what the player plays, as a snapshot."""
        path, players = request.caller.paths.to_write(request.text, SUFFIX), self.host.players

        async def job() -> Path | None:
            snapshot = players.loaded(request.player).snapshot
            return await self.loop.in_worker(_write, snapshot, path, players.paths_in_use())

        self._captures.tick()  # so that it comes after the takes that are due
        if earlier := await self._lanes[request.player].add(job()):
            self.host.subscribers.announce(f"The earlier {path.name} is kept as {earlier.name}.")
        request.reply_done_for_player()

    @command("capture/load PATH…", is_of_players=True, is_exact=True)
    async def load(self, request: Request) -> None:
        """Adds a saved capture, or any recording."""
        player, path = request.player, request.caller.paths.to_read(request.text)
        await self._lanes[player].add(self._captures.add_file(player, path, request.at))
        request.reply_done_for_player()


def _write(snapshot: Snapshot, path: Path, in_use: list[str]) -> Path | None:
    """Returns the copy of the file that it replaced."""
    check_destination(path, in_use)
    if path.exists() and not is_snapshot(path):
        raise WormwayError(f"{path} exists, and is no snapshot; use another name")
    earlier = copy_whole(path, next_version(path)) if path.exists() else None
    save_snapshot(snapshot, path)
    return earlier
