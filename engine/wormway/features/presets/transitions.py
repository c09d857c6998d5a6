"""Going from the present state to a preset. Numbers glide, and the rest changes half way."""

import functools
from collections.abc import Mapping
from concurrent.futures import Future
from pathlib import Path

from wormway.control.callers import Request
from wormway.control.changes import Stamp
from wormway.control.core import Key
from wormway.control.players import Players
from wormway.control.quantize import set_in_time
from wormway.control.scheduler import Scheduler
from wormway.control.state import EngineState
from wormway.features.capture.captures import Captures
from wormway.features.presets.loader import Ready
from wormway.features.presets.saving import Saver
from wormway.rt.commands import NOW
from wormway.spec.common import CAPTURE, GAIN, MUTE_DB
from wormway.spec.limits import MAX_PLAYERS
from wormway.spec.parameters import Parameter, Ranged, Value
from wormway.workers.jobs import Jobs
from wormway_analysis.base.errors import WormwayError

_LEAVING_SECONDS = 0.25  # a player keeps its parameters until it has faded out


class PresetTransitions:
    def __init__(
        self,
        state: EngineState,
        players: Players,
        captures: Captures,
        saver: Saver,
        jobs: Jobs,
        scheduler: Scheduler,
    ) -> None:
        self._state, self._players, self._captures = state, players, captures
        self._saver, self._jobs, self._scheduler = saver, jobs, scheduler
        self._latest: Request | None = None  # it ends every passage before it
        self._waiting: dict[Key, Value] = {}  # for their moment; any other change of one wins
        self._began = 0
        state.on_change.append(self._on_change)

    def begin(
        self, goal: Ready, seconds: float, request: Request, after: Ready | None = None
    ) -> list[Future[None]]:
        """`after` has just been begun, for the same sample. Returns the swaps that start now."""
        state, wanted = self._state, goal.preset
        with state.lock:
            named = sorted({*state.touched, *wanted.values}, key=str)
            keys = [key for key in named if key[1] in state.table.parameters_of(key[0])]
            self._latest, self._began = request, max(request.at, state.core.now)
            self._waiting = {key: wanted.value(key) for key in keys}
        origins = {key: state.get(*key) for key in keys}
        if after:  # a timed change is not yet what `get` tells of
            origins = {key: after.preset.value(key) for key in keys}
        swaps = []
        for owner in (*range(MAX_PLAYERS), None):
            comes, goes = self._comes_and_goes(owner, goal, after)
            if seconds and not goes and not comes:
                self._glide(owner, origins, seconds, request)
            if seconds and goes:
                state.set(owner, GAIN, MUTE_DB, seconds, Stamp(request.at, request))
                self._waiting.setdefault((owner, GAIN.name), GAIN.default)
            if seconds and comes:
                gain = self._waiting.pop((owner, GAIN.name), GAIN.default)
                state.set(owner, GAIN, MUTE_DB, 0, Stamp(request.at, request))
                state.set(owner, GAIN, gain, seconds, Stamp(request.at, request))
            if comes or not seconds:
                swaps += self._switch(owner, goal, request, request.at)
            else:
                at = self._began + round(seconds * state.sample_rate * (1 if goes else 0.5))
                self._scheduler.at_sample(at, functools.partial(self._later, owner, goal, request))
        return swaps

    def _comes_and_goes(
        self, owner: int | None, goal: Ready, after: Ready | None
    ) -> tuple[bool, bool]:
        if owner is None:
            return False, False
        did = _sounds(after, owner) if after else self._state.recording(owner) is not None
        return _sounds(goal, owner) and not did, did and not _sounds(goal, owner)

    def _glide(
        self, owner: int | None, origins: Mapping[Key, Value], seconds: float, request: Request
    ) -> None:
        for key, value in self._take(owner).items():
            are_numbers = isinstance(value, int | float) and isinstance(origins[key], int | float)
            if are_numbers and self._can_glide(key):
                self._state.set(
                    owner, self._parameter(key), value, seconds, Stamp(request.at, request)
                )
            else:
                self._waiting[key] = value

    def _later(self, owner: int | None, goal: Ready, request: Request, at: int) -> None:
        def report(swap: Future[None]) -> None:
            if not swap.cancelled() and (error := swap.exception()):
                request.caller.refuse(request.address, error)

        try:
            for swap in self._switch(owner, goal, request, at) if request is self._latest else ():
                swap.add_done_callback(report)
        except WormwayError as error:
            request.caller.refuse(request.address, error)

    def _switch(
        self, owner: int | None, goal: Ready, request: Request, at: int
    ) -> list[Future[None]]:
        state = self._state
        if owner is not None and state.recording(owner) and not _sounds(goal, owner):
            gone = max(at, state.core.now) + round(_LEAVING_SECONDS * state.sample_rate)
            self._scheduler.at_sample(gone, functools.partial(self._set_the_rest, owner, request))
            return [self._players.unload(owner, at)]
        self._set_the_rest(owner, request, at)
        if owner is None or not _sounds(goal, owner):
            return []
        return [self._jobs.do(owner, functools.partial(self._swap, owner, goal, at))]

    def _set_the_rest(self, owner: int | None, request: Request, at: int) -> None:
        state = self._state
        if request is not self._latest:
            return
        for key, value in self._take(owner).items():
            parameter = self._parameter(key)
            if not (parameter.rebuilds or parameter.is_of_the_host) or state.get(*key) != value:
                if parameter is CAPTURE and owner is not None and not value:
                    self._captures.say(f"The preset has ended the capture of player {owner + 1}.")
                at_once = 0 if self._can_glide(key) else None
                set_in_time(state, request, owner, parameter, value, at_once, at)

    def _swap(self, player: int, goal: Ready, at: int) -> None:
        base, part = goal.recordings[player], goal.preset.part(player)
        playing, has_base = self._state.recording(player), self._captures.prepared(player) is base
        if part.source is None and playing and not part.capture:
            return
        file = Path(part.capture) if part.capture else None
        if file and playing and has_base and self._saver.holds(file, playing.snapshot):
            return
        if base and playing is not base:
            self._players.put(player, base, at)
        elif playing and not base:
            self._players.empty(player, at)
        if file:
            self._captures.add_file(player, str(file), at)
            self._saver.note(file, self._players.loaded(player).snapshot)

    def _take(self, owner: int | None) -> dict[Key, Value]:
        with self._state.lock:
            return {key: self._waiting.pop(key) for key in list(self._waiting) if key[0] == owner}

    def _parameter(self, key: Key) -> Parameter:
        return self._state.table.parameters_of(key[0])[key[1]]

    def _can_glide(self, key: Key) -> bool:
        return key in self._state.controls and isinstance(self._parameter(key), Ranged)

    def _on_change(
        self, player: int | None, parameter: Parameter, _value: Value, stamp: Stamp
    ) -> None:
        is_since = stamp.at == NOW or stamp.at > self._began
        if self._waiting and is_since and stamp.origin is not self._latest:
            with self._state.lock:
                self._waiting.pop((player, parameter.name), None)


def _sounds(ready: Ready, player: int) -> bool:
    return bool(ready.recordings[player] or ready.preset.part(player).capture)
