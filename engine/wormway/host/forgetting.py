"""Clearing the lists that are true only of one recording, when a player is given another."""

import contextlib
from collections.abc import Iterator

import numpy as np

from wormway.host.building.recordings import Recording
from wormway.host.changes import Cue, Held
from wormway.host.session import Session
from wormway.spec.common import OF_A_RECORDING
from wormway.spec.parameters import Parameter, Value

Lists = dict[Parameter, tuple[Value, Held | None]]  # each as it was, and any change on its way


def lists_of(session: Session, player: int) -> Lists:
    with session.lock:
        return {
            each: (session.get(player, each.name), session.held.get((player, each.name)))
            for each in OF_A_RECORDING
        }


@contextlib.contextmanager
def forgetting(
    session: Session, player: int, lists: Lists, new: Recording | None, at: int
) -> Iterator[None]:
    """Clear what is true only of the recording that goes, unless the block fails.

    A list that has been set since `lists` were taken is meant for the `new` one.
    """
    cleared = []
    built = session.built.get(player)
    has_lists = any(value != each.default for each, (value, _) in lists.items())
    goes = built and has_lists and not (new and _are_one_source(built.recording, new))
    with session.lock:
        for each, (value, held) in lists_of(session, player).items() if goes else ():
            was, was_held = lists[each]
            if value == was != each.default and (held is None or held is was_held):
                session.set(player, each, each.default, cue=Cue(at))
                cleared.append(session.held[player, each.name])
    try:
        yield
    except BaseException:
        if cleared:
            session.undo(player, cleared)
        raise


def _are_one_source(old: Recording, new: Recording) -> bool:
    """Its audio tells, whatever it is called. A capture may have been added to the old one."""
    count = new.source.audio.shape[1]
    return old.source.fixed == count and np.array_equal(
        old.source.audio[:, :count], new.source.audio
    )
