"""Random things that a performer might do, with drums.wav and noise.wav at hand."""

import random
from typing import Any

from wormway.control.callers import Argument
from wormway.effects.registry import EFFECTS
from wormway.modes.registry import MODES
from wormway.namespace.table import ENGINE_PARAMETERS, PLAYER_PARAMETERS
from wormway.spec.parameters import Choice, Ranged, Switch

Message = tuple[str, *tuple[Argument, ...]]

_SILENCERS = ("play", "gain", "mute", "solo", "master/gain")  # they would hide the rest
_NEVER_AT_RANDOM = (*_SILENCERS, "capture/window", "clock/source")
_SCALED = [
    (name, name in PLAYER_PARAMETERS)
    for name, parameter in (PLAYER_PARAMETERS | ENGINE_PARAMETERS).items()
    if isinstance(parameter, Ranged | Switch | Choice) and name not in _NEVER_AT_RANDOM
]


def gesture(rng: random.Random) -> list[Message]:
    """A few messages that belong together."""
    n, share, pick = rng.randint(1, 3), rng.random(), rng.choice
    name, is_a_players = pick(_SCALED)
    name = f"{n}/{name}" if is_a_players else name
    effect = pick(EFFECTS).name
    mode, edge = (f"{n}/mode", pick(list(MODES))), (f"{n}/{pick(['start', 'end'])}", share)
    output, load = (f"{n}/output", *rng.sample([1, 2, 3], n)), pick(["drums.wav", "noise.wav"])
    other = f"player {n % 3 + 1}"
    gestures: list[list[Any]] = [
        [(f"{name}/norm", share)],
        [(f"{name}/norm", share, rng.random())],
        [(f"{n}/transpose", 12 * share - 6), (f"{n}/gain", -12 * share, 0.3)],
        [mode],
        [mode, edge, output],
        [edge],
        [output],
        [(f"{n}/mode", "space"), (f"{n}/trigger",), (f"{n}/trigger", rng.randint(0, 7))],
        [(f"{n}/mode", "mosaic"), (f"{n}/target", pick(["input", other, "drums.wav"]))],
        [(f"{n}/load", load), (f"{n}/seek", share)],
        [(f"{n}/seek", 4 * share)],
        [
            (f"{n}/mode", "keys"),
            *((f"{n}/note", rng.randint(40, 80), pick([0, 90])) for _ in "abc"),
        ],
        [(f"{n}/bend", 4 * share - 2), (f"{n}/sustain", pick([0, 1]))],
        [
            (f"{n}/mode", pick(["loop", "montage"])),
            (f"{n}/sync", 1),
            (pick(["clock/reset", "clock/tap"]),),
        ],
        [(f"{n}/capture/bars", 1), (f"{n}/capture/overdub", pick([0, 1]))],
        [(f"{n}/capture/undo",)],
        [(f"{n}/trigger",)],
        [(f"{n}/play", 1)],
        [(f"{n}/play", 0), (f"{n}/play", 1)],
        [("panic",), ("*/play", 1)],
        [(f"bus{n}/{effect}", pick([0, share])), (f"{n}/send{n}", 1)],
        [("clock/beat", 64 * share, rng.uniform(80, 200))],
        [("clock/bpm", pick(["auto", 180]))],
        [(f"{n}/capture/window", pick([0.5, 1, 10])), (f"{n}/capture", pick([0, 1, 1]))],
        [(f"{n}/capture/add", pick([0, 1])), (f"{n}/capture/last", 0.2 + share)],
        [(f"{n}/capture/channels", pick([1, 2, "all"])), (f"{n}/capture/load", load)],
        [(f"{n}/capture/clear",)],
        [("map", f"input/{pick(['loudness', 'onset'])}", f"{n}/{pick(['pan', 'x', 'seek'])}")],
        [("[1-3]/pan", 2 * rng.random() - 1) for _ in range(300)],
        [(f"{n}/in_clusters", pick([0, 99, "all"])), (f"{n}/load", "gone.wav"), ("gian", 0)],
    ]
    return pick(gestures)
