"""Going from the present state to a preset. Numbers glide, and the rest changes half way."""

import functools
from collections.abc import Mapping
from pathlib import Path

from wormway.control.callers import Request
from wormway.control.changes import Stamp
from wormway.control.core import Key
from wormway.control.host import Host
from wormway.control.loop import Task
from wormway.control.observer import Observer
from wormway.control.quantize import set_in_time
from wormway.features.capture.captures import Captures
from wormway.features.presets.loader import Ready
from wormway.features.presets.saving import Saver
from wormway.namespace.addresses import name_of
from wormway.rt.commands import NOW
from wormway.spec.common import BPM, CAPTURE, CLOCK_SOURCE, GAIN, MUTE_DB, OF_THE_SETUP
from wormway.spec.limits import MAX_PLAYERS
from wormway.spec.parameters import Parameter, Ranged, Value

_SOURCE = None, CLOCK_SOURCE.name
_LEAVING_SECONDS = 0.25  # a player keeps its parameters until it has faded out


class PresetTransitions(Observer):
    def __init__(self, host: Host) -> None:
        self._host, self._state, self._players = host, host.state, host.players
        self._captures, self._scheduler = host.feature(Captures), host.scheduler
        self._files = host.feature(Saver).files
        host.observers.append(self)
        self._latest: Request | None = None  # it ends every transition before it
        self._waiting: dict[Key, Value] = {}  # for their moment; any other change of one wins
        self._began = 0

    def begin(
        self, goal: Ready, seconds: float, request: Request, after: Ready | None = None
    ) -> list[Task[None]]:
        """`after` has just been begun, for the same sample. Returns the swaps that start now."""
        state, wanted = self._state, goal.preset
        named = sorted({*state.touched, *wanted.values}, key=str)
        kept = {(None, each.name) for each in OF_THE_SETUP} - wanted.values.keys()
        if wanted.values.get(_SOURCE, state.get(*_SOURCE)) != CLOCK_SOURCE.default:
            kept.add((None, BPM.name))  # the leader's
        keys = [k for k in named if k[1] in state.table.parameters_of(k[0]) and k not in kept]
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
        if request is self._latest:
            self._host.dispatcher.reporting(request, lambda: self._switch(owner, goal, request, at))

    def _switch(
        self, owner: int | None, goal: Ready, request: Request, at: int
    ) -> list[Task[None]]:
        state = self._state
        if owner is not None and state.recording(owner) and not _sounds(goal, owner):
            gone = max(at, state.core.now) + round(_LEAVING_SECONDS * state.sample_rate)
            self._scheduler.at_sample(gone, functools.partial(self._set_the_rest, owner, request))
            return [self._players.unload(owner, at)]
        self._set_the_rest(owner, request, at)
        if owner is None or not _sounds(goal, owner):
            return []
        return [self._players.lanes[owner].add(self._swap(owner, goal, at))]

    def _set_the_rest(self, owner: int | None, request: Request, at: int) -> None:
        state = self._state
        if request is not self._latest:
            return
        for key, value in self._take(owner).items():
            parameter = self._parameter(key)
            if not (parameter.rebuilds or parameter.is_of_the_host) or state.get(*key) != value:
                if parameter is CAPTURE and owner is not None and not value:
                    text = f"The preset has ended the capture of player {owner + 1}."
                    self._host.subscribers.announce(text)
                at_once = 0 if self._can_glide(key) else None
                set_in_time(state, request, owner, parameter, value, at_once, at)

    async def _swap(self, player: int, goal: Ready, at: int) -> None:
        players, in_worker = self._players, self._host.loop.in_worker
        base, part = goal.recordings[player], goal.preset.part(player)
        playing, has_base = self._state.recording(player), self._captures.prepared(player) is base
        if part.source is None and playing and not part.capture:
            return
        file = Path(part.capture) if part.capture else None
        if file and playing and has_base and self._files.holds(file, playing.snapshot):
            return
        if base and playing is not base:
            await players.replace(player, base, at, [players.full_load_line(player, base)])
            self._host.subscribers.tell(name_of(player, "load"), base.names)
        elif playing and not base:
            await players.replace(player, None, at, [(name_of(player, "unload"), ())])
        if file:
            await self._captures.add_file(player, str(file), at)
            await in_worker(self._files.note, file, players.loaded(player).snapshot)

    def _take(self, owner: int | None) -> dict[Key, Value]:
        return {key: self._waiting.pop(key) for key in list(self._waiting) if key[0] == owner}

    def _parameter(self, key: Key) -> Parameter:
        return self._state.table.parameters_of(key[0])[key[1]]

    def _can_glide(self, key: Key) -> bool:
        return key in self._state.controls and isinstance(self._parameter(key), Ranged)

    def changed(self, player: int | None, parameter: Parameter, value: Value, stamp: Stamp) -> None:
        is_since = stamp.at == NOW or stamp.at > self._began
        if self._waiting and is_since and stamp.origin is not self._latest:
            self._waiting.pop((player, parameter.name), None)


def _sounds(ready: Ready, player: int) -> bool:
    return bool(ready.recordings[player] or ready.preset.part(player).capture)
