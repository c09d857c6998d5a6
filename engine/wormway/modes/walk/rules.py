"""The rules that one jump is to keep, and how badly a landing breaks them.

A bias is the chance that its rule holds for a jump. The random numbers are drawn once for each
jump, and compared with the live controls at each step.
"""

import math

import numpy as np

from wormway.dsp.rng import Rng, uniform
from wormway.dsp.source import Source, length
from wormway.dsp.voices import VoiceBank
from wormway.modes.common.graph import threshold_or, ticks_in
from wormway.modes.common.wear import wear_after
from wormway.modes.walk.knobs import DESCRIPTORS, Knobs
from wormway.modes.walk.memory import Memory, ticks_since
from wormway.modes.walk.terrain import TOP_RANK, Terrain, WalkGraph
from wormway.native.compiler import kernel
from wormway.native.hints import Vector
from wormway.native.structs import Struct
from wormway.spec.parameters import AUTO
from wormway.timing.beats import has_beat
from wormway_analysis.snapshot.schema import NO_CLUSTER

BROKEN = 2.0  # the fault for a broken rule; the roughest seam, to a barred frame, has less

_CLUSTER, _ONSET, _BEAT, _DIRECTION, _DISTANCE, _NOVELTY, _PLACE, _DESCRIPTOR = range(8)
_FAR, _NEAR = 1 / 3, 0.1  # of the longest jump that is allowed
_FAIR_WEAR = 1.5  # a little over what an even walk leaves
_LEAST_REACH, _HALF_PULL_REACH = 0.03, 0.2
_OUT_OF_REACH = 10.0  # the fault for missing a goal by the whole range
_THRESHOLD_SLACK, _REACH_SLACK = 0.2, 0.03  # times the square of how overdue the jump is
_RECENT = 0.2  # the fault for a barred landing is once to twice this


class Head(Struct):
    """The walk of one voice."""

    luck: Vector[np.float64]  # a throw for each rule, for its next jump
    played: float = 0.0  # seconds since its last
    patience: float = 1.0  # times `min_duration`
    overdue: float = 0.0  # how long it has searched: 1 is as long as it holds out for a good seam
    strain: float = 0.0  # counts as more of that, for the threshold, while it goes in circles
    landed: int = 0
    cluster: int = NO_CLUSTER  # its home: that frame's, unless it has only strayed
    strayed: float = 0.0  # seconds


class Rules(Struct):
    """Those of the jump that is being chosen. Each bias has become -1, 0 or 1."""

    goals: Vector[np.float64]  # of each descriptor, from 0 to 1
    reaches: Vector[np.float64]  # how far from each a landing may be
    place: float = 0.0  # in frames, as are its reach and the next five
    place_reach: float = 0.0
    frame: int = 0  # that the jump leaves
    low: int = 0  # the first and last that it can land on, whatever else it breaks
    high: int = 0
    shortest: float = 0.0
    longest: float = 0.0
    leave: float = 0.0
    grid: int = 0  # the beats that it moves by a multiple of, if any
    threshold: float = 0.0
    barred_for: int = 0
    most_wear: float = 0.0
    home: int = NO_CLUSTER
    cluster: int = 0
    onset: int = 0
    direction: int = 0


def new_head() -> Head:
    return Head(np.zeros(_DESCRIPTOR + len(DESCRIPTORS)))


def new_rules() -> Rules:
    return Rules(np.zeros(len(DESCRIPTORS)), np.zeros(len(DESCRIPTORS)))


@kernel
def throw_rng(head: Head, rng: Rng) -> None:
    for rule in range(len(head.luck)):
        head.luck[rule] = uniform(rng)


@kernel
def beat_rule(knobs: Knobs, head: Head, source: Source) -> int:
    return _rule(knobs.beat_bias.value, head.luck[_BEAT]) if has_beat(source) else 0


@kernel
def set_biases(rules: Rules, knobs: Knobs, head: Head, terrain: Terrain, bank: VoiceBank) -> None:
    """A rule that the source gives no way to keep is left out."""
    source, luck = bank.source, head.luck
    has_clusters = len(terrain.bounds) > 2 and head.cluster != NO_CLUSTER
    rules.home = head.cluster
    rules.cluster = _rule(knobs.cluster_bias.value, luck[_CLUSTER]) if has_clusters else 0
    rules.onset = _rule(knobs.onset_bias.value, luck[_ONSET])
    if len(source.attacks) == 0 or source.attacks[-1] < source.window:
        rules.onset = min(rules.onset, 0)
    rules.direction = _rule(knobs.direction_bias.value, luck[_DIRECTION])
    rules.barred_for = ticks_in(bank, knobs.forget.value)


@kernel
def set_lengths(rules: Rules, knobs: Knobs, head: Head, source: Source, frames: int) -> None:
    """For a range of so many frames. `rules.grid` must have been set."""
    per_second = source.sample_rate / source.hop
    shortest = knobs.min_jump.value * per_second + 1
    longest = max(min(knobs.max_jump.value * per_second, float(frames)), shortest + 1)
    distance = _rule(knobs.distance_bias.value, head.luck[_DISTANCE])
    if distance > 0:
        shortest = max(shortest, _FAR * longest)
    elif distance < 0:
        one_step = 60 * per_second / source.bpm * rules.grid if rules.grid else 0.0
        longest = min(shortest + max(_NEAR * longest, one_step), longest)
    rules.shortest, rules.longest = shortest, longest


@kernel
def set_pulls(rules: Rules, knobs: Knobs, head: Head, source: Source, share: float) -> None:
    """`share` of the sound is in range. Novelty gives way to whatever holds the walk in a part."""
    frames, holding = length(source) / source.hop, max(knobs.cluster_bias.value, 0.0)
    rules.place = knobs.place.value * frames
    rules.place_reach = _reach(knobs.place_pull.value, head, _PLACE) * frames
    holding = max(holding, knobs.place_pull.value)
    for index in range(len(rules.goals)):
        rules.goals[index] = knobs.goals[index].value
        rules.reaches[index] = _reach(knobs.pulls[index].value, head, _DESCRIPTOR + index)
        holding = max(holding, knobs.pulls[index].value)
    seeks_news = head.luck[_NOVELTY] < knobs.novelty.value * (1 - holding)
    rules.most_wear = _FAIR_WEAR / share if seeks_news else math.inf


@kernel
def set_threshold(rules: Rules, knobs: Knobs, head: Head, graph: WalkGraph) -> None:
    """One that the user gave holds. `auto` loosens until the other rules can be kept."""
    need = head.overdue + head.strain
    slack = _THRESHOLD_SLACK * need * need if knobs.threshold.value == AUTO else 0.0
    rules.threshold = threshold_or(knobs.threshold, graph.auto_threshold) + slack


@kernel
def landing_faults(rules: Rules, terrain: Terrain, memory: Memory, target: int) -> float:
    """0 for a frame that keeps every rule; more, the more that they matter; inf if it can't be."""
    if not rules.low <= target <= rules.high or terrain.resumes[target] != target:
        return math.inf
    span, is_home = target - rules.frame, terrain.clusters[target] == rules.home
    faults: float = (
        BROKEN * (not rules.shortest <= abs(span) <= rules.longest)
        + BROKEN * (span * rules.direction < 0)
        + BROKEN * (rules.cluster == (-1 if is_home else 1))
        + BROKEN * (rules.onset < 0 and not terrain.is_calm[target])
        + BROKEN / 2 * (wear_after(memory.wear, target) > rules.most_wear)
        + _missing((abs(target - rules.place) - rules.place_reach) / len(terrain.levels))
    )
    for index in range(len(rules.goals)):
        if rules.reaches[index] < 1:
            gap = abs(terrain.ranks[index, target] / TOP_RANK - rules.goals[index])
            faults += _missing(gap - rules.reaches[index])
    since = ticks_since(memory, target)
    return faults + _RECENT * (2 - since / rules.barred_for) if since < rules.barred_for else faults


@kernel
def _rule(bias: float, luck: float) -> int:
    return 0 if luck >= abs(bias) else 1 if bias > 0 else -1


@kernel
def _reach(pull: float, head: Head, rule: int) -> float:
    """It varies from jump to jump, so a weak pull thins the far landings out but bars none."""
    if pull == 0:
        return math.inf
    by_chance = -math.log(1 - head.luck[rule]) * _HALF_PULL_REACH * (1 - pull) / pull
    return _LEAST_REACH + by_chance + _REACH_SLACK * head.overdue * head.overdue


@kernel
def _missing(by: float) -> float:
    return BROKEN / 2 + _OUT_OF_REACH * by if by > 0 else 0.0
