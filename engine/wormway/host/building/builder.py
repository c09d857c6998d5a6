"""Building strips and effects aside, and sending each with the changes that waited for it."""

import threading
from collections.abc import Callable, Sequence

import numpy as np

from wormway.dsp.chance import new_dice
from wormway.dsp.feeds import Feed
from wormway.dsp.mixer import reroute
from wormway.effects.registry import EFFECTS
from wormway.effects.stage import Stage, new_stage
from wormway.host.building.patches import patched
from wormway.host.building.recordings import Recording, polarity_of
from wormway.host.building.strips import Plan, Seat, build_strip
from wormway.host.changes import Held
from wormway.host.gate import Line, Order
from wormway.host.names.addresses import name_of
from wormway.host.names.table import EFFECT_SWITCHES, on_bus
from wormway.host.session import Built, Session
from wormway.host.ways.ending import Ending
from wormway.modes.finish import Finish, finishing
from wormway.rt.commands import DISMISS, INSERT, MARK, NOW, SWAP
from wormway.rt.strips import Strip
from wormway.spec.common import KEY, OF_A_RECORDING, PLAY
from wormway.spec.limits import MAX_PLAYERS
from wormway.spec.parameters import Sound, Value, as_arguments
from wormway_analysis.arrays import Float32s
from wormway_analysis.audio.resample import resample
from wormway_analysis.errors import WormwayError

MOST_PAST_SOURCES = 256


class Builder:
    def __init__(self, session: Session, seed: int) -> None:
        self._session, self._seed = session, seed
        self.before_swap: list[Callable[[int], None]] = []  # under the session's lock
        self.stages: list[Stage] = []  # each stays in its place, so none is ever freed
        self._locks = [threading.RLock() for _ in range(MAX_PLAYERS)]
        self._targets: dict[int, tuple[str, Float32s]] = {}  # the file that each player last read

    def settle(
        self,
        player: int,
        recording: Recording | None = None,
        *,
        at: int = NOW,
        lines: Sequence[Line] = (),
        has_grown: bool = False,
        along: Sequence[Order] = (),  # to be obeyed at the same sample
    ) -> None:
        """Give a player a new strip, if a new `recording` or its parameters call for one.

        A recording that `has_grown` from the one that plays takes over from it unheard, and so
        does the same one with other curation.
        """
        session = self._session
        with self._locks[player]:
            with session.lock:
                old, plan = session.built.get(player), session.plan(player)
                held, is_borrowed = session.held_for(player), not (old or recording)
                recording = recording or session.recording(player)
                may_finish = not (along or lines or session.is_taken_back(player))
            if old and old.is_finishing and old.recording is recording and may_finish:
                self._plan_again(player, old, plan, held, at)
                return
            if recording is None or (old and old.recording is recording and old.plan == plan):
                self._send(player, held, Order(MARK, time=at, lines=lines), along=along)
                session.borrowers.discard(player)
                return
            is_kin = old and (has_grown or old.recording is recording)
            goes_on = old and is_kin and old.plan.differs_only_in_curation(plan)
            forebear = old.strip if old and goes_on else None
            heard = patched(recording, plan.curation.avoided, old.patched if old else None)
            strip = build_strip(plan, heard, self._seat(player, plan, recording), forebear)
            if lines and not is_kin:
                lines = [*lines, *_lists_after_a_load(player, plan, held)]
            with session.lock:
                if is_borrowed and session.recording(player) is not recording:
                    session.on_held()  # the first player has moved on, so build it again
                    return
                self._make_ready(player, recording, strip)
                swap = Order(SWAP, player, time=at, parcel={"strip": strip}, lines=lines)
                told = [(name_of(player, PLAY.name), [1])] * is_borrowed  # it may be paused since
                self._send(player, held, swap, told, along)
                session.built[player] = Built(recording, plan, strip, heard)
                session.borrowers.discard(player)

    def finish(
        self, player: int, recording: Recording, finish: Finish, at: int, lines: Sequence[Line]
    ) -> None:
        """Send a player to the end of `recording`. Voices that read its waveform go on unheard."""
        with self._locks[player]:
            old = self._session.built.get(player)
            if old is None or old.recording is not recording:
                raise WormwayError("the source has just changed; ask again")
            self._swap(player, self._finishing(player, old, old.plan, finish), at, lines)

    def put(self, player: int, recording: Recording, plan: Plan) -> None:
        """Have a player follow a plan that its parameters don't name."""
        strip = build_strip(plan, recording, self._seat(player, plan, recording), None)
        self._swap(player, Built(recording, plan, strip, recording), NOW, ())

    def rehearse(self, player: int, plan: Plan, recording: Recording) -> None:
        """Raise if that strip can't be built. Nothing is sent."""
        with self._locks[player]:
            heard = patched(recording, plan.curation.avoided, None)
            build_strip(plan, heard, self._seat(player, plan, recording), None)

    def empty(self, player: int, at: int, lines: Sequence[Line]) -> None:
        """Leave a player with no source."""
        with self._locks[player], self._session.lock:
            parcel = {"strip": self._session.built[player].strip}
            self._send(player, [], Order(DISMISS, time=at, parcel=parcel, lines=lines))
            del self._session.built[player]

    def settle_effects(self) -> None:
        """Build those that are on for the first time."""
        session = self._session
        for held in session.held_for(None):
            order, name = Order(MARK), held.parameter.name
            if held.order.value != 0:
                bus, effect = EFFECT_SWITCHES[name]
                names = (parameter.name for parameter in effect.parameters)
                controls = {each: session.controls[None, on_bus(bus, each)] for each in names}
                audio = session.core.master.buses[bus].audio
                stage = new_stage(effect, session.sample_rate, audio, controls)
                insert = session.core.master.buses[bus].inserts[EFFECTS.index(effect)]
                order = Order(INSERT, parcel={"insert": insert, "stage": stage})
                self.stages.append(stage)
            with session.lock:
                if order.kind == INSERT:
                    session.unbuilt_effects.remove(name)
                    held = session.held[None, name]  # the latest, since none will be held again
                self._send(None, [held], order)

    def mark(self, player: int, at: int, lines: Sequence[Line]) -> None:
        """Give a place in the log to what changed no strip, but bears on the next."""
        self._send(player, [], Order(MARK, time=at, lines=lines))

    def _plan_again(
        self, player: int, old: Built, plan: Plan, held: Sequence[Held], at: int
    ) -> None:
        """A finish keeps its deadline under new curation. Other changes wait for its end."""
        if _of_a_finish(plan) == old.plan.choices or self._session.get(player, PLAY.name) == 0:
            self._send(player, held, Order(MARK, time=at))
            return
        ending = Ending(old.recording, plan.curation)
        finish = ending.finish(ending.ways(), old.strip.mode_state.deadline)
        self._swap(player, self._finishing(player, old, plan, finish), at, (), held)

    def _finishing(self, player: int, old: Built, own: Plan, finish: Finish) -> Built:
        goes_on = not (old.plan.plays_notes or old.plan.rebuilds_phase)
        plan = Plan(finishing(finish, old.plan.mode.voices if goes_on else 1), _of_a_finish(own))
        heard = patched(old.recording, plan.curation.avoided, old.patched)
        seat = self._seat(player, plan, old.recording)
        strip = build_strip(plan, heard, seat, old.strip if goes_on else None)
        return Built(old.recording, plan, strip, heard)

    def _swap(
        self, player: int, built: Built, at: int, lines: Sequence[Line], held: Sequence[Held] = ()
    ) -> None:
        with self._session.lock:
            self._make_ready(player, built.recording, built.strip)
            parcel = {"strip": built.strip}
            self._send(player, held, Order(SWAP, player, time=at, parcel=parcel, lines=lines))
            self._session.built[player] = built

    def _make_ready(self, player: int, recording: Recording, strip: Strip) -> None:
        """Under the session's lock, just before a strip is sent."""
        session = self._session
        reroute(strip.mixer, session.routing(player, recording))  # it may have changed
        self._note_files(recording)
        session.gate.hold(strip)
        for listener in self.before_swap:
            listener(player)

    def _note_files(self, recording: Recording) -> None:
        """Events name a source by its tag, and may come a little after it has gone."""
        known, snapshot = self._session.files_by_tag, recording.snapshot
        known.pop(recording.source.tag, None)
        known[recording.source.tag] = snapshot.sample_rate, snapshot.files
        playing = {built.recording.source.tag for built in self._session.built.values()}
        for tag in [tag for tag in known if tag not in playing][:-MOST_PAST_SOURCES]:
            del known[tag]

    def _send(
        self,
        player: int | None,
        held: Sequence[Held],
        last: Order,
        borrowing: Sequence[Line] = (),
        along: Sequence[Order] = (),
    ) -> None:
        """A borrower takes its turn with the first player too, whose source it must find."""
        session, last.ends_a_swap = self._session, bool(held or borrowing)
        orders = [Order(MARK, lines=borrowing), *(each.order for each in held), *along, last]
        with session.lock:
            if held or along or last.kind != MARK or last.lines:
                session.turns.send([player, 0] if borrowing else [player], *orders)
            session.release(player, held)

    def _seat(self, player: int, plan: Plan, recording: Recording) -> Seat:
        session = self._session
        return Seat(
            player,
            {
                name: each
                for (owner, name), each in session.controls.copy().items()
                if owner == player
            },
            session.routing(player, recording),
            new_dice(self._seed, player, 1),
            session.events,
            session.core.clock,
            None if plan.target is None else self._target(player, plan.target),
        )

    def _target(self, player: int, name: str) -> Feed | Float32s | None:
        core = self._session.core
        if Sound.is_file(name):
            if self._targets.get(player, ("",))[0] != name:
                self._targets[player] = name, _in_mono(name, self._session.sample_rate)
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


def _lists_after_a_load(player: int, plan: Plan, held: Sequence[Held]) -> list[Line]:
    """A load clears them, so a log must give them after it, and not before."""
    changed = [each for each in held if each.parameter in OF_A_RECORDING]
    for each in changed:
        each.order.lines = ()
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
