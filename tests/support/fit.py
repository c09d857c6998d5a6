"""A fit, with its plan and its jumps."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

import wormway
from tests.support.rig import Jumps, Listener
from tests.support.signals import level, levels
from wormway.app.fit import open_fit, plan_fits, read_brief
from wormway.control.offline import render_pieces
from wormway.features.fit.plan import Fit
from wormway.modes.common.events import JUMP
from wormway_analysis.base.arrays import Float32s, Float64s

NAMES = ("song.ogg", "celesta.ogg")
FACTORS = (0.4, 0.75, 1.5, 3)


@dataclass(frozen=True)
class Fitted:
    out: Float32s
    plan: Fit
    jumps: Jumps


def fitted(snapshot: wormway.Snapshot, seconds: float, **given: object) -> Fitted:
    """With the jumps as the engine reports them. The tests use it too."""
    asked = (given.get(name) for name in ("intro", "outro", "avoid", "banned", "start"))
    recording, (plan,) = plan_fits(snapshot, read_brief(seconds, *asked))
    host = open_fit(recording, plan)
    heard: list[np.ndarray] = []
    Listener(host, hear=heard.append)
    out = np.concatenate(list(plan.faded(render_pieces(host, plan.samples))))
    events = np.concatenate(heard)
    events = events[events["kind"] == JUMP]
    times, offsets = events["time"] / snapshot.sample_rate, events["offset"]
    return Fitted(out, plan, Jumps(times, events["first"], events["second"], offsets, offsets))


def treble_steps(out: Float32s, rate: int, times: Float64s) -> Float64s:
    """In dB above 4 kHz: the two seconds after each time, over the two before it."""
    treble = signal.sosfilt(signal.butter(4, 4000, "highpass", fs=rate, output="sos"), out.mean(1))
    places = np.rint(times * rate).astype(int)
    sides = [(treble[at:][: 2 * rate], treble[:at][-2 * rate :]) for at in places]
    return np.array([level(after) - level(before) for after, before in sides])


def silence_at_the_ends(out: Float32s, rate: int) -> float:
    """The seconds that are 50 dB below the loudest moment."""
    moments = levels(out, rate, 0.05)
    sounding = np.flatnonzero(moments > moments.max() - 50)
    return 0.05 * float(len(moments) - np.ptp(sounding) - 1)
