"""Building synths and effects aside, and sending each with the changes that waited for it."""

import threading
from collections.abc import Callable, Sequence

import numpy as np

from wormway.control.changes import PendingChange
from wormway.control.command_queue import AudioCommand, Line
from wormway.control.state import Built, EngineState
from wormway.control.synths import Plan, SynthContext, build_synth
from wormway.dsp.feeds import Feed
from wormway.dsp.mixer import reroute
from wormway.dsp.rng import new_rng
from wormway.effects.registry import EFFECTS
from wormway.effects.stage import Stage, new_stage
from wormway.features.finish.ending import Ending
from wormway.features.finish.mode import FinishState, finishing
from wormway.namespace.addresses import name_of
from wormway.namespace.table import EFFECT_SWITCHES, on_bus
from wormway.rt.commands import DISMISS, INSERT, MARK, NOW, SWAP
from wormway.rt.synth import Synth
from wormway.sources.patches import patched
from wormway.sources.prepared import PreparedSource, polarity_of
from wormway.spec.common import KEY, OF_A_RECORDING, PLAY
from wormway.spec.limits import MAX_PLAYERS
from wormway.spec.parameters import Sound, Value, as_arguments
from wormway_analysis.audio.resample import resample
from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.errors import WormwayError

MOST_PAST_SOURCES = 256


class Builder:
    def __init__(self, state: EngineState, seed: int) -> None:
        self._state, self._seed = state, seed
        self.before_swap: list[Callable[[int], None]] = []  # under the state's lock
        self.stages: list[Stage] = []  # each stays in its place, so none is ever freed
        self._locks = [threading.RLock() for _ in range(MAX_PLAYERS)]
        self._targets: dict[int, tuple[str, Float32s]] = {}  # the file that each player last read

    def settle(
        self,
        player: int,
        recording: PreparedSource | None = None,
        *,
        at: int = NOW,
        lines: Sequence[Line] = (),
        has_grown: bool = False,
        along: Sequence[AudioCommand] = (),  # to be obeyed at the same sample
    ) -> None:
        """Give a player a new synth, if a new `recording` or its parameters call for one.

        A recording that `has_grown` from the one that plays takes over from it unheard, and so
        does the same one with other curation.
        """
        state = self._state
        with self._locks[player]:
            with state.lock:
                old, plan = state.built.get(player), state.plan(player)
                pending, is_borrowed = state.pending_for(player), not (old or recording)
                recording = recording or state.recording(player)
                may_finish = not (along or lines or state.is_taken_back(player))
            if old and old.is_finishing and old.recording is recording and may_finish:
                self._plan_again(player, old, plan, pending, at)
                return
            if recording is None or (old and old.recording is recording and old.plan == plan):
                self._send(player, pending, AudioCommand(MARK, time=at, lines=lines), along=along)
                state.sharing_source.discard(player)
                return
            is_kin = old and (has_grown or old.recording is recording)
            goes_on = old and is_kin and old.plan.differs_only_in_curation(plan)
            predecessor = old.synth if old and goes_on else None
            heard = patched(recording, plan.curation.avoided, old.patched if old else None)
            synth = build_synth(plan, heard, self._context(player, plan, recording), predecessor)
            if lines and not is_kin:
                lines = [*lines, *_lists_after_a_load(player, plan, pending)]
            with state.lock:
                if is_borrowed and state.recording(player) is not recording:
                    state.on_held()  # the first player has moved on, so build it again
                    return
                self._make_ready(player, recording, synth)
                swap = AudioCommand(SWAP, player, time=at, payload={"synth": synth}, lines=lines)
                told = [(name_of(player, PLAY.name), [1])] * is_borrowed  # it may be paused since
                self._send(player, pending, swap, told, along)
                state.built[player] = Built(recording, plan, synth, heard)
                state.sharing_source.discard(player)

    def finish(
        self,
        player: int,
        recording: PreparedSource,
        finish: FinishState,
        at: int,
        lines: Sequence[Line],
    ) -> None:
        """Send a player to the end of `recording`. Voices that read its waveform go on unheard."""
        with self._locks[player]:
            old = self._state.built.get(player)
            if old is None or old.recording is not recording:
                raise WormwayError("the source has just changed; ask again")
            self._swap(player, self._finishing(player, old, old.plan, finish), at, lines)

    def put(self, player: int, recording: PreparedSource, plan: Plan) -> None:
        """Have a player follow a plan that its parameters don't name."""
        synth = build_synth(plan, recording, self._context(player, plan, recording), None)
        self._swap(player, Built(recording, plan, synth, recording), NOW, ())

    def rehearse(self, player: int, plan: Plan, recording: PreparedSource) -> None:
        """Raise if that synth can't be built. Nothing is sent."""
        with self._locks[player]:
            heard = patched(recording, plan.curation.avoided, None)
            build_synth(plan, heard, self._context(player, plan, recording), None)

    def empty(self, player: int, at: int, lines: Sequence[Line]) -> None:
        """Leave a player with no source."""
        with self._locks[player], self._state.lock:
            payload = {"synth": self._state.built[player].synth}
            self._send(player, [], AudioCommand(DISMISS, time=at, payload=payload, lines=lines))
            del self._state.built[player]

    def settle_effects(self) -> None:
        """Build those that are on for the first time."""
        state = self._state
        for pending in state.pending_for(None):
            command, name = AudioCommand(MARK), pending.parameter.name
            if pending.command.value != 0:
                bus, effect = EFFECT_SWITCHES[name]
                names = (parameter.name for parameter in effect.parameters)
                controls = {each: state.controls[None, on_bus(bus, each)] for each in names}
                audio = state.core.master.buses[bus].audio
                stage = new_stage(effect, state.sample_rate, audio, controls)
                insert = state.core.master.buses[bus].inserts[EFFECTS.index(effect)]
                command = AudioCommand(INSERT, payload={"insert": insert, "stage": stage})
                self.stages.append(stage)
            with state.lock:
                if command.kind == INSERT:
                    state.unbuilt_effects.remove(name)
                    pending = state.pending[None, name]  # the latest, since none will be held again
                self._send(None, [pending], command)

    def mark(self, player: int, at: int, lines: Sequence[Line]) -> None:
        """Give a place in the log to what changed no synth, but bears on the next."""
        self._send(player, [], AudioCommand(MARK, time=at, lines=lines))

    def _plan_again(
        self, player: int, old: Built, plan: Plan, pending: Sequence[PendingChange], at: int
    ) -> None:
        """A finish keeps its deadline under new curation. Other changes wait for its end."""
        if _of_a_finish(plan) == old.plan.choices or self._state.get(player, PLAY.name) == 0:
            self._send(player, pending, AudioCommand(MARK, time=at))
            return
        ending = Ending(old.recording, plan.curation)
        finish = ending.finish(ending.ways(), old.synth.mode_state.deadline)
        self._swap(player, self._finishing(player, old, plan, finish), at, (), pending)

    def _finishing(self, player: int, old: Built, own: Plan, finish: FinishState) -> Built:
        goes_on = not (old.plan.plays_notes or old.plan.rebuilds_phase)
        plan = Plan(finishing(finish, old.plan.mode.voices if goes_on else 1), _of_a_finish(own))
        heard = patched(old.recording, plan.curation.avoided, old.patched)
        context = self._context(player, plan, old.recording)
        synth = build_synth(plan, heard, context, old.synth if goes_on else None)
        return Built(old.recording, plan, synth, heard)

    def _swap(
        self,
        player: int,
        built: Built,
        at: int,
        lines: Sequence[Line],
        pending: Sequence[PendingChange] = (),
    ) -> None:
        with self._state.lock:
            self._make_ready(player, built.recording, built.synth)
            payload = {"synth": built.synth}
            self._send(
                player, pending, AudioCommand(SWAP, player, time=at, payload=payload, lines=lines)
            )
            self._state.built[player] = built

    def _make_ready(self, player: int, recording: PreparedSource, synth: Synth) -> None:
        """Under the state's lock, just before a synth is sent."""
        state = self._state
        reroute(synth.mixer, state.routing(player, recording))  # it may have changed
        self._note_files(recording)
        state.commands.hold(synth)
        for listener in self.before_swap:
            listener(player)

    def _note_files(self, recording: PreparedSource) -> None:
        """Events name a source by its tag, and may come a little after it has gone."""
        known, snapshot = self._state.files_by_tag, recording.snapshot
        known.pop(recording.source.tag, None)
        known[recording.source.tag] = snapshot.sample_rate, snapshot.files
        playing = {built.recording.source.tag for built in self._state.built.values()}
        for tag in [tag for tag in known if tag not in playing][:-MOST_PAST_SOURCES]:
            del known[tag]

    def _send(
        self,
        player: int | None,
        pending: Sequence[PendingChange],
        last: AudioCommand,
        borrowing: Sequence[Line] = (),
        along: Sequence[AudioCommand] = (),
    ) -> None:
        """A borrower takes its turn with the first player too, whose source it must find."""
        state, last.ends_a_swap = self._state, bool(pending or borrowing)
        commands = [
            AudioCommand(MARK, lines=borrowing),
            *(each.command for each in pending),
            *along,
            last,
        ]
        with state.lock:
            if pending or along or last.kind != MARK or last.lines:
                state.turns.send([player, 0] if borrowing else [player], *commands)
            state.release(player, pending)

    def _context(self, player: int, plan: Plan, recording: PreparedSource) -> SynthContext:
        state = self._state
        return SynthContext(
            player,
            {
                name: each
                for (owner, name), each in state.controls.copy().items()
                if owner == player
            },
            state.routing(player, recording),
            new_rng(self._seed, player, 1),
            state.events,
            state.core.clock,
            None if plan.target is None else self._target(player, plan.target),
        )

    def _target(self, player: int, name: str) -> Feed | Float32s | None:
        core = self._state.core
        if Sound.is_file(name):
            if self._targets.get(player, ("",))[0] != name:
                self._targets[player] = name, _in_mono(name, self._state.sample_rate)
            return self._targets[player][1]
        self._targets.pop(player, None)
        kind, _, number = name.partition(" ")
        if kind == "player":
            return core.slots[int(number) - 1].feed
        return core.inputs.feeds[int(number or 0)] if core.inputs else None


def _of_a_finish(plan: Plan) -> dict[str, Value]:
    """The choices that bear on it."""
    names = [each.name for each in (KEY, *OF_A_RECORDING)]
    return {name: value for name, value in plan.choices.items() if name in names}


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


def _in_mono(path: str, sample_rate: int) -> Float32s:
    from wormway_analysis.audio.read import read_audio

    audio, own_rate = read_audio(path)
    mono = polarity_of(audio)[None] @ audio / np.float32(len(audio))
    return np.ascontiguousarray(resample(mono, own_rate, sample_rate)[0])
