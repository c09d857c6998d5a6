"""The walk's parameters. All but `rebuild_phase` are live."""

from collections.abc import Mapping

from wormway.dsp.controls import Control
from wormway.modes.common.graph import (
    FORGET,
    MIN_DURATION,
    MIN_JUMP,
    QUANTIZE,
    RANDOMNESS,
    THRESHOLD,
    VOICES,
)
from wormway.native.structs import Struct
from wormway.spec.common import END, START
from wormway.spec.parameters import Number

DESCRIPTORS = ("loudness", "brightness", "noisiness")


def _bias(name: str, below: str, above: str) -> Number:
    text = f"fraction of jumps that must {above}; below 0, {below}"
    return Number(name=f"{name}_bias", default=0.0, low=-1, high=1, help=text)


def _pull(name: str, goal: str) -> tuple[Number, Number]:
    text = f"how strongly jumps are pulled to the {name} setting"
    return (
        Number(name=name, default=0.5, low=0, high=1, help=goal),
        Number(name=f"{name}_pull", default=0.0, low=0, high=1, help=text),
    )


_NAMED = (
    THRESHOLD,
    START,
    END,
    QUANTIZE,
    RANDOMNESS,
    FORGET,
    VOICES,
    MIN_DURATION,
    Number(
        name="max_duration",
        default=3600.0,
        low=0,
        high=3600,
        unit="s",
        help="longest time between jumps, even if the jump breaks a rule",
    ),
    MIN_JUMP,
    Number(
        name="max_jump",
        default=3600.0,
        low=0,
        high=3600,
        unit="s",
        help="longest jump, in source time",
    ),
    _bias("cluster", "leave it", "stay in the cluster"),
    _bias("onset", "clear of onsets", "land on an attack"),
    _bias("beat", "between off-beats", "go from beat to beat"),
    _bias("direction", "back", "go forward"),
    _bias("distance", "near", "go far"),
    Number(
        name="novelty",
        default=0.5,
        low=0,
        high=1,
        help="fraction of jumps that must land on audio not played much recently",
    ),
    *_pull("place", "target for place_pull, as a fraction of the source"),
)
_OF_DESCRIPTORS = tuple(
    each
    for name in DESCRIPTORS
    for each in _pull(name, f"target for {name}_pull, from the source's lowest to its highest")
)
LIVE = (*_NAMED, *_OF_DESCRIPTORS)


class Knobs(Struct):
    threshold: Control
    start: Control
    end: Control
    quantize: Control
    randomness: Control
    forget: Control
    voices: Control
    min_duration: Control
    max_duration: Control
    min_jump: Control
    max_jump: Control
    cluster_bias: Control
    onset_bias: Control
    beat_bias: Control
    direction_bias: Control
    distance_bias: Control
    novelty: Control
    place: Control
    place_pull: Control
    goals: list[Control]  # of each of the descriptors
    pulls: list[Control]


def new_knobs(controls: Mapping[str, Control]) -> Knobs:
    return Knobs(
        goals=[controls[name] for name in DESCRIPTORS],
        pulls=[controls[f"{name}_pull"] for name in DESCRIPTORS],
        **{each.name: controls[each.name] for each in _NAMED},
    )
