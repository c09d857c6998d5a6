"""`finish`: sending a player to its source's ending, and pausing it there."""

import itertools
import math
from concurrent.futures import Future

import numpy as np
from numpy.typing import NDArray

from wormway.control.announcer import Announcer
from wormway.control.builds import Builder
from wormway.control.callers import Request
from wormway.control.changes import Stamp
from wormway.control.players import Players
from wormway.control.state import EngineState
from wormway.control.subscribers import Subscribers
from wormway.control.synths import FINISH_KERNELS
from wormway.features.finish.ending import Ending, new_deadline
from wormway.modes.common.events import FINISHED
from wormway.modes.registry import MODE
from wormway.namespace.addresses import name_of
from wormway.rt.commands import NOW
from wormway.spec import values
from wormway.spec.common import CAPTURE, PLAY, SPEED
from wormway.spec.limits import MAX_SECONDS
from wormway.spec.parameters import Parameter, Value
from wormway.workers.jobs import Jobs
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.parts import FRAMES


class Finishes:
    def __init__(
        self,
        state: EngineState,
        players: Players,
        builder: Builder,
        jobs: Jobs,
        subscribers: Subscribers,
        announcer: Announcer,
    ) -> None:
        self._state, self._players, self._builder, self._jobs = state, players, builder, jobs
        self._subscribers, self._announcer = subscribers, announcer
        self._serials = itertools.count(1)
        self._wanted: dict[int, Request] = {}  # the latest of each player, unless it is called off
        self._running: dict[int, Request] = {}  # those that have begun, and not yet ended
        state.on_change.append(self._on_change)
        players.on_seek.append(self._call_off)

    def on_finish(self, request: Request) -> Future[None]:
        seconds = None
        if request.arguments:
            seconds = values.number("finish", request.arguments[0], 0, MAX_SECONDS, "s")
        asked_at = max(request.at, self._state.core.now)
        self._wanted[request.player] = request
        return self._jobs.do(request.player, lambda: self._begin(request, seconds, asked_at))

    def hear(self, events: NDArray[np.void]) -> None:
        """A player that has been taken back since it reached the end plays on."""
        state = self._state
        for player, serial in events[events["kind"] == FINISHED][["player", "first"]].tolist():
            with state.lock:
                if self._serial_of(player) != serial or state.is_taken_back(player):
                    continue
                self._running.pop(player, None)
                state.set(player, PLAY, 0)
            self._subscribers.tell(name_of(player, "finished"), [])
        for player, request in list(self._running.items()):
            if not state.is_finishing(player) or state.get(player, PLAY.name) == 0:
                del self._running[player]
                self._tell_of_calling_off(request)

    def _serial_of(self, player: int) -> float | None:
        built = self._state.built.get(player)
        return built.synth.mode_state.deadline.serial if built and built.is_finishing else None

    def _begin(self, request: Request, seconds: float | None, asked_at: int) -> None:
        state, player = self._state, request.player
        recording = self._players.loaded(player)
        if state.get(player, CAPTURE.name) == 1 and not request.caller.is_a_log:
            raise WormwayError("a capture has no ending yet; set capture to 0 first")
        if state.pending_for(player):  # or else building those could call it off
            self._players.settler.settle(player)
        self._jobs.complete(recording.snapshot, FRAMES)
        self._jobs.compile(FINISH_KERNELS)
        ending = Ending(recording, state.plan(player).curation)
        least = ending.least_seconds(SPEED.native(state.get(player, SPEED.name)))
        if seconds is not None and seconds < least and not request.caller.is_a_log:
            raise WormwayError(f"the ending takes {least:g} s; allow that long, or set play to 0")
        ways = ending.ways()
        if seconds is not None and not self._jobs.works_in_place:  # building has used some up
            late = max(state.core.now - asked_at, 0) / state.sample_rate
            seconds = max(math.floor((seconds - late) * 1000) / 1000, least)
        deadline = new_deadline(seconds, state.sample_rate, next(self._serials))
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

    def _on_change(
        self, player: int | None, parameter: Parameter, value: Value, stamp: Stamp
    ) -> None:
        if player is not None and (parameter.name == MODE.name or (parameter is PLAY and value)):
            self._call_off(player, stamp.at)

    def _call_off(self, player: int, at: int) -> None:
        """What would take a player back from a finish also ends one that is still being built."""
        if (wanted := self._wanted.get(player)) and (at == NOW or at > wanted.at):
            self._wanted.pop(player, None)
