"""The one place where a walk's links are chosen. Each candidate passes through `_weigh`.

A snapshot keeps only each frame's nearest links, and strict rules can prune them all. So where few
are left, frames are drawn from where the rules point, and their distances are measured on the spot.
"""

import math

import numpy as np

from wormway.dsp.rng import Rng, below, uniform
from wormway.dsp.seams import spares_attacks
from wormway.dsp.source import Source, attacks_around, outside_holes
from wormway.modes.common.bans import Bans, is_banned
from wormway.modes.common.contract import NOWHERE, Player
from wormway.modes.common.graph import seam_cost
from wormway.modes.walk.memory import Memory
from wormway.modes.walk.rules import BROKEN, Rules, landing_faults
from wormway.modes.walk.terrain import Terrain, WalkGraph, distance_between
from wormway.native.compiler import kernel
from wormway.native.hints import Vector
from wormway.native.structs import Struct
from wormway.timing.beats import beat_at, in_step, place_of

_MOST_LINKS, _DRAWS = 64, 12  # weighed for one choice
_ENOUGH = 4  # allowed links, with which nothing is drawn
_UNMEASURED = -1.0
_PAST_THRESHOLD, _CUTS_AN_ATTACK = 0.5, 1.0  # faults
_LEAD_HOPS = 2  # a landing this little before an attack is on it


class Chooser(Struct):
    terrain: Terrain
    bans: Bans
    memory: Memory
    rules: Rules
    lands: Vector[np.float64]  # of the allowed links, nearest first
    costs: Vector[np.float64]
    count: int = 0
    least_faults: float = 0.0  # what a link that isn't allowed must beat
    least_bad: float = NOWHERE  # and where the one that did lands


def new_chooser(terrain: Terrain, bans: Bans, memory: Memory, rules: Rules) -> Chooser:
    room = _MOST_LINKS + _DRAWS
    return Chooser(terrain, bans, memory, rules, np.zeros(room), np.zeros(room))


@kernel
def choose(
    chooser: Chooser, graph: WalkGraph, player: Player, randomness: float, must: bool
) -> float:
    """Where to land: by an allowed link; else by the least bad, if it `must`; else NOWHERE."""
    rules, source = chooser.rules, player.bank.source
    chooser.count, chooser.least_bad = 0, NOWHERE
    chooser.least_faults = math.inf if must else 0.0
    for link in range(min(graph.targets.shape[1], _MOST_LINKS)):
        target, distance = graph.targets[rules.frame, link], graph.distances[rules.frame, link]
        if target < 0 or (distance > rules.threshold and (chooser.count > 0 or not must)):
            break
        _weigh(chooser, player, target, distance)
    for _ in range(_DRAWS if chooser.count < (_ENOUGH if randomness > 0 else 1) else 0):
        drawn = _draw(chooser.terrain, rules, source, player.rng)
        _weigh(chooser, player, _onto_grid(rules, source, drawn), _UNMEASURED)
    if chooser.count == 0:
        return chooser.least_bad
    land: float = chooser.lands[below(player.rng, max(1, round(randomness * chooser.count)))]
    return land


@kernel
def _weigh(chooser: Chooser, player: Player, target: int, distance: float) -> None:
    """The cheap tests come first, and a link is dropped as soon as it can't win."""
    terrain, rules, bank = chooser.terrain, chooser.rules, player.bank
    source, bearable = bank.source, chooser.least_faults if chooser.count == 0 else 0.0
    faults = landing_faults(rules, terrain, chooser.memory, target)
    if faults > bearable or faults == math.inf:
        return
    land = near = rules.leave + (target - rules.frame) * source.hop
    if rules.grid:
        land = in_step(source, rules.leave, near, rules.grid)
    if land < 0 or abs(land - near) > source.window / 2:
        return
    if rules.onset > 0:
        attack = attacks_around(source, land - (1.0 if rules.grid else source.hop))[1]
        if attack > land + _LEAD_HOPS * source.hop:
            faults += BROKEN
        elif not rules.grid:
            land = attack
    if outside_holes(source, land) != land or is_banned(chooser.bans, rules.leave, land):
        return
    if bank.aligns and not spares_attacks(source, rules.leave, land):
        faults += _CUTS_AN_ATTACK
    if faults > bearable:
        return
    if distance == _UNMEASURED:
        distance = distance_between(terrain, rules.frame, target)
    rise = terrain.levels[target] - terrain.levels[rules.frame]
    cost = seam_cost(bank, distance, rise)
    if cost > rules.threshold:
        faults += _PAST_THRESHOLD + cost - rules.threshold
    if faults == 0:
        _allow(chooser, land, cost)
    elif faults < chooser.least_faults:
        chooser.least_faults, chooser.least_bad = faults, land


@kernel
def _allow(chooser: Chooser, land: float, cost: float) -> None:
    lands, costs, at = chooser.lands, chooser.costs, chooser.count
    while at > 0 and costs[at - 1] > cost:
        lands[at], costs[at] = lands[at - 1], costs[at - 1]
        at -= 1
    lands[at], costs[at] = land, cost
    chooser.count += 1


@kernel
def _draw(terrain: Terrain, rules: Rules, source: Source, rng: Rng) -> int:
    """A frame that is likely to keep one of the rules in force, each rule as often as the next."""
    side = rules.direction or 2 * below(rng, 2) - 1
    low, high = float(rules.low), float(rules.high)
    nearest, farthest = rules.frame + side * rules.shortest, rules.frame + side * rules.longest
    low, high = _narrowed(low, high, min(nearest, farthest), max(nearest, farthest))
    low, high = _narrowed(
        low, high, rules.place - rules.place_reach, rules.place + rules.place_reach
    )
    frame, ways = int(low + uniform(rng) * (high + 1 - low)), 1
    if rules.onset > 0:
        attack = attacks_around(source, frame * source.hop - 1)[1]
        frame = round(attack / source.hop) if attack < math.inf else frame
    if rules.cluster > 0:
        ways += 1
        if below(rng, ways) == 0:
            first, end = terrain.bounds[rules.home], terrain.bounds[rules.home + 1]
            frame = terrain.members[first + below(rng, end - first)]
    for index in range(len(rules.goals)):
        goal, reach = rules.goals[index], rules.reaches[index]
        ways += reach < 1
        if reach < 1 and below(rng, ways) == 0:
            least, most = _narrowed(0.0, 1.0, goal - reach, goal + reach)
            count = terrain.ranked.shape[1]
            at = int((least + uniform(rng) * (most - least)) * count)
            frame = terrain.ranked[index, min(at, count - 1)]
    return frame


@kernel
def _narrowed(low: float, high: float, least: float, most: float) -> tuple[float, float]:
    """Where two spans overlap, or the first if they don't."""
    return (max(low, least), min(high, most)) if least <= high and most >= low else (low, high)


@kernel
def _onto_grid(rules: Rules, source: Source, frame: int) -> int:
    if not rules.grid:
        return frame
    land = in_step(source, rules.leave, frame * source.hop, rules.grid)
    turns = int(land < rules.low * source.hop) - int(land > (rules.high + 1) * source.hop)
    land = place_of(source, beat_at(source, land) + turns * rules.grid)
    return max(rules.frame + round((land - rules.leave) / source.hop), 0)
