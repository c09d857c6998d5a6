"""Clearing the lists that are true only of one recording, when a player is given another."""

import contextlib
from collections.abc import Iterator

import numpy as np

from wormway.control.changes import PendingChange, Stamp
from wormway.control.state import EngineState
from wormway.sources.prepared import PreparedSource
from wormway.spec.common import OF_A_RECORDING
from wormway.spec.parameters import Parameter, Value

Lists = dict[
    Parameter, tuple[Value, PendingChange | None]
]  # each as it was, and any change on its way


def lists_of(state: EngineState, player: int) -> Lists:
    with state.lock:
        return {
            each: (state.get(player, each.name), state.pending.get((player, each.name)))
            for each in OF_A_RECORDING
        }


@contextlib.contextmanager
def forgetting(
    state: EngineState, player: int, lists: Lists, new: PreparedSource | None, at: int
) -> Iterator[None]:
    """Clear what is true only of the recording that goes, unless the block fails.

    A list that has been set since `lists` were taken is meant for the `new` one.
    """
    cleared = []
    built = state.built.get(player)
    has_lists = any(value != each.default for each, (value, _) in lists.items())
    goes = built and has_lists and not (new and _are_one_source(built.recording, new))
    with state.lock:
        for each, (value, pending) in lists_of(state, player).items() if goes else ():
            was, was_pending = lists[each]
            if value == was != each.default and (pending is None or pending is was_pending):
                state.set(player, each, each.default, stamp=Stamp(at))
                cleared.append(state.pending[player, each.name])
    try:
        yield
    except BaseException:
        if cleared:
            state.undo(player, cleared)
        raise


def _are_one_source(old: PreparedSource, new: PreparedSource) -> bool:
    """Its audio tells, whatever it is called. A capture may have been added to the old one."""
    count = new.source.audio.shape[1]
    return old.source.fixed == count and np.array_equal(
        old.source.audio[:, :count], new.source.audio
    )
