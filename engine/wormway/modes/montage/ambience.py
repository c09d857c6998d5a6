"""Playing a recording with no beat as a longer take: events whole, and the freshest first.

On each landing the next jump is planned among the cuts.
"""

import math

import numpy as np

from wormway.dsp.controls import Control
from wormway.dsp.rng import uniform
from wormway.dsp.source import count_up_to, length
from wormway.modes.common.bans import Bans, is_banned, new_bans
from wormway.modes.common.contract import NOWHERE, Materials, Player
from wormway.modes.common.curated import Curated
from wormway.modes.montage.cuts import NO_CUTS, find_cuts
from wormway.native.compiler import kernel
from wormway.native.hints import FixedMatrix, FixedVector, Matrix, Vector
from wormway.native.structs import Struct
from wormway.spec.parameters import AUTO, Number

EVENTS = Number(
    name="events",
    default=1.0,
    low=0,
    high=1,
    help="how much of the foreground is kept; 0 leaves the steady background",
)
BRIEF_FADE_SECONDS = 0.09  # the background may come in short pieces

_SHORTEST_SOURCE_SECONDS, _LEAST_SECONDS = 10.0, 4.0  # with less of either, it goes by frames
_RUN_SECONDS, _RUN_SHARE, _MOST_SHARE, _LONGEST = 4.5, 1 / 16, 0.3, 2.2  # a run, of a round
_AMPLE_RUN_SECONDS, _QUIET_RUN_SECONDS = 12.0, 0.12
_MOST_LEAVES, _SAMPLED = 12, 8  # weighed in one plan
_RESTED, _LONG_UNHEARD, _ANY_REST, _EXTRA_REST = 0.65, 1.3, 0.5, 0.8  # rounds
_RECENT_SECONDS, _SKIP_SECONDS, _OWED_SECONDS = 12.0, 2.0, 6.0
_SUDDEN_DB, _FADE_PER_DB, _LONGEST_FADE_SECONDS = 4.0, 0.25, 2.5
# Beside the cost of a jump.
_STALE, _RECENT, _NEGLECTED, _CHANCE, _OFF_LENGTH = 5.0, 16.0, 0.5, 0.5, 0.8
_TOO_BRIEF, _USED, _BARRED, _FAVOUR, _IN_ORDER = 3.0, 1.0, 50.0, 0.7, 2.5


class Ambience(Struct):
    """See `Cuts`. Places and times are samples of the source."""

    events: Control
    threshold: Control
    forget: Control
    min_duration: Control
    min_jump: Control
    bans: Bans
    places: FixedVector[np.float64]
    costs: FixedMatrix[np.float32]
    levels: FixedVector[np.float64]
    ends: FixedVector[np.float64]
    quiet_ends: FixedVector[np.float64]
    cell: float
    originals: FixedVector[np.int64]
    salience: FixedVector[np.float64]
    foreground: FixedVector[np.float64]
    share: float  # of the foreground in the whole
    one_round: float  # all its sound, less the copies
    is_default: bool  # even with all its events
    # When each was last heard, as the samples that had been played by then.
    cells_heard: Vector[np.float64]
    jumps_heard: Matrix[np.float32]
    rests: Vector[np.float64]  # by which each cell is to stay away longer than others
    landings: Vector[np.float64]  # while planning: what it costs to go on from each cut
    played: float = 0.0
    luck: float = 0.5  # of this run: its length, and the rest of its events
    owed: float = 0.0  # foreground that `events` allows, less what has been heard
    is_quiet: bool = False  # this run keeps to the background
    lands_quietly: bool = False  # and so will the next
    leave: int = -1
    land: int = -1
    asked: float = math.nan  # what the plan was made for, summed up


def new_ambience(materials: Materials, kept: Curated) -> Ambience:
    source, controls, rate = materials.source, materials.controls, materials.source.sample_rate
    samples = source.audio.shape[1]
    cuts = find_cuts(kept, source.hop / rate) if source.fixed == samples else NO_CUTS
    count, cells = len(cuts.places), len(cuts.originals)
    sound = float(np.diff(cuts.places) @ (cuts.ends[:-1] > cuts.places[:-1]))
    one_round = max(sound * len(np.unique(cuts.originals)) / max(cells, 1), cuts.cell) * rate
    return Ambience(
        controls["events"],
        controls["threshold"],
        controls["forget"],
        controls["min_duration"],
        controls["min_jump"],
        new_bans(materials),
        cuts.places * rate,
        cuts.costs,
        cuts.levels,
        cuts.ends * rate,
        cuts.quiet_ends * rate,
        cuts.cell * rate,
        cuts.originals,
        cuts.salience,
        cuts.foreground,
        share=float(cuts.foreground.sum() / max(cells, 1)),
        one_round=one_round,
        is_default=not len(source.beats) and sound >= _SHORTEST_SOURCE_SECONDS,
        cells_heard=np.full(cells, -1.5 * max(one_round, _RECENT_SECONDS * rate)),
        jumps_heard=np.full((count, count), -np.inf, np.float32),
        rests=np.full(cells, 0.0),
        landings=np.full(count, 0.0),
    )


@kernel
def is_thinned(ambience: Ambience, player: Player) -> bool:
    return ambience.events.value < 1 and len(ambience.places) > 1 and not player.bank.is_timed


@kernel
def first_place(ambience: Ambience, player: Player, asked: float) -> float:
    """With no events, it begins in the background."""
    count = len(ambience.places) if is_thinned(ambience, player) else 0
    for index in range(count if ambience.events.value == 0 else 0):
        cut = (count_up_to(ambience.places, asked) + index) % count
        if ambience.quiet_ends[cut] > ambience.places[cut]:
            place: float = ambience.places[cut]
            return place
    return asked


@kernel
def plan_cut(ambience: Ambience, player: Player, soon: float, played: float) -> float:
    """The place to leave, or NOWHERE. The plan stands until it is made or a control moves.

    Call it in each step, with the seconds `played` since the last jump.
    """
    least, events, source = ambience.min_duration.value, ambience.events.value, player.bank.source
    is_usual = (least == AUTO or least >= _LEAST_SECONDS) and ambience.threshold.value == AUTO
    if not ((ambience.is_default and is_usual) or is_thinned(ambience, player)) or player.held_end:
        forget_cut(ambience)
        return NOWHERE
    cell = _cell_at(ambience, soon)
    ambience.played += source.hop
    ambience.cells_heard[ambience.originals[cell]] = ambience.played
    rest = (
        ambience.luck**2 * (_ANY_REST + _EXTRA_REST * ambience.salience[cell]) * ambience.one_round
    )
    ambience.rests[ambience.originals[cell]] = rest
    owed = ambience.owed + source.hop * (events * ambience.share - ambience.foreground[cell])
    ambience.owed = min(max(owed, -ambience.one_round), _RECENT_SECONDS * source.sample_rate)
    asked = least + 3 * ambience.min_jump.value + 7 * (events == 0) + 11 * (events == 1)
    if asked != ambience.asked:
        ambience.asked, ambience.luck = asked, uniform(player.rng)
        ambience.is_quiet = events == 0 or (ambience.is_quiet and events < 1)
        _plan(ambience, player, soon, played * source.sample_rate * player.bank.speed)
    place: float = ambience.places[ambience.leave] if ambience.leave >= 0 else NOWHERE
    return min(place, length(source) - slow_fade(ambience, source.sample_rate) / 2)


@kernel
def slow_fade(ambience: Ambience, rate: float) -> float:
    """For a planned jump that must step in level, as from the top of a long swell; or else 0."""
    if ambience.leave < 0 or ambience.events.value < 1:
        return 0.0
    step: float = abs(ambience.levels[ambience.leave] - ambience.levels[ambience.land])
    return min(_FADE_PER_DB * step, _LONGEST_FADE_SECONDS) * rate * (step > _SUDDEN_DB)


@kernel
def take_cut(ambience: Ambience) -> float:
    """The planned jump is being made. Gives the place to land."""
    ambience.jumps_heard[ambience.leave, ambience.land] = ambience.played
    ambience.is_quiet = ambience.lands_quietly
    place: float = ambience.places[ambience.land]
    return place


@kernel
def forget_cut(ambience: Ambience) -> None:
    ambience.leave, ambience.asked = -1, math.nan


@kernel
def _plan(ambience: Ambience, player: Player, soon: float, played: float) -> None:
    places, rate, events = ambience.places, player.bank.source.sample_rate, ambience.events.value
    least = _least_run(ambience, player)
    ambience.min_duration.auto = least / rate
    earliest = max(soon - player.bank.source.hop, soon - played + _QUIET_RUN_SECONDS * rate - 1)
    ambience.leave, first = -1, count_up_to(places, earliest)
    if first == len(places):
        return
    ambience.lands_quietly = events == 0 or (
        events < 1 and ambience.owed <= -events * _OWED_SECONDS * rate
    )
    ends = ambience.quiet_ends if ambience.is_quiet else ambience.ends
    last = count_up_to(places, ends[first]) - 1
    if ambience.is_quiet and ends[max(first - 1, 0)] < places[first] and played > 0:
        last = first  # it is in an event, which it finishes
    began, wanted = soon - played, least * (1 + (_LONGEST - 1) * uniform(player.rng))
    if events < 1 and not ambience.is_quiet:
        least, wanted = least * (1 + 2 * events) / 3, wanted * (1 + 2 * events) / 3
    if ambience.is_quiet:
        least = min(least, max((places[last] - began) * (1 + ambience.luck) / 2, 1.0))
        wanted = min(wanted, max(places[last] - began, 1.0))
    due = min(max(count_up_to(places, began + least / 2), first), last)
    last = min(max(count_up_to(places, began + _LONGEST * wanted), due + 2), last)
    count = min(last - due + 1, _MOST_LEAVES)

    _weigh_landings(ambience, player)
    lowest, pace = math.inf, rate * player.bank.speed
    for index in range(count):
        leave = last - (last - due) * index // max(count - 1, 1)
        run = max(places[leave] - began, 1.0)
        own = _OFF_LENGTH * abs(math.log(run / wanted)) + _TOO_BRIEF * (run < least)
        ahead = places[leave] - soon
        own += _staleness(ambience, soon + 2 * ambience.cell, ahead, rate) * ahead / wanted
        for land in range(len(places)):
            cost = own + ambience.costs[leave, land] + ambience.landings[land]
            if cost < lowest and land != leave:
                unused = ambience.played - ambience.jumps_heard[leave, land]
                cost += _USED * (unused < 4 * ambience.one_round)
                cost += _TOO_BRIEF * (unused < ambience.forget.value * pace)
                # What this run is yet to play will be the latest to have been heard.
                cost += (_STALE + _RECENT) * _overlap(ambience, began, places[leave], land, least)
                cost += _IN_ORDER * (abs(places[land] - places[leave]) < _SKIP_SECONDS * rate)
                is_near = abs(places[land] - places[leave]) < ambience.min_jump.value * rate
                cost += _BARRED * (is_near or is_banned(ambience.bans, places[leave], places[land]))
                if cost < lowest:
                    ambience.leave, ambience.land, lowest = leave, land, cost


@kernel
def _least_run(ambience: Ambience, player: Player) -> float:
    rate, whole = player.bank.source.sample_rate, ambience.one_round
    if ambience.min_duration.value != AUTO:
        return max(min(ambience.min_duration.value * rate * player.bank.speed, 0.8 * whole), 1.0)
    usual = min(max(_RUN_SECONDS * rate, _RUN_SHARE * whole), _AMPLE_RUN_SECONDS * rate)
    return min(usual, _MOST_SHARE * whole)


@kernel
def _weigh_landings(ambience: Ambience, player: Player) -> None:
    rate, least = player.bank.source.sample_rate, _least_run(ambience, player)
    ends = ambience.quiet_ends if ambience.lands_quietly else ambience.ends
    # Chance favours whole regions; drawn for each cut alone, it would favour them all alike.
    phase, turns = (
        2 * math.pi * uniform(player.rng),
        2 * math.pi * (1 + uniform(player.rng)) / ambience.one_round,
    )
    for land in range(len(ambience.places)):
        place = ambience.places[land]
        room, cost = ends[land] - place, _CHANCE * uniform(player.rng)
        following = min(count_up_to(ambience.places, place + least), len(ambience.places) - 1)
        span = min(max(ambience.places[following] - place, least), room)
        cost += _staleness(ambience, place, span, rate)
        cost += _FAVOUR * math.cos(phase + turns * place)
        if ambience.lands_quietly:
            cost += _TOO_BRIEF * _QUIET_RUN_SECONDS * rate / max(room, 1.0) * 2
            cost += _BARRED * (room < _QUIET_RUN_SECONDS * rate)
        else:
            cost += (
                _TOO_BRIEF * (room < least) + _RECENT * (room < least / 2) + _BARRED * (room <= 0)
            )
        ambience.landings[land] = cost


@kernel
def _staleness(ambience: Ambience, place: float, span: float, rate: float) -> float:
    """Of a stretch, were it played now: how lately it has been heard."""
    total, recent = 0.0, min(_RECENT_SECONDS * rate, 0.65 * ambience.one_round)
    for index in range(_SAMPLED):
        later = span * (index + 0.1) / (_SAMPLED - 0.8)  # most that is stale lies at an end
        cell = ambience.originals[_cell_at(ambience, place + later)]
        age = ambience.played + later - ambience.cells_heard[cell]
        rounds = max(age - ambience.rests[cell], 0.0) / ambience.one_round
        total += _STALE * max(1 - rounds / _RESTED, 0.0) + _RECENT * (age < recent)
        total -= _NEGLECTED * min(max(rounds - _LONG_UNHEARD, 0.0), 4.0)
    return total / _SAMPLED


@kernel
def _overlap(ambience: Ambience, first: float, end: float, land: int, run: float) -> float:
    """The share of a run from that cut which has the sound of this stretch."""
    count, stride = 0, (end - first) / _SAMPLED
    for index in range(_SAMPLED):
        cell = ambience.originals[
            _cell_at(ambience, ambience.places[land] + run * index / _SAMPLED)
        ]
        for part in range(_SAMPLED):
            played = ambience.originals[_cell_at(ambience, first + stride * (part + 0.5))]
            if abs(cell - played) * ambience.cell <= (stride + ambience.cell) / 2:
                count += 1
                break
    return count / _SAMPLED


@kernel
def _cell_at(ambience: Ambience, place: float) -> int:
    return min(max(int(place / ambience.cell), 0), len(ambience.originals) - 1)


@kernel
def resume_ambience(ambience: Ambience, old: Ambience) -> None:
    """Under other curation the cells are the same, and the cuts are not."""
    if len(old.rests) == len(ambience.rests):
        ambience.played, ambience.owed, ambience.is_quiet = old.played, old.owed, old.is_quiet
        for cell in range(len(old.rests)):
            ambience.cells_heard[cell], ambience.rests[cell] = (
                old.cells_heard[cell],
                old.rests[cell],
            )
