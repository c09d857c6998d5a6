"""The cheapest walk of a given length from a source's opening to its ending.

It is dynamic programming over the number of jumps made. A walk's state is where it has landed and
how much length it still owes, and only the most promising states of each round go on, so a round
costs the same for an hour as for a minute. Most jumps come from a pool that is found once; the last
is sought for each walk, among those that would pay what it owes.
"""

from dataclasses import dataclass

import numpy as np

from wormway.route_planning.crossings import SEAM, Crossings, Seams, cheapest_in_groups, spread
from wormway.route_planning.slack import Slack
from wormway_analysis.base.arrays import Float64s, Int64s

_LEAVES, _SPANS, _REGIONS = 160, 48, 5  # the pool: each span's best jump in each region, both ways
_LINES, _LANDINGS = 96, 12  # and from so many bar lines, the best into each of so many regions
_FEW_BEATS = 64  # in a source with no more, any beat serves as a bar line
_WALKS, _WALKS_FAR_OFF, _FAR_OFF = 48, 4, 6  # kept in a round; far off is so many long runs owed
_CLOSED_WALKS, _CLOSING_LEAVES, _CLOSING_JUMPS = (
    16,
    2048,
    192,
)  # tried in a round; with a beat, all walks
_REMEMBERED = 4  # jumps

# Beside the cost of a seam.
JUMP = 0.3
_TYPICAL_JUMP, _TYPICAL_RUN = 0.8, 0.7  # with its seam; as a share of the longest run
BRIEF_SECONDS = 3.0  # a run or a jump as short as this has its full cost
_BRIEF_RUN, _BRIEF_REPEAT, _BRIEF_CUT = 0.6, 1.0, 0.3
_BRIEF_PHRASE = 1.5  # a brief run of music
_SAME_PASSAGE, _SAME_PLACE = 0.6, 0.15  # as the last run; as one of the last jumps
_NO_HIGHLIGHT = 12.0
_HIGHLIGHT_SHARE, _HIGHLIGHT_SECONDS = 0.28, 12.0  # of a cue, and at most: what it should hold

_WALK = np.dtype(
    [
        ("seam", SEAM),  # its last
        ("before", "i8"),  # the walk that it goes on from, in the round before
        ("owed", "f8"),  # samples that jumps or the stretch must still add
        ("cost", "f8"),
        ("highlight", "f8"),  # samples of the chorus or climax that were heard before the seam
        ("leaves", "f8", _REMEMBERED),  # the latest first
        ("lands", "f8", _REMEMBERED + 1),
    ]
)


@dataclass(frozen=True)
class Body:
    """What a walk must do. Places are samples of the source."""

    start: float
    first_leave: float  # the intro ends here
    first: float  # no seam sounds anything outside these two
    last: float
    end: float
    samples: int
    slack: Slack
    approach: float | None = None  # if `end` is a hit: the samples before it that have no seam

    @property
    def owed(self) -> int:
        return round(self.samples - (self.end - self.start))


def cheapest_walk(crossings: Crossings, body: Body) -> Seams | None:
    """Its jumps, which pay all but a remainder that the slack takes. None if it finds no walk."""
    return _Search(crossings, body).run()


def shortness(leaves: Float64s, lands: Float64s, brief: float) -> Float64s:
    """The cost of a jump that goes only a little way, and so is heard as a slip."""
    share = np.minimum(brief / np.maximum(abs(leaves - lands), 1), 1)
    return np.asarray(share * np.where(lands < leaves, _BRIEF_REPEAT, _BRIEF_CUT))


class _Search:
    def __init__(self, crossings: Crossings, body: Body) -> None:
        self._crossings, self._body = crossings, body
        self._stations = crossings.between(body.first, body.last)
        self._slack, self._outline = body.slack, crossings.outline
        wanted = min(_HIGHLIGHT_SHARE * body.samples, _HIGHLIGHT_SECONDS * crossings.rate)
        self._highlight = min(wanted, 0.75 * float(self._highlights(body.first, body.end)))
        self._highlight *= body.approach is None
        self._last = body.last if body.approach is None else body.end - body.approach
        self._brief = min(BRIEF_SECONDS * crossings.rate, (body.last - body.first) / 4)
        starts = np.append(0, crossings.wall_ends).clip(body.first)
        runs = crossings.wall_starts.clip(max=body.last) - starts
        self._long_run = max(_TYPICAL_RUN * runs.max(), 1.0)

    def run(self) -> Seams | None:
        walks = np.zeros(1, _WALK)
        walks["owed"], walks["leaves"], walks["lands"] = self._body.owed, -np.inf, -np.inf
        walks["lands"][:, 0] = self._body.start
        least, best = self._final_costs(walks)[0], None
        if not len(self._stations) or least <= JUMP:
            return np.empty(0, SEAM) if least < np.inf else None
        pool, rounds = np.concatenate([self._pool(), self._jumps_between_bars()]), []
        while len(walks := walks[walks["cost"] + JUMP < least]):
            rounds.append(walks[["seam", "before"]].astype([("seam", SEAM), ("before", "i8")]))
            if len(closed := self._closed(walks if self._outline else walks[:_CLOSED_WALKS])):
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
        leaves = np.union1d(
            spread(self._lines(), _LEAVES), crossings.beside_walls(self._stations)[0]
        )
        sizes = spread(np.arange(cycle, widest + 1, cycle), _SPANS)
        if len(sizes) < _SPANS // 2:
            sizes = np.union1d(sizes, spread(np.arange(1, widest + 1), _SPANS))
        spans = np.union1d(sizes, crossings.linked_spans(leaves, _SPANS))
        if not (len(spans) and len(leaves)):
            return np.empty(0, SEAM)
        lands = leaves + np.concatenate([spans, -spans])[:, None]
        costs = self._costs(leaves, lands)
        regions = _REGIONS * (1 + min(len(crossings.wall_ends), 3))
        rows, columns = cheapest_in_groups(costs, regions)
        return crossings.auditioned(leaves[columns], lands[rows, columns], costs[rows, columns])

    def _jumps_between_bars(self) -> Seams:
        """A short cue has few bars to leave its opening by, so each tries every highlight."""
        crossings, body, lines = self._crossings, self._body, self._lines()
        if self._outline is None or not len(lines):
            return np.empty(0, SEAM)
        places = crossings.stations[lines]
        some = np.union1d(
            spread(lines, _LINES), np.concatenate(crossings.beside_walls(self._stations))
        )
        costs = self._costs(some[:, None], some[None])
        rows, columns = cheapest_in_groups(costs, _LANDINGS)
        found = [crossings.auditioned(some[rows], some[columns], costs[rows, columns])]
        if body.owed < 0:
            early = lines[(places > body.first_leave) & (places < body.start + body.samples)]
            leading = lines[self._highlights(places, places + body.samples / 2) > 0]
            pairs = np.meshgrid(spread(early, _LINES // 4), spread(leading, _LINES))
            leaves, lands = (side.ravel() for side in pairs)
            found.append(crossings.auditioned(leaves, lands, self._costs(leaves, lands)))
        return np.concatenate(found)

    def _lines(self) -> Int64s:
        """The stations that most jumps are sought from."""
        has_bars = self._outline and len(self._stations) > _FEW_BEATS
        return self._crossings.bar_lines(self._stations) if has_bars else self._stations

    def _costs(self, leaves: Int64s, lands: Int64s) -> Float64s:
        is_inside = (lands >= self._stations[0]) & (lands <= self._stations[-1])
        return self._crossings.costs(leaves, np.where(is_inside, lands, -1))

    def _closed(self, walks: Seams) -> Seams:
        """Walks that go on from these by a jump that leaves no more than the slack can take."""
        crossings, places = self._crossings, self._crossings.stations[self._stations]
        widest = places[-1] - places[0] + max(self._slack.most, -self._slack.least)
        near = np.flatnonzero(abs(walks["owed"]) < widest + 1)
        if not len(near):
            return walks[:0]
        tried = [self._last_jumps(walks[[index]], _CLOSING_LEAVES // len(near)) for index in near]
        owners = np.repeat(near, [each.shape[1] for each in tried])
        pairs, of_pair = np.unique(np.hstack(tried), axis=1, return_inverse=True)
        costs, (leaves, lands) = self._costs(*pairs), crossings.stations[pairs[:, of_pair]]
        hopes = costs[of_pair] + walks["cost"][owners]
        hopes += self._slack.costs(walks["owed"][owners] - (leaves - lands))
        heard = walks["highlight"][owners] + self._highlights(walks["lands"][owners, 0], leaves)
        hopes += self._highlight_costs(heard + self._highlights(lands, self._body.end))
        best = np.unique(of_pair[np.argsort(hopes, kind="stable")[:_CLOSING_JUMPS]])
        seams = crossings.auditioned(pairs[0, best], pairs[1, best], costs[best])
        totals = self._totals(walks, seams)
        owners, chosen = np.nonzero(totals < np.inf)
        return self._gone_on(walks, owners, seams[chosen], totals[owners, chosen])

    def _last_jumps(self, walk: Seams, most: int) -> Int64s:
        """The stations, in two rows, of jumps that would end one walk. They leave from `most`."""
        crossings, stations, slack = self._crossings, self._stations, self._slack
        places, (first, wall) = crossings.stations[stations], self._reaches(walk)
        passed = crossings.wall_ends[crossings.wall_ends <= self._body.end]
        aims, clear = places - walk["owed"], np.searchsorted(places, passed[-1:]).sum()
        lows, highs = (np.searchsorted(places, aims + side) for side in (slack.least, slack.most))
        if self._outline is None:  # any frame serves, so the two nearest are enough
            after = np.searchsorted(places, aims)
            lows, highs = np.maximum(after - 1, lows), np.minimum(after + 1, highs)
        lows, highs = lows.clip(clear), highs.clip(max=np.searchsorted(places, self._last, "right"))
        rows = spread(np.flatnonzero((places >= first) & (places < wall) & (lows < highs)), most)
        columns = lows[rows, None] + np.arange((highs - lows)[rows].max(initial=0))
        inside = np.nonzero(columns < highs[rows, None])
        return np.array([stations[rows[inside[0]]], stations[columns[inside]]])

    def _most_promising(self, walks: Seams, pool: Seams) -> Seams:
        """After one more jump: the best for each length owed, by its cost so far and to come."""
        totals, body, lands = self._totals(walks, pool), self._body, pool["land"]
        owed = walks["owed"][:, None] - (pool["leave"] - lands)
        to_play = owed + self._last - lands
        run = np.minimum(self._crossings.wall_after(lands), body.last) - lands
        hopes = totals + _TYPICAL_JUMP * (runs_owed := (to_play - run).clip(0) / self._long_run)
        heard = walks["highlight"][:, None] + self._highlights(walks["lands"][:, :1], pool["leave"])
        heard += self._highlights(lands, lands + np.minimum(to_play, run).clip(0))
        hopes += self._highlight_costs(heard + self._highlights(body.last, body.end))
        hopes = np.where(to_play > self._slack.least, hopes, np.inf).ravel()
        if not hopes.size:
            return walks[:0]
        count = _WALKS_FAR_OFF if runs_owed.min() > _FAR_OFF else _WALKS
        tried = count * (16 if self._outline else 8)  # many routes in bars owe the same
        best = np.argpartition(hopes, min(tried, hopes.size - 1))[:tried]
        best = best[np.argsort(hopes[best], kind="stable")]
        best = best[hopes[best] < np.inf]
        _, firsts = np.unique(np.rint(owed.flat[best] / self._crossings.spacing), return_index=True)
        owners, chosen = np.unravel_index(best[np.sort(firsts)[:count]], totals.shape)
        return self._gone_on(walks, owners, pool[chosen], totals[owners, chosen])

    def _reaches(self, walks: Seams) -> tuple[Float64s, Float64s]:
        """From where, and before where, each walk can next leave."""
        places, crossings = walks["lands"][:, 0], self._crossings
        has_jumped, after_intro = walks["leaves"][:, 0] > -np.inf, self._body.first_leave
        firsts = np.where(has_jumped, places + crossings.fade, after_intro + crossings.clearance)
        return firsts, crossings.wall_after(places)

    def _totals(self, walks: Seams, seams: Seams) -> Float64s:
        """The cost of each walk (a row) after each jump; inf if it can't make it."""
        leaves, lands, brief = seams["leave"], seams["land"], self._brief
        landed, landed_before = walks["lands"][:, :1], walks["lands"][:, 1:2].clip(0)
        left = walks["leaves"][:, :1].clip(0)
        run = np.maximum(leaves - landed, 1)
        shared = (np.minimum(leaves, left) - np.maximum(landed, landed_before)).clip(0)
        totals: Float64s = walks["cost"][:, None] + (JUMP + seams["cost"])
        brief_run = _BRIEF_PHRASE if self._outline else _BRIEF_RUN
        totals += brief_run * np.minimum(brief / run, 1) ** 2 + shortness(leaves, lands, brief)
        totals += _SAME_PASSAGE * (shared / np.maximum(run, left - landed_before)) ** 2
        for name, places in (("leaves", leaves), ("lands", lands)):
            for earlier in walks[name].T:
                totals += _SAME_PLACE * (abs(earlier[:, None] - places) < brief / 4)
        first, wall = self._reaches(walks)
        return np.where((leaves >= first[:, None]) & (leaves < wall[:, None]), totals, np.inf)

    def _final_costs(self, walks: Seams) -> Float64s:
        """Of playing on to the end from here."""
        landed = walks["lands"][:, 0]
        heard = walks["highlight"] + self._highlights(landed, self._body.end)
        costs = walks["cost"] + self._slack.costs(walks["owed"]) + self._highlight_costs(heard)
        is_open = self._crossings.wall_after(landed) >= self._body.end
        if self._body.approach is not None:
            is_open &= landed <= np.where(
                walks["leaves"][:, 0] > -np.inf, self._last, self._body.end
            )
        return np.where(is_open, costs, np.inf)

    def _highlights(self, starts: Float64s | float, ends: Float64s | float) -> Float64s:
        if self._outline is None:
            return np.zeros(np.broadcast(starts, ends).shape)
        return self._outline.highlight_before(ends) - self._outline.highlight_before(starts)

    def _highlight_costs(self, heard: Float64s) -> Float64s:
        missing: Float64s = (self._highlight - heard).clip(0) / max(self._highlight, 1)
        return _NO_HIGHLIGHT * missing

    def _gone_on(self, walks: Seams, owners: Int64s, seams: Seams, costs: Float64s) -> Seams:
        after = walks[owners]
        after["seam"], after["before"], after["cost"] = seams, owners, costs
        after["owed"] -= seams["leave"] - seams["land"]
        after["highlight"] += self._highlights(after["lands"][:, 0], seams["leave"])
        for name, places in (("leaves", seams["leave"]), ("lands", seams["land"])):
            after[name] = np.column_stack([places, after[name][:, :-1]])
        return after
