"""`finish`: sending a player to its source's ending, and pausing it there."""

import itertools
import math

from wormway.control.builds import Swap
from wormway.control.callers import Request
from wormway.control.changes import Stamp
from wormway.control.feature import Feature, command
from wormway.control.host import Host
from wormway.control.loop import Task
from wormway.control.observer import EventArray
from wormway.dsp.matching import best_landing, mismatch
from wormway.dsp.seams import spares_attacks
from wormway.dsp.stretch import sound_taps
from wormway.features.finish import in_bars, one_jump
from wormway.features.finish.course import resume
from wormway.features.finish.ending import Ending, new_deadline, step_for
from wormway.modes.common.contract import Mode
from wormway.modes.common.curation import Curation
from wormway.modes.common.events import FINISHED
from wormway.modes.registry import MODE
from wormway.namespace.addresses import name_of
from wormway.rt.commands import NOW
from wormway.rt.handover import go_on, is_escaping
from wormway.spec import values
from wormway.spec.common import CAPTURE, PLAY, SPEED
from wormway.spec.limits import MAX_SECONDS
from wormway.spec.parameters import Parameter, Value
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.parts import FRAMES

# The host auditions seams with the last three.
_KERNELS = resume, sound_taps, is_escaping, go_on, best_landing, mismatch, spares_attacks


class FinishFeature(Feature):
    kernels = in_bars.step, one_jump.step, *_KERNELS

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self._serials = itertools.count(1)
        self._wanted: dict[int, Request] = {}  # the latest of each player, unless it is called off
        self._running: dict[int, Request] = {}  # those that have begun, and not yet ended

    @command("finish [SECONDS]", is_of_players=True, is_exact=True)
    def finish(self, request: Request) -> Task[None]:
        """Goes to the real ending, to end at that time, and pauses."""
        seconds = None
        if request.arguments:
            seconds = values.number("finish", request.arguments[0], 0, MAX_SECONDS, "s")
        asked_at, self._wanted[request.player] = max(request.at, self.state.core.now), request
        return self.host.players.lanes[request.player].add(self._begin(request, seconds, asked_at))

    def hear(self, events: EventArray) -> None:
        """A player that has been taken back since it reached the end plays on."""
        state = self.state
        for player, serial in events[events["kind"] == FINISHED][["player", "first"]].tolist():
            if self._serial_of(player) == serial and not state.is_taken_back(player):
                self._running.pop(player, None)
                state.set(player, PLAY, 0)
                self.host.subscribers.tell(name_of(player, "finished"), [])
        for player, request in list(self._running.items()):
            if not state.is_overridden(player) or state.get(player, PLAY.name) == 0:
                del self._running[player]
                self._tell_of_calling_off(request)

    def changed(self, player: int | None, parameter: Parameter, value: Value, stamp: Stamp) -> None:
        if player is not None and (parameter.name == MODE.name or (parameter is PLAY and value)):
            self.before_seek(player, stamp.at)

    def before_seek(self, player: int, at: int) -> None:
        """What would take a player back from a finish also ends one that is still being built."""
        if (wanted := self._wanted.get(player)) and (at == NOW or at > wanted.at):
            del self._wanted[player]

    def seconds_left(self, player: int) -> float | None:
        """Until its deadline; or with none, as far as is known, since a jump may yet come."""
        state, built = self.state, self.state.built.get(player)
        finish = built.synth.mode_state if built else None
        if not (built and isinstance(finish, in_bars.BarFinish | one_jump.JumpFinish)):
            return None
        deadline = finish.course.deadline
        if deadline.is_over or deadline.sample < 0:
            return None
        if deadline.is_timed:
            return max(deadline.sample - state.core.now, 0) / state.sample_rate
        left = built.recording.snapshot.duration - state.core.slots[player].position
        return max(left, 0) / SPEED.native(state.get(player, SPEED.name))

    def _serial_of(self, player: int) -> float | None:
        finish = built.synth.mode_state if (built := self.state.built.get(player)) else None
        if isinstance(finish, in_bars.BarFinish | one_jump.JumpFinish):
            return finish.course.deadline.serial
        return None

    async def _begin(self, request: Request, seconds: float | None, asked_at: int) -> None:
        host, state, player = self.host, self.state, request.player
        if state.pending_for(player):  # or else building those could call it off
            await host.builds.settle(player)
        recording, planned = host.players.loaded(player), state.plan(player).curation
        if state.get(player, CAPTURE.name) == 1 and not request.caller.is_a_log:
            raise WormwayError("a capture has no ending yet; set capture to 0 first")
        await self.loop.in_worker(host.jobs.complete, recording.snapshot, FRAMES)
        await host.compiler.compile(
            (step_for(recording.source), *_KERNELS),
            lambda: host.subscribers.announce_compiling("finish", [request]),
        )
        ending = await self.loop.in_worker(Ending, recording, planned)
        least = ending.least_seconds(SPEED.native(state.get(player, SPEED.name)))
        if seconds is not None and seconds < least and not request.caller.is_a_log:
            raise WormwayError(f"the ending takes {least:g} s; allow that long, or set play to 0")
        plan = await self.loop.in_worker(ending.plan)
        if seconds is not None and host.is_live:  # building has used some up
            late = max(state.core.now - asked_at, 0) / state.sample_rate
            seconds = max(math.floor((seconds - late) * 1000) / 1000, least)
        deadline = new_deadline(seconds, state.sample_rate, next(self._serials))

        def override(voices: int, curation: Curation) -> Mode:
            if curation == planned:
                return ending.mode(plan, deadline, voices)
            other = Ending(recording, curation)
            return other.mode(other.plan(), deadline, voices)

        def is_wanted() -> bool:
            return self._wanted.get(player) is request

        lines = [(name_of(player, "finish"), [] if seconds is None else [seconds])]
        swap = Swap(at=request.at, lines=lines, override=override, is_wanted=is_wanted)
        await host.builds.settle(player, swap)
        if is_wanted():
            self._running[player] = request
        elif player not in self._wanted:  # a later finish only replaces it
            self._tell_of_calling_off(request)

    def _tell_of_calling_off(self, request: Request) -> None:
        if not request.caller.is_a_log:
            why = "" if self.state.get(request.player, PLAY.name) else ", since it is paused"
            text = f"The finish of player {request.player + 1} is called off{why}."
            self.host.subscribers.announce(text, request.caller)
