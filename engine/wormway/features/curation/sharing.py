"""A player that shares the first's source also avoids and bans what the first does."""

import itertools

from wormway.control.callers import Request
from wormway.control.changes import Stamp
from wormway.control.host import Host
from wormway.control.observer import Observer
from wormway.namespace.routes import route_of
from wormway.spec.common import CURATION, PLAY
from wormway.spec.limits import MAX_PLAYERS
from wormway.spec.pairs import pairs_in
from wormway.spec.parameters import Parameter, Value


class SharedLists(Observer):
    """Each keeps a list of its own, which a log and a preset hold, so they need none of this."""

    def __init__(self, host: Host) -> None:
        self._state, self._players = host.state, host.players
        self._lent: dict[Parameter, Value] = {each: each.default for each in CURATION}

    def changed(self, player: int | None, parameter: Parameter, value: Value, stamp: Stamp) -> None:
        state = self._state
        if parameter is PLAY and player in state.sharing_source and self._is_new(stamp):
            for each in CURATION:
                self._follow(player, each, each.default, stamp)
        elif player == 0 and parameter in self._lent:
            before, self._lent[parameter] = self._lent[parameter], value
            # During a load it is meant for the new source, which they don't share.
            if self._is_new(stamp) and not self._players.is_loading(0):
                for other in filter(self._shares, range(1, MAX_PLAYERS)):
                    self._follow(other, parameter, before, stamp)

    def _is_new(self, stamp: Stamp) -> bool:
        if not isinstance(request := stamp.origin, Request) or request.caller.is_a_log:
            return False
        target = route_of(request.name, self._state.table).addresses[0].target
        return not target.name.startswith("preset/")

    def _shares(self, player: int) -> bool:
        recording = self._state.recording(player)
        is_same = recording is not None and recording is self._state.recording(0)
        return is_same or player in self._state.sharing_source

    def _follow(self, player: int, parameter: Parameter, before: Value, stamp: Stamp) -> None:
        """Make the first player's change to its list, and keep what is only on this one's."""
        own, lent = pairs_in(self._state.get(player, parameter.name)), self._lent[parameter]
        kept = (pair for pair in own if pair not in pairs_in(before) or pair in pairs_in(lent))
        pairs = tuple(dict.fromkeys([*kept, *pairs_in(lent)]))
        if pairs != own:
            value = [*itertools.chain(*pairs)] or parameter.default
            self._state.set(player, parameter, value, stamp=stamp)
