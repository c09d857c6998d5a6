"""The commands that act on players."""

from concurrent.futures import Future

from wormway.control.announcer import Announcer
from wormway.control.callers import Request
from wormway.control.changes import Stamp
from wormway.control.command_queue import AudioCommand
from wormway.control.players import Players
from wormway.control.state import EngineState
from wormway.control.subscribers import Subscribers
from wormway.features.capture.captures import Captures
from wormway.files.chosen_settings import settings_in
from wormway.files.versions import copy_whole, next_version
from wormway.namespace.addresses import name_of
from wormway.rt.commands import HUSH, NOW
from wormway.sources.prepared import PreparedSource
from wormway.spec import values
from wormway.spec.common import PLAY
from wormway.spec.limits import MAX_PLAYERS
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.output import check_destination
from wormway_analysis.snapshot.settings import MAX_BEATS_PER_BAR, MAX_BPM, MIN_BPM
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.store.files import SUFFIX, is_snapshot, save_snapshot


class PlayerCommands:
    def __init__(
        self,
        state: EngineState,
        players: Players,
        captures: Captures,
        subscribers: Subscribers,
        announcer: Announcer,
    ) -> None:
        self._state, self._players, self._captures = state, players, captures
        self._subscribers, self._announcer = subscribers, announcer
        self._told_of_pause: set[int] = set()  # once, however many triggers come
        players.on_put.append(self._tell_source)

    def before_load(self, request: Request) -> None:
        self._players.foresee(request.player, _path_in(request))

    def on_load(self, request: Request) -> Future[None]:
        def announce(load: Future[None]) -> None:
            if succeeded(load):
                name, path = name_of(request.player, "load"), values.text(request.arguments)
                self._subscribers.tell(name, [path], but=request.caller)

        load = _answered(
            self._players.load(request.player, [_path_in(request)], request.at), request, "load"
        )
        load.add_done_callback(announce)
        return load

    def on_load_as(self, request: Request) -> Future[None]:
        analysis, *names = (values.text(each) for each in request.arguments)
        settings = None if analysis.lower() == "auto" else settings_in(analysis)
        paths = [request.caller.paths.to_read(name) for name in names]
        load = self._players.load_as(request.player, paths, settings, request.at)
        return _answered(load, request, "load/as")

    def on_unload(self, request: Request) -> Future[None]:
        return _answered(self._players.unload(request.player, request.at), request, "unload")

    def on_seek(self, request: Request) -> Future[None]:
        return self._players.seek(request.player, request.arguments[0], request.at)

    def on_trigger(self, request: Request) -> None:
        unit = request.arguments[0] if request.arguments else None
        self._players.trigger(request.player, unit, request.at)
        if self._state.get(request.player, PLAY.name) == 1:
            self._told_of_pause.discard(request.player)
        elif request.at == NOW and request.player not in self._told_of_pause:
            self._told_of_pause.add(request.player)
            text = f"Player {request.player + 1} is paused, so its trigger is not heard."
            self._announcer.say(text, request.caller)

    def on_capture_last(self, request: Request) -> Future[None]:
        take = self._captures.take_last(request.player, request.arguments[0])
        return _answered(take, request, "capture/last")

    def on_capture_take(self, request: Request) -> Future[None]:
        first, end = request.arguments
        return self._captures.take_between(request.player, first, end, request.at)

    def on_capture_tempo(self, request: Request) -> Future[None]:
        bpm, *rest = request.arguments
        per_bar = values.whole("beats_per_bar", rest[0], 1, MAX_BEATS_PER_BAR) if rest else None
        tempo = values.number("capture/tempo", bpm, MIN_BPM, MAX_BPM, "bpm")
        work = self._captures.set_tempo(request.player, tempo, per_bar, request.at)
        return _answered(work, request, "capture/tempo")

    def on_capture_clear(self, request: Request) -> Future[None]:
        return _answered(self._captures.clear(request.player, request.at), request, "capture/clear")

    def on_capture_restore(self, request: Request) -> Future[None]:
        restore = self._captures.restore(request.player, request.at)
        return _answered(restore, request, "capture/restore")

    def on_capture_load(self, request: Request) -> Future[None]:
        load = self._captures.load(request.player, _path_in(request), request.at)
        return _answered(load, request, "capture/load")

    def on_capture_save(self, request: Request) -> Future[None]:
        path = request.caller.paths.to_write(values.text(request.arguments), SUFFIX)
        check_destination(path, self._players.paths_in_use())
        if path.exists() and not is_snapshot(path):
            raise WormwayError(f"{path} exists, and is no snapshot; use another name")

        def write(snapshot: Snapshot) -> None:
            earlier = copy_whole(path, next_version(path)) if path.exists() else None
            save_snapshot(snapshot, path)
            if earlier:
                self._announcer.say(f"The earlier {path.name} is kept as {earlier.name}.")

        return _answered(self._captures.save(request.player, write), request, "capture/save")

    def on_panic(self, request: Request) -> None:
        for player in range(0 if request.caller.is_a_log else MAX_PLAYERS):
            self._state.set(player, PLAY, 0, stamp=Stamp(request.at))
        self._state.commands.send(AudioCommand(HUSH, time=request.at, lines=[("panic", ())]))

    def _tell_source(self, player: int, recording: PreparedSource) -> None:
        """Of a recall or a `load/as`."""
        self._subscribers.tell(name_of(player, "load"), recording.names)


def succeeded(work: Future[None]) -> bool:
    return not work.cancelled() and not work.exception()


def _path_in(request: Request) -> str:
    return request.caller.paths.to_read(values.text(request.arguments))


def _answered(work: Future[None], request: Request, name: str) -> Future[None]:
    def answer(_work: object) -> None:
        if succeeded(work):
            given = [values.text(request.arguments)] if request.arguments else []
            request.caller.reply("done", name, request.player + 1, *given)

    work.add_done_callback(answer)
    return work
