"""`like`, and the notice of a name that fits no file."""

import os

import numpy as np

from wormway.control.callers import Caller, Request
from wormway.control.changes import Stamp
from wormway.control.feature import Feature, command
from wormway.control.host import Host
from wormway.features.capture.captures import Captures
from wormway.namespace.addresses import name_of
from wormway.spec import values
from wormway.spec.names import Names
from wormway.spec.parameters import Parameter, Value
from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.progress import unreported
from wormway_analysis.likeness.search import Match, nearest
from wormway_analysis.likeness.signatures import signature
from wormway_analysis.snapshot.parts import UNITS
from wormway_analysis.snapshot.schema import SILENCE_DB
from wormway_analysis.snapshot.snapshot import Snapshot, names_of
from wormway_analysis.sources.examples import signature_of_file

_EDGE_ROWS = 4  # of a take, that may still hear what came before it


class LibraryFeature(Feature):
    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self._captures = host.feature(Captures)
        self._unchecked: dict[tuple[int, Names], Caller | None] = {}

    @command("like PATH|UNIT|capture…", is_of_players=True, is_for_clients=True)
    async def like(self, request: Request) -> None:
        """Replies with the nearest sounds to a file, a unit or the last thing captured."""
        for match in await self.nearest(request.player, request.text, request.caller):
            request.caller.reply(name_of(request.player, "similar"), *vars(match).values())
        request.reply_done_for_player()

    async def nearest(self, player: int, sound: str, caller: Caller) -> list[Match]:
        """Among the player's own files, even while it plays a capture."""
        is_capture = sound.lower() == "capture"
        point = await self._captured() if is_capture else None
        own = self._captures.prepared(player) if is_capture else None
        snapshot = (own or self.host.players.loaded(player)).snapshot
        await self.loop.in_worker(self.host.jobs.complete, snapshot, UNITS)
        if point is None:
            point = await self.loop.in_worker(self._signature, snapshot, sound, caller)
        return await self.loop.in_worker(nearest, snapshot, point)

    async def _captured(self) -> Float32s:
        if latest := await self._captures.latest_take():
            segments = latest[0].unit_analysis.segments
            rows = slice(len(segments.curves.bark) - latest[1] // segments.curve_hop, None)
            if segments.curves.loudness[rows][_EDGE_ROWS:].max(initial=SILENCE_DB) > SILENCE_DB:
                return signature(segments.curves.bark[rows])
        raise WormwayError("nothing has been captured, or it was silent; capture a sound first")

    def _signature(self, snapshot: Snapshot, sound: str, caller: Caller) -> Float32s:
        """For a worker. A file of the source may go by its name."""
        segments = snapshot.unit_analysis.segments
        if sound.lstrip("-").replace(".", "", 1).isdecimal():
            units = np.array([values.whole("the unit", sound, 0, len(segments.starts) - 1)])
        else:
            files = () if os.path.isabs(sound) else names_of(snapshot).find(sound)  # noqa: PTH117
            if files[1:]:
                raise WormwayError(f"{sound} fits {len(files)} files; name one of them")
            units = np.flatnonzero(np.isin(snapshot.units["file"], files))
        if len(units):
            rows = segments.curve_rows[units]
            return signature(segments.curves.bark[rows.min() : rows.max()])
        path = caller.paths.to_read(sound)
        with self.host.jobs.workers.opened(f"the analysis of {path}") as worker:
            return worker.call(signature_of_file, unreported, path)

    def changed(self, player: int | None, parameter: Parameter, value: Value, stamp: Stamp) -> None:
        if isinstance(parameter, Names) and player is not None and value != parameter.default:
            is_asked = isinstance(stamp.origin, Request)
            self._unchecked[player, parameter] = stamp.origin.caller if is_asked else None

    def tick(self) -> None:
        """Once it has been built. A list in which no name fits has been refused by then."""
        for (player, parameter), caller in list(self._unchecked.items()):
            built = self.state.built.get(player)
            if not built or (player, parameter.name) in self.state.pending:
                continue
            del self._unchecked[player, parameter]
            if value := built.plan.choices.get(parameter.name):
                check = self._tell_of_unknown(parameter, value, built.recording.snapshot, caller)
                self.loop.detach(self.loop.start(check))

    async def _tell_of_unknown(
        self, parameter: Names, value: Value, snapshot: Snapshot, caller: Caller | None
    ) -> None:
        if unknown := (await self.loop.in_worker(parameter.units, value, snapshot))[1]:
            more = f" and {len(unknown) - 1} more" if unknown[1:] else ""
            text = f"The source has no file {unknown[0]!r}{more}"
            self.host.subscribers.announce(f"{text}, so {parameter.name} plays the rest.", caller)
