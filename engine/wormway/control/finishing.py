"""`finish`: sending a player to its source's ending, and pausing it there."""

import itertools
import math
from concurrent.futures import Future

import numpy as np
from numpy.typing import NDArray

from wormway.control.announcer import Announcer
from wormway.control.callers import Request
from wormway.control.subscribers import Subscribers
from wormway.host.building.builder import Builder
from wormway.host.building.strips import FINISH_KERNELS
from wormway.host.changes import Cue
from wormway.host.names.addresses import name_of
from wormway.host.players import Players
from wormway.host.session import Session
from wormway.host.ways.ending import Ending, new_deadline
from wormway.host.work.crew import Crew
from wormway.modes.events import FINISHED
from wormway.modes.registry import MODE
from wormway.rt.commands import NOW
from wormway.spec import values
from wormway.spec.common import CAPTURE, PLAY, SPEED
from wormway.spec.limits import MAX_SECONDS
from wormway.spec.parameters import Parameter, Value
from wormway_analysis.errors import WormwayError
from wormway_analysis.snapshot.parts import FRAMES


class Finishes:
    def __init__(
        self,
        session: Session,
        players: Players,
        builder: Builder,
        crew: Crew,
        subscribers: Subscribers,
        announcer: Announcer,
    ) -> None:
        self._session, self._players, self._builder, self._crew = session, players, builder, crew
        self._subscribers, self._announcer = subscribers, announcer
        self._serials = itertools.count(1)
        self._wanted: dict[int, Request] = {}  # the latest of each player, unless it is called off
        self._running: dict[int, Request] = {}  # those that have begun, and not yet ended
        session.on_change.append(self._on_change)
        players.on_seek.append(self._call_off)

    def on_finish(self, request: Request) -> Future[None]:
        seconds = None
        if request.arguments:
            seconds = values.number("finish", request.arguments[0], 0, MAX_SECONDS, "s")
        asked_at = max(request.at, self._session.core.now)
        self._wanted[request.player] = request
        return self._crew.do(request.player, lambda: self._begin(request, seconds, asked_at))

    def hear(self, events: NDArray[np.void]) -> None:
        """A player that has been taken back since it reached the end plays on."""
        session = self._session
        for player, serial in events[events["kind"] == FINISHED][["player", "first"]].tolist():
            with session.lock:
                if self._serial_of(player) != serial or session.is_taken_back(player):
                    continue
                self._running.pop(player, None)
                session.set(player, PLAY, 0)
            self._subscribers.tell(name_of(player, "finished"), [])
        for player, request in list(self._running.items()):
            if not session.is_finishing(player) or session.get(player, PLAY.name) == 0:
                del self._running[player]
                self._tell_of_calling_off(request)

    def _serial_of(self, player: int) -> float | None:
        built = self._session.built.get(player)
        return built.strip.mode_state.deadline.serial if built and built.is_finishing else None

    def _begin(self, request: Request, seconds: float | None, asked_at: int) -> None:
        session, player = self._session, request.player
        recording = self._players.loaded(player)
        if session.get(player, CAPTURE.name) == 1 and not request.caller.is_a_log:
            raise WormwayError("a capture has no ending yet; set capture to 0 first")
        if session.held_for(player):  # or else building those could call it off
            self._players.settler.settle(player)
        self._crew.complete(recording.snapshot, FRAMES)
        self._crew.compile(FINISH_KERNELS)
        ending = Ending(recording, session.plan(player).curation)
        least = ending.least_seconds(SPEED.native(session.get(player, SPEED.name)))
        if seconds is not None and seconds < least and not request.caller.is_a_log:
            raise WormwayError(f"the ending takes {least:g} s; allow that long, or set play to 0")
        ways = ending.ways()
        if seconds is not None and not self._crew.works_in_place:  # building has used some up
            late = max(session.core.now - asked_at, 0) / session.sample_rate
            seconds = max(math.floor((seconds - late) * 1000) / 1000, least)
        deadline = new_deadline(seconds, session.sample_rate, next(self._serials))
        lines = [(name_of(player, "finish"), [] if seconds is None else [seconds])]
        if self._wanted.get(player) is request:
            self._builder.finish(
                player, recording, ending.finish(ways, deadline), request.at, lines
            )
            self._running[player] = request
        elif player not in self._wanted:  # a later finish only replaces it
            self._tell_of_calling_off(request)

    def _tell_of_calling_off(self, request: Request) -> None:
        if not request.caller.is_a_log:
            text = f"A later message has called off the finish of player {request.player + 1}."
            self._announcer.say(text, request.caller)

    def _on_change(self, player: int | None, parameter: Parameter, value: Value, cue: Cue) -> None:
        if player is not None and (parameter.name == MODE.name or (parameter is PLAY and value)):
            self._call_off(player, cue.at)

    def _call_off(self, player: int, at: int) -> None:
        """What would take a player back from a finish also ends one that is still being built."""
        if (wanted := self._wanted.get(player)) and (at == NOW or at > wanted.at):
            self._wanted.pop(player, None)
