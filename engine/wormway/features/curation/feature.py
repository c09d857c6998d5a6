"""`ban`, which adds a player's last jump to its `banned`. Only that list is logged and kept."""

import itertools

import numpy as np

from wormway.control.callers import Request
from wormway.control.changes import Stamp
from wormway.control.feature import Feature, command
from wormway.control.host import Host
from wormway.control.observer import EventArray
from wormway.features.curation.sharing import SharedLists
from wormway.modes.common.events import EVENT, JUMP, UNIT
from wormway.modes.common.units.bounds import unit_bounds
from wormway.spec.common import BANNED
from wormway.spec.pairs import pairs_in
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.parts import UNITS

_KEPT = 1024  # events; a crowd of voices reports some hundreds ahead of their time


class CurationFeature(Feature):
    def __init__(self, host: Host) -> None:
        super().__init__(host)
        host.observers.append(SharedLists(host))
        # By player and kind. As bytes, since NumPy joins records a field at a time.
        self._latest: dict[tuple[int, int], bytes] = {}

    def hear(self, events: EventArray) -> None:
        for kind in (JUMP, UNIT) if len(events) else ():
            of_kind = events.compress(events["kind"] == kind)
            for player in set(of_kind["player"].tolist()):
                old = self._latest.get((player, kind), b"")
                new = of_kind.compress(of_kind["player"] == player).tobytes()
                self._latest[player, kind] = (old + new)[-_KEPT * EVENT.itemsize :]

    @command("ban", is_of_players=True)
    def ban(self, request: Request) -> None:
        """Adds the last jump to banned, and replies with it."""
        player, state = request.player, self.state
        source = self.host.players.loaded(player).source
        if self.host.players.is_loading(player):
            raise WormwayError(f"player {player + 1} is loading another source")
        if (jump := self._last_jump(player)) is None:
            raise WormwayError(f"player {player + 1} has made no jump to ban")
        if source.fixed < source.audio.shape[1] and max(jump) * source.sample_rate > source.fixed:
            raise WormwayError("that jump is in a capture, whose places don't last")
        (jump,) = pairs_in(BANNED.parse(jump))
        jumps = dict.fromkeys([*pairs_in(state.get(player, BANNED.name)), jump])
        state.set(player, BANNED, [*itertools.chain(*jumps)], stamp=Stamp(origin=request))
        request.reply_done(player + 1, *jump)

    def _last_jump(self, player: int) -> tuple[float, float] | None:
        """Where units are notes, it is from the end of one to the start of the next."""
        if (built := self.state.built.get(player)) is None:
            return None
        source, plays_notes = built.recording.source, built.plan.plays_notes
        kind = UNIT if plays_notes else JUMP
        events = np.frombuffer(self._latest.get((player, kind), b""), EVENT)
        events = events[
            (events["source"] == source.tag) & (events["time"] < self.state.core.delivered)
        ]
        if len(events) and not plays_notes:
            last = events[np.argsort(events["time"], kind="stable")[-1]]
            return max(float(last["first"]), 0.0), max(float(last["second"]), 0.0)
        if not built.plan.mode.needs >= UNITS:
            return None
        bounds = unit_bounds(built.recording.snapshot, source)
        units = events["unit"].clip(0, len(bounds.starts) - 1)
        jumps = np.column_stack([bounds.ends[units[:-1]], bounds.starts[units[1:]]])
        jumps = jumps[jumps[:, 0] != jumps[:, 1]] / source.sample_rate
        return (float(jumps[-1, 0]), float(jumps[-1, 1])) if len(jumps) else None
