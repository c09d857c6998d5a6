"""The slack of a fit: how it may make up what its jumps leave over."""

from wormway.route_planning.crossings import Crossings
from wormway.route_planning.outline import Outline
from wormway.route_planning.slack import (
    CUT_COST,
    MUSIC_CUT_COST,
    SLIGHT,
    SPARE_COST,
    STRETCH_COST,
    Give,
    Slack,
)

MOST_STRETCH = 0.25  # of what lies between the intro and the outro, where bars can't be kept

_MOST_BEATS, _MOST_BEATLESS_SECONDS = 0.95, 0.25  # of stretch
_STRETCHED_MOST, _STRETCHED_SHARE, _HEARD_STRETCH = 0.15, 15.0, 1.5  # costs
_SILENT_SECOND, _MOST_SILENCE = 1.5, 0.25  # its cost; and its share of a cue


def bar_slack(
    crossings: Crossings,
    outline: Outline,
    samples: int,
    edges: float,
    fixed: tuple[bool, bool],
    *,
    is_fading: bool,
) -> Slack:
    """`edges` are not stretched, and the user may have `fixed` the intro and the outro."""
    room = max(samples - edges - 4 * crossings.clearance, 0)
    stretch = Give(int(SLIGHT * room / (1 + SLIGHT)), STRETCH_COST, True)
    if all(fixed):  # what they would have taken goes to the rest
        more = min(int(SLIGHT * samples / (1 + SLIGHT)) - stretch.samples, stretch.samples)
        gives = stretch, Give(more, _HEARD_STRETCH, True)
        return Slack(gives, gives)
    quiet = int(min(outline.bar, _MOST_SILENCE * samples))
    longer = stretch, Give(quiet, _SILENT_SECOND * quiet / crossings.rate)
    if not is_fading:
        return Slack((stretch,), longer)
    spare = Give(int(outline.end - outline.faded), SPARE_COST)
    decay, music = (
        outline.faded - outline.rung,
        min(outline.rung - outline.earliest_end, samples / 4),
    )
    cuts = Give(int(decay), CUT_COST), Give(int(music), MUSIC_CUT_COST)
    return Slack((spare, stretch, *cuts), longer)


def hit_slack(crossings: Crossings, room: float, *, may_wait: bool) -> Slack:
    """Up to a hit, in whole bars. A cue that `may_wait` can begin with up to a bar of silence."""
    slight = int(SLIGHT * max(room - 4 * crossings.clearance, 0) / (1 + SLIGHT))
    gives = Give(slight, STRETCH_COST, True), Give(slight, _HEARD_STRETCH, True)
    quiet = int(
        min(crossings.spacing * crossings.source.beats_per_bar, _MOST_SILENCE * max(room, 0))
    )
    wait = Give(quiet * may_wait, _SILENT_SECOND * quiet / crossings.rate)
    return Slack(gives, (gives[0], wait, gives[1]))


def beat_slack(crossings: Crossings, room: float) -> Slack:
    """Only a stretch, in so many samples at least."""
    limit = _MOST_BEATLESS_SECONDS * crossings.rate
    limit = _MOST_BEATS * crossings.spacing if crossings.has_beat else limit
    most = max(min(limit, MOST_STRETCH * (room - 2 * crossings.clearance)), 0.0)
    gives = (Give(most, _STRETCHED_MOST + _STRETCHED_SHARE * most / max(room, 1), True),)
    if crossings.has_beat and (slight := SLIGHT * max(room, 0)) < most:
        heard = _HEARD_STRETCH + gives[0].cost
        return Slack(*2 * [(Give(slight, STRETCH_COST, True), Give(most - slight, heard, True))])
    return Slack(gives, gives)
