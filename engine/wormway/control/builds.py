"""Keeping each player's synth in line with its source and its parameters.

A player has one build at a time. Its request is frozen when its turn comes, and is sent with the
changes that were pending then; later ones wait for the next. A request that first needs analysing,
compiling or testing gives up its turn, and is made afresh afterwards.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from wormway.control.build_request import BuildRequest, Built, Override, build
from wormway.control.callers import requests_in
from wormway.control.changes import PendingChange
from wormway.control.command_queue import AudioCommand, Line
from wormway.control.compiling import KernelCompiler
from wormway.control.loop import Lane
from wormway.control.state import EngineState
from wormway.control.subscribers import Subscribers
from wormway.control.synths import Plan, SynthContext
from wormway.control.targets import Targets
from wormway.dsp.mixer import reroute
from wormway.dsp.rng import new_rng
from wormway.namespace.addresses import name_of
from wormway.rt.commands import DISMISS, MARK, NOW, SWAP
from wormway.sources.prepared import PreparedSource
from wormway.spec.common import OF_A_RECORDING, PLAY
from wormway.spec.limits import MAX_PLAYERS
from wormway.spec.parameters import as_arguments
from wormway.workers.jobs import Jobs


@dataclass(frozen=True)
class Swap:
    """What a build is to bring besides the player's pending changes."""

    source: PreparedSource | None = None
    at: int = NOW
    lines: Sequence[Line] = ()  # for the log
    has_grown: bool = False  # `source` is the one that plays, with more of a capture
    along: Sequence[AudioCommand] = ()  # to be obeyed at the same sample
    override: Override | None = None
    is_wanted: Callable[[], bool] | None = None  # asked once more when it has been built


_CHANGES_ALONE = Swap()


class BuildCoordinator:
    def __init__(
        self,
        state: EngineState,
        jobs: Jobs,
        compiler: KernelCompiler,
        subscribers: Subscribers,
        seed: int,
    ) -> None:
        self._state, self._loop, self._jobs, self._seed = state, state.loop, jobs, seed
        self._compiler, self._subscribers, self._targets = compiler, subscribers, Targets(state)
        self._turns = [Lane(state.loop) for _ in range(MAX_PLAYERS)]

    async def settle(self, player: int, swap: Swap = _CHANGES_ALONE) -> None:
        """Give a player a new synth, if the swap or its parameters call for one."""
        while request := await self._turns[player].add(self._take_turn(player, swap)):
            await self._prepare(player, request)

    async def empty(self, player: int, at: int, lines: Sequence[Line]) -> None:
        """Leave a player with no source."""

        async def dismiss() -> None:
            if built := self._state.built.pop(player, None):
                command = AudioCommand(
                    DISMISS, time=at, payload={"synth": built.synth}, lines=lines
                )
                self._state.send_pending(player, [], command)

        await self._turns[player].add(dismiss())

    def mark(self, player: int, at: int, lines: Sequence[Line]) -> None:
        """Give a place in the log to what changed no synth, but bears on the next."""
        self._state.send_pending(player, [], AudioCommand(MARK, time=at, lines=lines))

    async def rehearse(self, player: int, plan: Plan, recording: PreparedSource) -> None:
        """Raise if that synth can't be built. Nothing is sent."""
        await self._prepare(player, self._request(player, plan, recording))
        await self._loop.in_worker(build, self._request(player, plan, recording))

    def is_quick(self, player: int) -> bool:
        """Whether its pending changes need only a brief build, from the source that it has."""
        state, plan = self._state, self._state.plan(player)
        if (old := state.built.get(player)) is None:
            return state.recording(player) is None
        return (
            (old.plan.curation, old.plan.stems) == (plan.curation, plan.stems)
            and (state.is_taken_back(player) or not old.override)
            and self._is_ready(player, self._request(player, plan, old.recording))
        )

    async def _take_turn(self, player: int, swap: Swap) -> BuildRequest | None:
        """Returns a request that has to be prepared before another try."""
        state = self._state
        pending, request = state.pending_for(player), self._request_for(player, swap)
        if request is None:
            mark = AudioCommand(MARK, time=swap.at, lines=swap.lines)
            state.send_pending(player, pending, mark, along=swap.along)
            state.sharing_source.discard(player)
            return None
        if not self._is_ready(player, request):
            return request
        built = await self._loop.in_worker(build, request)
        if swap.source is None and state.recording(player) is not request.recording:
            return request  # it shares the first player's source, and that has changed
        if swap.is_wanted is None or swap.is_wanted():
            self._send(player, built, request, pending, swap)
        return None

    def _request_for(self, player: int, swap: Swap) -> BuildRequest | None:
        """None if what plays can play on."""
        state, override = self._state, swap.override
        old, plan = state.built.get(player), state.plan(player)
        if (recording := swap.source or state.recording(player)) is None:
            return None
        if old and old.recording is recording and not override:
            if old.override and not (swap.along or swap.lines or state.is_taken_back(player)):
                # It is made again under new curation. Other changes wait for its end.
                if plan.source_choices == old.plan.choices or state.get(player, PLAY.name) == 0:
                    return None
                override = old.override
            elif old.plan == plan:
                return None
        return self._request(player, plan, recording, swap.has_grown, override)

    def _request(
        self,
        player: int,
        plan: Plan,
        recording: PreparedSource,
        has_grown: bool = False,
        override: Override | None = None,
    ) -> BuildRequest:
        state = self._state
        context = SynthContext(
            player,
            state.controls.of_player(player),
            state.routing(player, recording, plan),
            new_rng(self._seed, player, 1),
            state.events,
            state.sent_notes,
            state.core.slots[player].keyboard,
            state.core.clock,
            self._targets.get(player, plan.target),
        )
        return BuildRequest(plan, recording, context, state.built.get(player), has_grown, override)

    def _is_ready(self, player: int, request: BuildRequest) -> bool:
        """A capture can't wait for a test of each piece. An override's maker has prepared it."""
        plan, snapshot = request.plan, request.recording.snapshot
        checks = () if request.has_grown else self._state.observers
        return request.override is not None or (
            plan.needs <= snapshot.parts
            and self._compiler.has(plan.kernels(resumes=request.predecessor is not None))
            and self._targets.has(player, plan.target)
            and all(each.is_ready(plan.mode, snapshot) for each in checks)
        )

    async def _prepare(self, player: int, request: BuildRequest) -> None:
        plan, snapshot = request.plan, request.recording.snapshot
        kernels = plan.kernels(resumes=request.predecessor is not None)
        await self._targets.read(player, plan.target)
        await self._compiler.compile(
            kernels,
            lambda: self._subscribers.announce_compiling(
                f"{plan.mode.name} for player {player + 1}",
                requests_in(self._state.pending_for(player)),
            ),
        )
        await self._loop.in_worker(self._jobs.complete, snapshot, plan.needs)
        for each in () if request.has_grown else self._state.observers:
            await each.get_ready(plan.mode, snapshot)

    def _send(
        self,
        player: int,
        built: Built,
        request: BuildRequest,
        pending: Sequence[PendingChange],
        swap: Swap,
    ) -> None:
        state, lines = self._state, swap.lines
        if lines and not request.is_same_source:
            lines = [*lines, *_lists_after_a_load(player, request.plan, pending)]
        routing = state.routing(player, built.recording, built.plan)  # it may have changed
        reroute(built.synth.mixer, routing)
        built.synth.player.reports_seams = state.reports_seams
        state.commands.hold(built.synth)
        for each in state.observers:
            each.before_swap(player, built.recording)
        begins_sharing = not (request.old or swap.source)
        sharing = [(name_of(player, PLAY.name), [1])] * begins_sharing  # it may be paused since
        payload = {"synth": built.synth}
        command = AudioCommand(SWAP, player, time=swap.at, payload=payload, lines=lines)
        state.send_pending(player, pending, command, sharing, swap.along)
        state.built[player] = built
        state.sharing_source.discard(player)


def _lists_after_a_load(player: int, plan: Plan, pending: Sequence[PendingChange]) -> list[Line]:
    """A load clears them, so a log must give them after it, and not before."""
    changed = [each for each in pending if each.parameter in OF_A_RECORDING]
    for each in changed:
        each.command.lines = ()
    return [
        (name_of(player, p.name), as_arguments(plan.choices[p.name]))
        for p in OF_A_RECORDING
        if plan.choices[p.name] != p.default or any(each.parameter is p for each in changed)
    ]
