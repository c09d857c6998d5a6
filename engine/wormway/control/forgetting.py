"""Clearing the lists that are true only of one recording, when a player is given another."""

import numpy as np

from wormway.control.changes import PendingChange, Stamp
from wormway.control.state import EngineState
from wormway.sources.prepared import PreparedSource
from wormway.spec.common import OF_A_RECORDING
from wormway.spec.parameters import Parameter, Value

Lists = dict[Parameter, tuple[Value, PendingChange | None]]  # each with any change on its way


def lists_of(state: EngineState, player: int) -> Lists:
    return {
        each: (state.get(player, each.name), state.pending.get((player, each.name)))
        for each in OF_A_RECORDING
    }


async def forget_lists(
    state: EngineState, player: int, lists: Lists, new: PreparedSource | None, at: int
) -> list[PendingChange]:
    """A list that has been set since `lists` were taken is meant for the `new` source."""
    built, cleared = state.built.get(player), list[PendingChange]()
    if not built or all(value == each.default for each, (value, _) in lists.items()):
        return cleared
    if new is not None and await state.loop.in_worker(_are_one_source, built.recording, new):
        return cleared
    for each, (value, pending) in lists_of(state, player).items():
        was, was_pending = lists[each]
        if value == was != each.default and (pending is None or pending is was_pending):
            state.set(player, each, each.default, stamp=Stamp(at))
            cleared.append(state.pending[player, each.name])
    return cleared


def _are_one_source(old: PreparedSource, new: PreparedSource) -> bool:
    """Its audio tells, whatever it is called. A capture may have been added to the old one."""
    count = new.source.audio.shape[1]
    return old.source.fixed == count and np.array_equal(
        old.source.audio[:, :count], new.source.audio
    )
