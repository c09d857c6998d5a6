"""A loop's takes and layers, which `capture/undo` takes back one by one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from wormway.control.builds import Swap
from wormway.control.host import Host
from wormway.control.loop import Task
from wormway.control.observer import Observer
from wormway.features.capture.captures import Captures
from wormway.features.capture.history import MOST_BYTES, copied, with_audio
from wormway.features.capture.overdub import JOINT_SECONDS, laid_over
from wormway.namespace.addresses import name_of
from wormway.sources.prepared import PreparedSource
from wormway.spec.limits import MAX_PLAYERS
from wormway.spec.parameters import Parameter, Value
from wormway_analysis.base.errors import WormwayError

Change = tuple[Parameter, Value, Value]  # from one value to another

_MOST_STEPS = 32
_MOST_OWED_SECONDS = 0.1  # by one piece to the next; any more, and the loop itself has jumped


@dataclass(frozen=True)
class _Step:
    playing: PreparedSource | None
    prepared: PreparedSource | None  # what the player would play without its capture
    changes: Sequence[Change] = ()  # that were made for the take

    @property
    def size(self) -> int:
        return self.playing.source.audio.nbytes if self.playing else 0


class Layers(Observer):
    """Each change is a job in the player's lane, with a line in the log."""

    def __init__(self, host: Host) -> None:
        self._host, self._state, self._lanes = host, host.state, host.players.lanes
        self._captures = host.feature(Captures)
        self._steps: list[list[_Step]] = [[] for _ in range(MAX_PLAYERS)]
        self._ends: dict[int, tuple[int, int]] = {}  # of the last piece: in the input, and the loop
        host.observers.append(self)

    def has_loop(self, player: int) -> bool:
        """Whether it plays a capture of whole beats."""
        playing = self._state.recording(player)
        is_timed = (
            playing is not None and bool(playing.snapshot.settings.bpm) and not playing.source.fixed
        )
        return is_timed and self._captures.holds_sound(player)

    def clear(self, player: int, at: int, changes: Sequence[Change] = ()) -> Task[None]:
        self._host.loop.detach(self._lanes[player].add(self._remember(player, changes)))
        return self._captures.clear(player, at)

    def mix(
        self, player: int, first: int, end: int, place: float, until: float, at: int
    ) -> Task[None]:
        """Lay that stretch of the input over the loop, between two of its seconds."""
        rate = self._state.sample_rate
        piece = self._captures.read(player, first - round(JOINT_SECONDS * rate), end)

        async def job() -> None:
            if not self.has_loop(player):
                raise WormwayError(f"player {player + 1} has no loop to lay the input over")
            playing, start = self._host.players.loaded(player), round(place * rate)
            audio, (last, goes_on) = playing.source.audio, self._ends.get(player, (-1, 0))
            if last == first:  # whole laps apart at most, and whatever the last piece fell short by
                lap = audio.shape[1]
                owed = (goes_on - start + lap // 2) % lap - lap // 2
                start += owed * (abs(owed) < _MOST_OWED_SECONDS * rate)
            else:
                await self._remember(player)
            arguments = (
                audio,
                playing.snapshot.layout,
                piece,
                start,
                round(until * rate) - start,
                rate,
            )
            audio, goes_on = await self._host.loop.in_worker(laid_over, *arguments)
            mixed = await self._host.loop.in_worker(with_audio, playing, audio)
            lines = [(name_of(player, "capture/mix"), (first / rate, end / rate, place, until))]
            await self._captures.revise(player, mixed, at, lines)
            self._ends[player] = end, goes_on

        return self._lanes[player].add(job())

    def undo(self, player: int, at: int) -> Task[None]:
        async def job() -> None:
            if not (steps := self._steps[player]):
                raise WormwayError(f"player {player + 1} has no take to undo")
            step, lines = steps[-1], [(name_of(player, "capture/undo"), ())]
            if step.playing is None:
                await self._host.builds.empty(player, at, lines)
            else:  # as another source, so that the two are crossfaded
                step = replace(step, playing=replace(step.playing))
                await self._host.builds.settle(player, Swap(step.playing, at, lines))
            is_capture = steps.pop().playing is not step.prepared
            self._captures.adopt(player, step.playing if is_capture else None, step.prepared)
            self._ends.pop(player, None)
            for parameter, before, value in step.changes:
                if self._state.get(player, parameter.name) == value:
                    self._state.set(player, parameter, before)

        return self._lanes[player].add(job())

    async def after_load(self, player: int) -> None:
        self._steps[player].clear()
        self._ends.pop(player, None)

    async def _remember(self, player: int, changes: Sequence[Change] = ()) -> None:
        """It goes by sizes alone, so that a log's replay keeps the same ones."""
        built, prepared = self._state.built.get(player), self._captures.prepared(player)
        step = _Step(built.recording if built else None, prepared if built else None, changes)
        if step.playing and self._captures.holds_sound(player):
            step = replace(step, playing=await self._host.loop.in_worker(copied, step.playing))
        (steps := self._steps[player]).append(step)
        while steps[1:] and (len(steps) > _MOST_STEPS or sum(s.size for s in steps) > MOST_BYTES):
            del steps[0]
