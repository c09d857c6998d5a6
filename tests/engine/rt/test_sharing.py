"""Rendering players on several threads."""

import numpy as np
import pytest

from tests.support import signals
from tests.support.rig import Rig
from wormway.control.helpers import Helpers

PARTS = [
    {"mode": "grain", "voices": 12, "transpose": 5},
    {"mode": "space", "density": 60, "send_notes": 1},
    {"mode": "loop", "sync": 1},
    {"mode": "euclid"},
    {"mode": "grain", "voices": 3, "rebuild_phase": 1},
]


def new_rig(**more):
    settings = {
        f"{n}/{name}": value
        for n, part in enumerate(PARTS, 1)
        for name, value in (part | {"play": 1}).items()
    }
    return Rig(signals.drums(), **settings | more)


def rendered(monkeypatch, cores, **more):
    monkeypatch.setattr("wormway.control.helpers.count_cores", lambda: cores)
    rig = new_rig(**more)
    first = rig.run(1)
    rig.set("1/voices", 64, 0.5)
    rig.set("3/mode", "oracle")
    rig.set("4/mode", "meter")
    return np.concatenate([first, rig.run(1.5)]), np.concatenate(rig._events)


@pytest.mark.parametrize(
    "more", [{}, {"master/max_voices": 90}, {"4/mode": "mosaic", "4/target": "player 1"}]
)
def test_any_number_of_cores_gives_the_same_samples_and_events(monkeypatch, more):
    (alone, events), (together, shared) = (rendered(monkeypatch, n, **more) for n in (1, 3))
    told = [name for name in events.dtype.names if name != "source"]  # each rig has its own tag
    assert np.array_equal(alone, together) and events[told].tolist() == shared[told].tolist()


@pytest.mark.parametrize("listens", [False, True])
def test_players_are_shared_out_unless_one_listens_to_another(monkeypatch, listens):
    more = {"4/mode": "mosaic", "4/target": "player 1"} if listens else {}
    monkeypatch.setattr("wormway.control.helpers.count_cores", lambda: 2)
    (rig := new_rig(**more)).run(0.2)
    state = rig.state
    with (helpers := Helpers(state)).helping():
        assert (state.core.team is None) == listens
    helpers.close()
