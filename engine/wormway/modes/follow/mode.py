"""Follow: listens to a musician, and plays the units that go with what it hears.

`hearing` describes the musician, `guide` what was played along with the source, and `tracker`
keeps hypotheses of where the one is in the other. `accompanist` or `answers` then plays.
"""

from wormway.dsp.source import Source, carried
from wormway.modes.common.contract import NO_UNIT, Materials, Mode, Player
from wormway.modes.common.events import FOLLOWING, post
from wormway.modes.common.graph import QUANTIZE
from wormway.modes.common.units.bars import new_bar_rule
from wormway.modes.common.units.pool import MEMORY, POOL_PARAMETERS, new_pool, resume_pool
from wormway.modes.common.units.stream import new_stream, resume_stream
from wormway.modes.common.units.strikes import next_quantum
from wormway.modes.follow.accompanist import Accompanist, accompany, tune_to_course
from wormway.modes.follow.answers import Answers, answer, is_choosing
from wormway.modes.follow.guide import new_guide, read_guide
from wormway.modes.follow.hearing import attend, lag_of, new_hearing
from wormway.modes.follow.rules import WEIGHTS
from wormway.modes.follow.tracker import (
    COURSE,
    HYPOTHESES,
    Tracker,
    best_of,
    confidence,
    move_on,
    new_tracker,
    put,
    search,
    transpose_to_course,
)
from wormway.native.compiler import kernel
from wormway.native.structs import Struct
from wormway.spec.common import BELL, GUIDE, REACTIVE, RESPONSE, SHIFT_RANGE, SYNC, TARGET
from wormway_analysis.snapshot.parts import UNITS

_REPORT_HOPS = 10


class Follow(Struct):
    tracker: Tracker
    source: Source
    accompanist: Accompanist
    answers: Answers
    heard_at: int = -1  # a trigger makes a second step in a quantum


def prepare(materials: Materials) -> Follow:
    choices, pool = materials.choices, new_pool(materials)
    old = materials.predecessor if isinstance(materials.predecessor, Follow) else None
    has_file = choices[GUIDE.name] != GUIDE.default and materials.source.fixed > 0
    file = str(choices[GUIDE.name]) if has_file else None  # a capture is its own guide
    guide = new_guide(materials.source, file, (old.tracker.guide, old.source) if old else None)
    tracker = new_tracker(
        old.tracker.hearing if old else new_hearing(materials, has_midi_guide=guide.is_midi),
        guide,
        pool,
        materials.controls[SHIFT_RANGE.name],
        materials.snapshot.unit_analysis.segments.bar_places,
        keeps_step=choices[RESPONSE.name] != REACTIVE,
    )
    bars = new_bar_rule(materials, pool, is_wanted=True)
    accompanist = Accompanist(tracker, new_stream(materials, pool), bars)
    return Follow(tracker, materials.source, accompanist, Answers(tracker))


@kernel
def step(follow: Follow, player: Player) -> float:
    tracker, wait, has_hopped = follow.tracker, next_quantum(player), False
    if follow.heard_at < 0:  # it goes on in the key that it had before a change of settings
        put(tracker, COURSE, max(player.inherited, 0.0), 1.0, round(player.inherited_shift))
        transpose_to_course(tracker, player)
    if follow.heard_at != player.now:
        follow.heard_at, has_hopped = player.now, attend(tracker.hearing, player)
        if has_hopped:
            move_on(tracker)
        if tracker.keeps_step:
            tune_to_course(follow.accompanist, player)
        tracker.pace = player.pace
        search(tracker, player.rng, is_choosing(follow.answers))
    if tracker.keeps_step:
        accompany(follow.accompanist, player)
    else:
        answer(follow.answers, player, has_hopped)
    if has_hopped and tracker.hearing.hops % _REPORT_HOPS == 0:
        _report(tracker, player)
    return wait


@kernel
def _report(tracker: Tracker, player: Player) -> None:
    source, best = player.bank.source, best_of(tracker, COURSE)
    best = best if confidence(tracker, best) > confidence(tracker, COURSE) else COURSE
    row = tracker.rows[best]
    place = min(
        max(row["place"] + lag_of(tracker.hearing) * row["speed"], 0.0), tracker.pool.ends[-1]
    )
    values = confidence(tracker, best), place / source.sample_rate, float(row["shift"])
    post(player.events, FOLLOWING, float(player.now), (player.index, source.tag, NO_UNIT), values)


@kernel
def resume(follow: Follow, old: Follow, player: Player, source: Source) -> None:
    """The two share their hearing."""
    tracker, ours, theirs = follow.tracker, follow.accompanist, old.accompanist
    resume_pool(tracker.pool, old.tracker.pool, player, source)
    resume_stream(ours.stream, theirs.stream, player, source)
    ours.haste, ours.is_stretching, follow.heard_at = (
        theirs.haste,
        theirs.is_stretching,
        old.heard_at,
    )
    follow.answers.hops_left, tracker.pace = old.answers.hops_left, old.tracker.pace
    tracker.hops_since_attack, tracker.trust = old.tracker.hops_since_attack, old.tracker.trust
    tracker.usual, tracker.evidence = old.tracker.usual, old.tracker.evidence
    tracker.brief_evidence, tracker.steady = old.tracker.brief_evidence, old.tracker.steady
    for index in range(HYPOTHESES):
        row = old.tracker.rows[index]
        place = carried(source, player.bank.source, row["place"])
        put(tracker, index, place, row["speed"], row["shift"])


MODE = Mode(
    name="follow",
    help="listens to a musician, and plays the units that go with what it hears",
    parameters=(
        *(TARGET, GUIDE, RESPONSE, SHIFT_RANGE, *WEIGHTS),
        *(each for each in POOL_PARAMETERS if each is not BELL),
        *(MEMORY, SYNC, QUANTIZE),
    ),
    prepare=prepare,
    step=step,
    resume=resume,
    needs=UNITS,
    hears_keys=True,
    host_kernels=(read_guide,),
)
