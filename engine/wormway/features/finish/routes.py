"""Planning a finish in whole bars: from each beat, the best route of each length to the ending.

It is dynamic programming over the number of beats that are still to be played.
"""

import numpy as np

from wormway.features.finish.in_bars import PLAY_ON, Routes
from wormway.route_planning.crossings import Crossings, spread
from wormway.route_planning.outline import Outline
from wormway.route_planning.search import BRIEF_SECONDS, JUMP, shortness
from wormway_analysis.base.arrays import Float64s, Int64s

_BEATS = 256  # in the longest route; with more time than that, it roams first
_LIKEST, _LAST, _APART = 6, 6, 4  # landings: like the beat; before the cadence; evenly apart
_NEAR_BARS = (-8, -4, -2, -1, 1, 2, 4, 8)
_LEAVES = 1024  # beats that are no bar lines, at most
_PAST_THE_CADENCE = 3  # landings, for when time is short


def plan_routes(crossings: Crossings, outline: Outline, end: float, last_landing: float) -> Routes:
    places = crossings.stations[: max(np.searchsorted(crossings.stations, end), 1)]
    count, walls = len(places), crossings.wall_after(places)
    lands, prices = _jumps(crossings, outline, count, last_landing)
    steps, rows = np.diff(places, append=end), np.arange(count)
    blocked = np.where(walls < np.append(places[1:], np.inf), np.inf, 0)
    # Playing on is the first choice, and a jump to where it is.
    lands, prices = np.column_stack([rows, lands]), np.column_stack([np.zeros(count), prices])
    prices += blocked[lands]
    costs, lengths = np.empty((2, count, _BEATS), np.float32)
    targets = np.empty((count, _BEATS), np.int32)
    cost, length = np.append(np.full(count, np.inf), 0), np.zeros(count + 1)
    roaming = np.append(np.zeros(count), np.inf)
    for beats in range(_BEATS):
        totals = prices + cost[lands + 1]
        chosen = lands[rows, best := totals.argmin(axis=1)]
        cost[:-1], cost[-1] = totals[rows, best], np.inf
        length[:-1] = steps[chosen] + length[chosen + 1]
        costs[:, beats], lengths[:, beats] = cost[:-1], length[:-1]
        targets[:, beats] = np.where(best, chosen, PLAY_ON)
        roaming[:-1] = (ways := prices + roaming[lands + 1]).min(axis=1)
    best = ways.argmin(axis=1)
    roams = np.where(best, lands[rows, best], PLAY_ON).astype(np.int32)
    horizon = 0.9 * _BEATS * float(np.quantile(np.diff(crossings.stations), 0.1))
    return Routes(places.copy(), costs, lengths, targets, roams, horizon)


def _jumps(
    crossings: Crossings, outline: Outline, count: int, last_landing: float
) -> tuple[Int64s, Float64s]:
    """For each station, some landings and their costs; inf where a row has fewer."""
    from wormway_analysis.rhythm.jumps import likest_beats

    source, places, beat = crossings.source, crossings.stations, crossings.beat
    clear = crossings.between(0, crossings.length)
    clear = clear[clear < count]
    goals = clear[places[clear] <= last_landing]
    goals = goals[places[goals] >= outline.opening - crossings.spacing / 2]
    leaves = np.union1d(crossings.bar_lines(clear), spread(clear, _LEAVES))
    leaves = np.union1d(leaves, np.concatenate(crossings.beside_walls(clear)))
    width = _LAST + _PAST_THE_CADENCE + _APART + len(_NEAR_BARS) + _LIKEST
    lands = np.full((count, width), -1)
    if beat is not None and len(lines := crossings.bar_lines(goals)):
        lands[lines, -_LIKEST:] = likest_beats(beat, lines, _LIKEST)
    for place in np.unique(source.bar_places[leaves]):
        own, like = (each[source.bar_places[each] == place] for each in (leaves, goals))
        if not len(like):
            continue
        late = np.searchsorted(places[like], outline.cadence)
        ending = like.take(late + np.arange(-_LAST, _PAST_THE_CADENCE - 1), mode="clip")
        lands[own, : len(ending) + 1] = np.append(ending, like[-1])
        if place == 0 or len(clear) <= _LEAVES // 8:
            apart = like[np.linspace(0, late, _APART, endpoint=False).astype(int)]
            near = like.take(np.searchsorted(like, own)[:, None] + _NEAR_BARS, mode="clip")
            lands[own, len(ending) + 1 : -_LIKEST] = np.c_[np.tile(apart, (len(own), 1)), near]
    rows = np.broadcast_to(np.arange(count)[:, None], lands.shape)
    costs, lands = crossings.costs(rows, lands), lands.clip(0)
    costs += JUMP + shortness(places[rows], places[lands], BRIEF_SECONDS * crossings.rate)
    return lands, np.where(crossings.is_allowed(places[rows], places[lands]), costs, np.inf)
