"""How a montage leaves the ending: by the best link back, or failing that by starting again."""

import math

from wormway.dsp.rng import uniform
from wormway.dsp.seams import spares_attacks
from wormway.dsp.source import Source, attacks_around, length, outside_holes
from wormway.modes.common.bans import is_banned
from wormway.modes.common.contract import NOWHERE, Player
from wormway.modes.common.curated import Curated
from wormway.modes.common.graph import least_seconds, links_within, ticks_in
from wormway.modes.common.wear import NEGLECTED, first_neglected, wear_after
from wormway.modes.montage.routes import (
    BARRED,
    ENDING_SHARE,
    NONE,
    Routes,
    faults_of,
    landing,
    links_of,
)
from wormway.native.compiler import kernel
from wormway.native.structs import Struct
from wormway.timing.beats import beat_at, in_step, place_of

_ENDING_SECONDS = 6.0  # in which the way back is planned
_EXIT_FRAMES, _EXIT_LINKS = 64, 16  # how many of each that plan weighs
_RESTARTS = 32  # places that it tries, each a little later, until one is not banned


class WayBack(Struct):
    ending: int  # the frame from which it is planned
    leave: float = NOWHERE  # until it has been
    land: float = NOWHERE
    frame: int = 0
    link: int = NONE  # none: it starts again


def new_way_back(source: Source, kept: Curated) -> WayBack:
    most = ENDING_SHARE * (kept.end - kept.first)
    frames = min(_ENDING_SECONDS * source.sample_rate / source.hop, most)
    return WayBack(max(kept.end - int(max(frames, source.window / source.hop)) - 1, 0))


@kernel
def plan_way_back(
    way_back: WayBack, routes: Routes, player: Player, frame: int, soon: float, played: float
) -> None:
    """From the rest of the ending, for a voice that has `played` so long since its last jump."""
    source, links = player.bank.source, links_of(routes)
    neglected = first_neglected(routes.wear, frame)
    last = routes.end - 1 - math.ceil(source.window / 2 / source.hop)
    still_owed = max(ticks_in(player.bank, least_seconds(routes.min_duration) - played) + 1, 0)
    frames = last + 1 - max(min(frame + still_owed, last), frame)
    way_back.link, best, count = NONE, BARRED, min(frames, _EXIT_FRAMES)
    for index in range(count):
        leave = last - index * frames // count
        skips_news = leave < last and wear_after(routes.wear, leave) < NEGLECTED
        for link in range(min(links_within(links, leave, 1.0), _EXIT_LINKS)):
            target = links.targets[leave, link]
            wear = wear_after(routes.wear, target)
            if target >= leave or (neglected >= 0 and wear >= NEGLECTED):
                continue
            score = faults_of(routes, player, leave, link) + 0.5 * skips_news + 0.2 * wear
            score += 0.2 * uniform(player.rng)
            if score < best and not spares_attacks(source, leave * source.hop, target * source.hop):
                score += 1.0
            if score < best:
                way_back.frame, way_back.link, best = leave, link, score
    if way_back.link == NONE:
        again = outside_holes(source, max(neglected, routes.first) * source.hop)
        for _ in range(_RESTARTS):
            _plan_restart(way_back, routes, source, math.ceil(again / source.hop), soon)
            again = outside_holes(source, again + routes.bans.reach)
            is_last = again >= way_back.ending * source.hop
            if is_last or not is_banned(routes.bans, way_back.leave, way_back.land):
                break
    else:
        way_back.leave = way_back.frame * source.hop
        near = links.targets[way_back.frame, way_back.link] * source.hop
        way_back.land = landing(routes, source, way_back.leave, near)


@kernel
def _plan_restart(
    way_back: WayBack, routes: Routes, source: Source, frame: int, soon: float
) -> None:
    """Go on from `frame`: from its attack if it has one, else from where a whole fade fits."""
    land = frame * source.hop + source.window
    attack = attacks_around(source, land)[0]
    end = min(routes.end * source.hop, length(source))
    land = (
        attack if attack >= land - 2 * source.window else min(land, (frame * source.hop + end) / 2)
    )
    leave = max(end - source.window / 2, soon, land + source.hop)
    if routes.keeps_bar:  # as many whole cycles as fit, even if they end with the source
        leave = in_step(source, land, end, source.cycle)
        if leave > end + source.hop:
            bar = place_of(source, beat_at(source, leave) - source.cycle)
            leave = bar if bar > land + source.hop else leave
        if leave > end + source.hop:
            in_time = landing(routes, source, end, land)
            leave, land = end, in_time if in_time < end - source.window else land
    way_back.leave, way_back.land = leave, land
