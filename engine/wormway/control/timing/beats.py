"""When the next beat or bar is."""

import math

from wormway.control.timing.schedule import Action, Schedule
from wormway.host.names.routes import BAR
from wormway.host.session import Session
from wormway.modes.clock import beat_at_time, beats_in_bar
from wormway.modes.contract import Player
from wormway.spec.common import BPM

_GRACE = 1.0  # samples by which a time may miss the beat that it was meant for


def wait_for(
    session: Session, schedule: Schedule, unit: str, player: int | None, after: int, action: Action
) -> None:
    """On the clock; but while its tempo is `auto`, on the source's beat where one is heard."""
    earliest, clock = max(after, schedule.earliest) - _GRACE, session.core.clock
    if leader := _leader(session, player):
        first, period = leader.beat_time, leader.beat_span
        if unit == BAR:
            first += leader.beats_to_bar * period
            period *= leader.deck.source.beats_per_bar
        schedule.at_sample(round(first + math.ceil((earliest - first) / period) * period), action)
    else:
        beats = beats_in_bar(clock) if unit == BAR else 1
        schedule.at_beat(math.ceil(beat_at_time(clock, earliest) / beats) * beats, action)


def _leader(session: Session, player: int | None) -> Player | None:
    """The player itself if it has a source, or else the first, provided that it reports beats."""
    built = dict(session.built)
    for index in sorted(built) if session.get(None, BPM.name) == "auto" else ():
        each = built[index].strip.player
        is_heard = each.beat_time + 2 * each.beat_span > session.core.now
        if is_heard and (index == player or player not in built):
            return each
    return None
