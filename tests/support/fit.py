"""A fit, with its plan and its jumps."""

from dataclasses import dataclass

import numpy as np

import wormway
from tests.support.rig import Jumps, Listener
from wormway.app.fit import open_fit, read_brief
from wormway.control.offline import render_pieces
from wormway.features.fit.planning import Fit
from wormway.modes.common.events import JUMP
from wormway_analysis.base.arrays import Float32s

NAMES = ("song.ogg", "celesta.ogg")
FACTORS = (0.4, 0.75, 1.5, 3)


@dataclass(frozen=True)
class Fitted:
    out: Float32s
    plan: Fit
    jumps: Jumps


def fitted(snapshot: wormway.Snapshot, seconds: float, **given: object) -> Fitted:
    """With the jumps as the engine reports them. The tests use it too."""
    asked = (given.get(name) for name in ("intro", "outro", "avoid", "banned"))
    host, plan = open_fit(snapshot, read_brief(seconds, *asked))
    heard: list[np.ndarray] = []
    Listener(host, hear=heard.append)
    out = np.concatenate(list(render_pieces(host, round(seconds * snapshot.sample_rate))))
    events = np.concatenate(heard)
    events = events[events["kind"] == JUMP]
    times, offsets = events["time"] / snapshot.sample_rate, events["offset"]
    return Fitted(out, plan, Jumps(times, events["first"], events["second"], offsets, offsets))
