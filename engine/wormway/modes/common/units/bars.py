"""Keeping the bar, and out of a song's ending, when the units are beats."""

import weakref

import numpy as np

from wormway.dsp.controls import Control
from wormway.modes.common.contract import NO_UNIT, Materials
from wormway.modes.common.graph import QUANTIZE
from wormway.modes.common.song import song_bars
from wormway.modes.common.units.pool import Pool, following, is_in_range, may_follow, units_since
from wormway.native.compiler import kernel
from wormway.native.hints import FixedMatrix, FixedVector
from wormway.native.structs import Struct
from wormway_analysis.base.arrays import Float64s, Int64s
from wormway_analysis.snapshot.schema import Beat, Rhythm

_LIKEST = 16
_GOOD_SHARE, _NEARLY = 0.3, 0.06  # of the beats, whose best jump sets the standard; and beyond it
_SURE_SPREAD, _EVEN_TRUST = 0.6, 0.7  # more is allowed where the beat is certain, or exactly even
_NEGLECTED_ROUNDS = 1.5  # of the range, after which any jump in the bar may lead to a unit
_MOST_PASSED = 66  # units, to the next that has a given place in the bar

_costs: "weakref.WeakKeyDictionary[Beat, tuple[Int64s, Float64s]]" = weakref.WeakKeyDictionary()


class BarRule(Struct):
    """It has no rows where it doesn't apply."""

    quantize: Control
    keys: FixedVector[np.int64]  # of each unit, and of the beat after it: see `Beat.keys`
    next_keys: FixedVector[np.int64]
    metres: FixedVector[np.int64]  # of each unit's bar
    lands: FixedMatrix[np.int64]  # what may follow each unit, best first, or NO_UNIT
    good: FixedVector[np.int64]  # how many of each row have a context that matches well enough
    end: float  # of the song's body, as a share of the source


def new_bar_rule(materials: Materials, pool: Pool, *, is_wanted: bool) -> BarRule:
    snapshot, source, quantize = (
        materials.snapshot,
        materials.source,
        materials.controls[QUANTIZE.name],
    )
    beat, none = snapshot.rhythm.beat, np.empty(0, np.int64)
    is_of_beats = snapshot.unit_analysis.segments.method == "beat"
    if not (is_wanted and is_of_beats and beat and source.fixed == source.audio.shape[1]):
        return BarRule(quantize, none, none, none, np.empty((0, 0), np.int64), none, 1.0)
    beats = np.searchsorted(source.beats, (pool.starts + pool.ends) / 2) - 1
    nexts, units = np.minimum(beats + 1, len(beat.times) - 1), np.full(len(beat.times) + 1, NO_UNIT)
    units[beats[pool.playable]] = pool.playable
    targets, costs = _best_jumps(snapshot.rhythm, beat)
    lands = units[targets[nexts]]
    costs = np.where(lands == NO_UNIT, np.inf, costs[nexts])
    lands = np.take_along_axis(lands, np.argsort(costs, axis=1, kind="stable"), 1)
    costs.sort(axis=1)
    standard = np.quantile(costs[:, 0].clip(max=2), _GOOD_SHARE) + _NEARLY
    trust = np.maximum(beat.certainty[nexts] ** 6, _EVEN_TRUST * (np.ptp(np.diff(beat.times)) < 1))
    good = np.sum(costs <= standard + _SURE_SPREAD * trust[:, None], axis=1)
    (lines, is_body), keys = song_bars(snapshot, source), beat.keys.astype(np.int64)
    end = source.beats[lines[1:][is_body[:-1]][-1]] - source.hop if len(lines) else source.fixed
    metres = beat.metres[beats].astype(np.int64)
    return BarRule(quantize, keys[beats], keys[nexts], metres, lands, good, end / source.fixed)


def _best_jumps(rhythm: Rhythm, beat: Beat) -> tuple[Int64s, Float64s]:
    from wormway_analysis.rhythm.jumps import NO_BEAT, jump_costs, likest_beats

    if beat not in _costs:
        targets = likest_beats(beat, np.arange(len(beat.times)), _LIKEST)
        costs, is_real = np.full(targets.shape, np.inf), targets != NO_BEAT
        costs[is_real] = jump_costs(beat, rhythm.sections, is_real.nonzero()[0], targets[is_real])
        _costs[beat] = targets, costs
    return _costs[beat]


@kernel
def keeps_bar(rule: BarRule) -> bool:
    return len(rule.keys) > 0 and rule.quantize.value == 1


@kernel
def is_good_jump(rule: BarRule, pool: Pool, last: int, unit: int) -> bool:
    if unit == last + 1 or not keeps_bar(rule):
        return True
    is_among = False
    for land in rule.lands[last, : _LIKEST if _is_neglected(pool, unit) else rule.good[last]]:
        is_among |= land == unit
    return is_among


@kernel
def in_the_bar(rule: BarRule, pool: Pool, last: int) -> int:
    """The next unit; or where there is none to play on into, one that keeps the bar."""
    onward = following(pool, last)
    if onward == last + 1 or not keeps_bar(rule):
        return onward
    best, stalest = NO_UNIT, 0.0
    for rank in range(0 if must_start_again(rule, pool, last) else _LIKEST):
        land = rule.lands[last, rank]
        if land >= 0 and is_in_range(pool, land) and may_follow(pool, last, land):
            staleness = min(units_since(pool, land), len(pool.starts)) / (1.0 + rank)
            if staleness > stalest:
                best, stalest = land, staleness
    unit = onward
    for _ in range(_MOST_PASSED if best == NO_UNIT else 0):
        if rule.keys[unit] == rule.next_keys[last] and may_follow(pool, last, unit):
            return unit
        unit = following(pool, unit)
    return onward if best == NO_UNIT else best


@kernel
def must_start_again(rule: BarRule, pool: Pool, last: int) -> bool:
    """At the end of the range, if no jump has led to its first quarter for long."""
    early = pool.playable[(3 * pool.low + pool.high) // 4]
    return keeps_bar(rule) and last >= pool.playable[pool.high - 1] and _is_neglected(pool, early)


@kernel
def _is_neglected(pool: Pool, unit: int) -> bool:
    return min(units_since(pool, unit), pool.count) > _NEGLECTED_ROUNDS * (pool.high - pool.low)
