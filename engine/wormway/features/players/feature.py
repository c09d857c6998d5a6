"""The commands that load, move and stop players."""

from wormway.control.callers import Request
from wormway.control.changes import Stamp
from wormway.control.command_queue import AudioCommand
from wormway.control.feature import Feature, command
from wormway.control.host import Host
from wormway.control.loop import Task
from wormway.files.chosen_settings import settings_in
from wormway.namespace.addresses import name_of
from wormway.rt.commands import HUSH, NOW
from wormway.spec import values
from wormway.spec.common import PLAY
from wormway.spec.limits import MAX_PLAYERS


class PlayerFeature(Feature):
    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self._players, self._subscribers = host.players, host.subscribers
        self._told_of_pause: set[int] = set()  # once, however many triggers come
        host.dispatcher.preloaders["load"] = lambda request: self._players.preload(
            request.player, request.caller.paths.to_read(request.text)
        )

    @command("load PATH…", is_of_players=True, is_exact=True)
    async def load(self, request: Request) -> None:
        """Loads a new source without stopping the sound."""
        path = request.caller.paths.to_read(request.text)
        await self._players.load(request.player, [path], request.at)
        request.reply_done_for_player()
        self._subscribers.tell(name_of(request.player, "load"), [request.text], but=request.caller)

    @command("load/as ANALYSIS PATH…", is_of_players=True, is_exact=True)
    async def load_as(self, request: Request) -> None:
        """Loads files as one corpus, with analysis settings as JSON, or auto."""
        analysis, *names = (values.text(each) for each in request.arguments)
        settings = None if analysis.lower() == "auto" else settings_in(analysis)
        paths = [request.caller.paths.to_read(name) for name in names]
        await self._players.load_as(request.player, paths, settings, request.at)
        self._subscribers.tell(name_of(request.player, "load"), paths)
        request.reply_done_for_player()

    @command("load/cancel", is_for_clients=True)
    def cancel(self, request: Request) -> None:
        """Stops the analysis of every source that is being loaded."""
        self.host.jobs.cancel_loads()

    @command("unload", is_of_players=True, is_exact=True)
    async def unload(self, request: Request) -> None:
        """Removes the player's source."""
        await self._players.unload(request.player, request.at)
        request.reply_done_for_player()

    @command("seek SECONDS", is_of_players=True, is_exact=True)
    def seek(self, request: Request) -> Task[None]:
        """Jumps to a time in the source."""
        return self._players.seek(request.player, request.arguments[0], request.at)

    @command("trigger [UNIT|NAME…] [VELOCITY]", is_of_players=True, is_exact=True)
    def trigger(self, request: Request) -> None:
        """Plays that unit or file; by default the last again, or in space the one at x and y."""
        self._players.trigger(request.player, request.arguments, request.at)
        if self.state.get(request.player, PLAY.name) == 1:
            self._told_of_pause.discard(request.player)
        elif request.at == NOW and request.player not in self._told_of_pause:
            self._told_of_pause.add(request.player)
            text = f"Player {request.player + 1} is paused, so its trigger is not heard."
            self._subscribers.announce(text, request.caller)

    @command("panic", is_exact=True)
    def panic(self, request: Request) -> None:
        """Pauses every player, ends its notes, and stops the effects' tails."""
        for player in range(0 if request.caller.is_a_log else MAX_PLAYERS):
            self.state.set(player, PLAY, 0, stamp=Stamp(request.at))
        self.state.commands.send(AudioCommand(HUSH, time=request.at, lines=[("panic", ())]))

    @command("quit", is_exact=True)
    def quit(self, request: Request) -> None:
        """Fades out and exits."""
        if self.host.is_live:
            self.host.scheduler.when_heard(request.at, lambda _at: self.host.quit_asked.set())
        else:
            self.host.fade_out(request.at)
