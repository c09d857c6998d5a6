"""The cheapest walk of a given length from a source's opening to its ending.

It is dynamic programming over the number of jumps made. A walk's state is where it has landed and
how much length it still owes, and only the most promising states of each round go on, so a round
costs the same for an hour as for a minute. Most jumps come from a pool that is found once; the last
is sought for each walk, among those that would pay what it owes.
"""

from dataclasses import dataclass

import numpy as np

from wormway.route_planning.crossings import SEAM, Crossings, Seams, cheapest_in_groups, spread
from wormway_analysis.base.arrays import Float64s, Int64s

MOST_STRETCH = 0.25  # of what lies between the intro and the outro
_MOST_BEATS, _MOST_BEATLESS_SECONDS = 0.95, 0.25  # of stretch

_LEAVES, _SPANS, _REGIONS = 160, 48, 5  # the pool: each span's best jump in each region, both ways
_WALKS, _WALKS_FAR_OFF, _FAR_OFF = 48, 4, 6  # kept in a round; far off is so many long runs owed
_CLOSED_WALKS, _CLOSING_LEAVES, _CLOSING_JUMPS = 16, 2048, 192  # tried in a round
_REMEMBERED = 4  # jumps

# Beside the cost of a seam.
_JUMP = 0.3
_TYPICAL_JUMP, _TYPICAL_RUN = 0.8, 0.7  # with its seam; as a share of the longest run
_BRIEF_SECONDS = 3.0  # a run or a jump as short as this has its full cost
_BRIEF_RUN, _BRIEF_REPEAT, _BRIEF_CUT = 0.6, 1.0, 0.3
_SAME_PASSAGE, _SAME_PLACE = 0.6, 0.15  # as the last run; as one of the last jumps
_STRETCHED_MOST, _STRETCHED_SHARE = 0.15, 15.0

_WALK = np.dtype(
    [
        ("seam", SEAM),  # its last
        ("before", "i8"),  # the walk that it goes on from, in the round before
        ("owed", "f8"),  # samples that jumps or the stretch must still add
        ("cost", "f8"),
        ("leaves", "f8", _REMEMBERED),  # the latest first
        ("lands", "f8", _REMEMBERED + 1),
    ]
)


@dataclass(frozen=True)
class Body:
    """The part of the source between the intro and the outro, and the samples to add to it."""

    first: float
    last: float
    owed: int


def most_stretch(crossings: Crossings, body: Body) -> float:
    limit = _MOST_BEATLESS_SECONDS * crossings.rate
    limit = _MOST_BEATS * crossings.spacing if crossings.has_beat else limit
    kept = body.last - body.first + min(body.owed, 0)
    return max(min(limit, MOST_STRETCH * (kept - 2 * crossings.clearance)), 0.0)


def cheapest_walk(crossings: Crossings, body: Body) -> Seams | None:
    """Its jumps, which pay all but a remainder that can be stretched. None if it finds no walk."""
    return _Search(crossings, body).run()


class _Search:
    def __init__(self, crossings: Crossings, body: Body) -> None:
        self._crossings, self._body = crossings, body
        self._stations = crossings.between(body.first, body.last)
        self._slack = most_stretch(crossings, body)
        self._brief = min(_BRIEF_SECONDS * crossings.rate, (body.last - body.first) / 4)
        starts = np.append(0, crossings.wall_ends).clip(body.first)
        runs = crossings.wall_starts.clip(max=body.last) - starts
        self._long_run = max(_TYPICAL_RUN * runs.max(), 1.0)

    def run(self) -> Seams | None:
        walks = np.zeros(1, _WALK)
        walks["owed"], walks["leaves"], walks["lands"] = self._body.owed, -np.inf, -np.inf
        walks["lands"][:, 0] = 0
        least, best = self._final_costs(walks)[0], None
        if not len(self._stations) or least <= _JUMP:
            return np.empty(0, SEAM) if least < np.inf else None
        pool, rounds = self._pool(), []
        while len(walks := walks[walks["cost"] + _JUMP < least]):
            rounds.append(walks[["seam", "before"]].astype([("seam", SEAM), ("before", "i8")]))
            if len(closed := self._closed(walks[:_CLOSED_WALKS])):
                costs = self._final_costs(closed)
                if costs.min() < least:
                    least, best = costs.min(), (len(rounds), closed[costs.argmin()])
            walks = self._most_promising(walks, pool)
        if best is None:
            return np.empty(0, SEAM) if least < np.inf else None
        count, walk = best
        seams = np.empty(count, SEAM)
        for index in reversed(range(count)):
            seams[index], walk = walk["seam"], rounds[index][walk["before"]]
        return seams

    def _pool(self) -> Seams:
        """Spans that the graph's links favour, and others of every size."""
        crossings, stations = self._crossings, self._stations
        cycle, widest = crossings.source.cycle, stations[-1] - stations[0]
        leaves = np.union1d(spread(stations, _LEAVES), self._stations_before_walls())
        sizes = spread(np.arange(cycle, widest + 1, cycle), _SPANS)
        if len(sizes) < _SPANS // 2:
            sizes = np.union1d(sizes, spread(np.arange(1, widest + 1), _SPANS))
        spans = np.union1d(sizes, crossings.linked_spans(leaves, _SPANS))
        if not len(spans):
            return np.empty(0, SEAM)
        lands = leaves + np.concatenate([spans, -spans])[:, None]
        costs = self._costs(leaves, lands)
        regions = _REGIONS * (1 + min(len(crossings.wall_ends), 3))
        rows, columns = cheapest_in_groups(costs, regions)
        return crossings.auditioned(leaves[columns], lands[rows, columns], costs[rows, columns])

    def _stations_before_walls(self) -> Int64s:
        """So that no clear stretch is without a way out, however short it is."""
        walls = self._crossings.wall_after(self._crossings.stations[self._stations])
        return self._stations[np.flatnonzero(walls[:-1] != walls[1:])]

    def _costs(self, leaves: Int64s, lands: Int64s) -> Float64s:
        is_inside = (lands >= self._stations[0]) & (lands <= self._stations[-1])
        return self._crossings.costs(leaves, np.where(is_inside, lands, -1))

    def _closed(self, walks: Seams) -> Seams:
        """Walks that go on from these by a jump of about the length that is owed."""
        crossings, places = self._crossings, self._crossings.stations[self._stations]
        near = np.flatnonzero(abs(walks["owed"]) < places[-1] - places[0] + self._slack + 1)
        tried = []
        for index, first, wall in zip(near, *self._reaches(walks[near]), strict=True):
            aims = places - walks["owed"][index]
            can = (places >= first) & (places < wall) & (crossings.wall_after(aims) == np.inf)
            can &= (aims >= places[0] - self._slack) & (aims <= places[-1] + self._slack)
            chosen = spread(np.flatnonzero(can), _CLOSING_LEAVES // len(near))
            after = np.searchsorted(crossings.stations, aims[chosen])
            leaves, lands = np.tile(self._stations[chosen], 2), np.append(after - 1, after)
            tried.append((np.full(len(leaves), index), leaves, lands))
        if not tried:
            return walks[:0]
        owners, leaves, lands = map(np.concatenate, zip(*tried, strict=True))
        costs = self._costs(leaves, lands)
        spans = crossings.stations[leaves] - crossings.stations.take(lands, mode="clip")
        hopes = costs + walks["cost"][owners] + self._stretch_costs(walks["owed"][owners] - spans)
        best = np.argsort(hopes, kind="stable")[:_CLOSING_JUMPS]
        seams = crossings.auditioned(leaves[best], lands[best], costs[best])
        totals = self._totals(walks, seams)
        owners, chosen = np.nonzero(totals < np.inf)
        return _gone_on(walks, owners, seams[chosen], totals[owners, chosen])

    def _most_promising(self, walks: Seams, pool: Seams) -> Seams:
        """After one more jump: the best for each length owed, by its cost so far and to come."""
        totals = self._totals(walks, pool)
        owed = walks["owed"][:, None] - (pool["leave"] - pool["land"])
        to_play = owed + self._body.last - pool["land"]
        run = np.minimum(self._crossings.wall_after(pool["land"]), self._body.last) - pool["land"]
        runs_owed = (to_play - run).clip(0) / self._long_run
        hopes = np.where(to_play > 0, totals + _TYPICAL_JUMP * runs_owed, np.inf).ravel()
        if not hopes.size:
            return walks[:0]
        count = _WALKS_FAR_OFF if runs_owed.min() > _FAR_OFF else _WALKS
        best = np.argpartition(hopes, min(8 * count, hopes.size - 1))[: 8 * count]
        best = best[np.argsort(hopes[best], kind="stable")]
        best = best[hopes[best] < np.inf]
        _, firsts = np.unique(np.rint(owed.flat[best] / self._crossings.spacing), return_index=True)
        owners, chosen = np.unravel_index(best[np.sort(firsts)[:count]], totals.shape)
        return _gone_on(walks, owners, pool[chosen], totals[owners, chosen])

    def _reaches(self, walks: Seams) -> tuple[Float64s, Float64s]:
        """From where, and before where, each walk can next leave."""
        places = walks["lands"][:, 0]
        return places + self._crossings.fade * (places > 0), self._crossings.wall_after(places)

    def _totals(self, walks: Seams, seams: Seams) -> Float64s:
        """The cost of each walk (a row) after each jump; inf if it can't make it."""
        leaves, lands, brief = seams["leave"], seams["land"], self._brief
        landed, landed_before = walks["lands"][:, :1], walks["lands"][:, 1:2].clip(0)
        left = walks["leaves"][:, :1].clip(0)
        run, span = np.maximum(leaves - landed, 1), np.maximum(abs(leaves - lands), 1)
        shortness = np.minimum(brief / span, 1) * np.where(
            lands < leaves, _BRIEF_REPEAT, _BRIEF_CUT
        )
        shared = (np.minimum(leaves, left) - np.maximum(landed, landed_before)).clip(0)
        totals: Float64s = walks["cost"][:, None] + (_JUMP + seams["cost"])
        totals += _BRIEF_RUN * np.minimum(brief / run, 1) ** 2 + shortness
        totals += _SAME_PASSAGE * (shared / np.maximum(run, left - landed_before)) ** 2
        for name, places in (("leaves", leaves), ("lands", lands)):
            for earlier in walks[name].T:
                totals += _SAME_PLACE * (abs(earlier[:, None] - places) < brief / 4)
        first, wall = self._reaches(walks)
        return np.where((leaves >= first[:, None]) & (leaves < wall[:, None]), totals, np.inf)

    def _final_costs(self, walks: Seams) -> Float64s:
        """Of playing on to the end from here."""
        is_clear = self._crossings.wall_after(walks["lands"][:, 0]) == np.inf
        return np.where(is_clear, walks["cost"] + self._stretch_costs(walks["owed"]), np.inf)

    def _stretch_costs(self, owed: Float64s) -> Float64s:
        played = max(self._body.last - self._body.first + self._body.owed, 1)
        costs = abs(owed) * (_STRETCHED_MOST / max(self._slack, 1) + _STRETCHED_SHARE / played)
        return np.where(abs(owed) <= self._slack, costs, np.inf)


def _gone_on(walks: Seams, owners: Int64s, seams: Seams, costs: Float64s) -> Seams:
    after = walks[owners]
    after["seam"], after["before"], after["cost"] = seams, owners, costs
    after["owed"] -= seams["leave"] - seams["land"]
    for name, places in (("leaves", seams["leave"]), ("lands", seams["land"])):
        after[name] = np.column_stack([places, after[name][:, :-1]])
    return after
