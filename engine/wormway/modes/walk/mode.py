"""Walk: the general walk of the graph, whose pruning rules and biases are all live.

The open interface that Roma, Tremblay and Green look forward to in sections 4 and 6 of
"Graph-based audio looping and granulation".
"""

from wormway.dsp.source import Source, length, outside_holes
from wormway.dsp.voices import VoiceBank
from wormway.modes.common.bans import new_bans
from wormway.modes.common.contract import (
    NOWHERE,
    Materials,
    Mode,
    Player,
    jump,
    place_now,
    report_beat,
    share_level,
    start,
)
from wormway.modes.common.curated import curated
from wormway.modes.common.fades import fade_across, gentle_fade, grain_fade, long_fade
from wormway.modes.common.graph import carried_frame, least_seconds
from wormway.modes.common.launch import launch_place
from wormway.modes.common.patience import draw_patience
from wormway.modes.common.wear import wear_down
from wormway.modes.walk.choice import new_chooser
from wormway.modes.walk.course import Course, follow_range, frame_at, keeps_bar, next_jump
from wormway.modes.walk.knobs import LIVE, new_knobs
from wormway.modes.walk.memory import new_memory, remember, resume_memory
from wormway.modes.walk.rules import Head, new_head, new_rules, throw_rng
from wormway.modes.walk.terrain import new_terrain
from wormway.native.compiler import kernel
from wormway.native.structs import Struct
from wormway.spec.common import REBUILD_PHASE
from wormway.spec.limits import MAX_VOICES, QUANTUM
from wormway.timing.beats import in_step
from wormway_analysis.snapshot.parts import FRAMES

_ASTRAY_SECONDS = 0.1  # forced out of its cluster for this long, a voice settles in the new one


class Walk(Struct):
    course: Course
    heads: list[Head]  # of each voice
    sounding: int = 0
    turn: int = 0  # the voices step in turn, which spreads their seams over the hop


def prepare(materials: Materials) -> Walk:
    kept = curated(materials)
    terrain, memory = new_terrain(kept), new_memory(kept.wanted)
    chooser = new_chooser(terrain, new_bans(materials), memory, new_rules())
    heads = [new_head() for _ in range(MAX_VOICES)]
    return Walk(Course(new_knobs(materials.controls), chooser), heads)


@kernel
def step(walk: Walk, player: Player) -> float:
    course, bank, source = walk.course, player.bank, player.bank.source
    if player.seek != NOWHERE or player.is_entering:
        walk.turn = 0
    for index in range(len(bank.voices) if player.is_entering else 0):
        bank.voices[index].tap_count = 0
    if walk.turn == 0:
        course.chooser.memory.tick += 1
        walk.sounding = share_level(player, int(course.knobs.voices.value))
    follow_range(course, source)
    hop = max(source.hop, QUANTUM * bank.speed)
    if bank.voices[walk.turn].tap_count == 0:
        _enter(walk, player)
    else:
        _advance(walk, player, hop)
    if walk.turn == 0:
        report_beat(player, bank.voices[0], hop)
    walk.turn = (walk.turn + 1) % walk.sounding
    return hop / walk.sounding


@kernel
def _enter(walk: Walk, player: Player) -> None:
    """The first voice enters where it is asked to. The rest are spread over the range from it."""
    course, source, head = walk.course, player.bank.source, walk.heads[walk.turn]
    voice = player.bank.voices[walk.turn]
    if walk.turn == 0:
        place = _in_range(course, source, outside_holes(source, max(player.seek, 0.0)))
        if player.seek == NOWHERE and player.inherited != NOWHERE:
            place = _in_range(course, source, player.inherited)
        place = _launched(course, player, place)
        start(player, voice, place, 0.0)
        _note_landing(course, head, player, place)
        return
    leader, frames = player.bank.voices[0].place, course.end - course.first
    onward = frame_at(course, source, leader) - course.first + walk.turn * frames // walk.sounding
    place = course.chooser.terrain.resumes[course.first + onward % frames] * source.hop
    place = outside_holes(source, place)
    if keeps_bar(course, source):
        place = in_step(source, leader, place, source.cycle)
    start(player, voice, place, source.window)
    _note_landing(course, head, player, place)
    head.cluster = walk.heads[0].cluster


@kernel
def _advance(walk: Walk, player: Player, hop: float) -> None:
    course, bank, source = walk.course, player.bank, player.bank.source
    voice, head = bank.voices[walk.turn], walk.heads[walk.turn]
    head.played += hop / source.sample_rate / bank.speed
    fade = _fade(walk, bank, hop, player.seek != NOWHERE)
    soon = place_now(player, voice) + fade / 2
    wear_down(course.chooser.memory.wear, frame_at(course, source, soon))
    if player.seek != NOWHERE:
        leave, land = soon, _launched(course, player, _in_range(course, source, player.seek))
    else:
        leave, land = next_jump(course, head, player, soon, hop)
    if land == NOWHERE:
        voice.landing = soon  # where a rebuilt phase takes its magnitudes from
        return
    land = min(land, length(source) - 1.0)
    jump(player, voice, leave, land, fade_across(bank, leave, land, fade), False)
    home, strayed = head.cluster, head.strayed + head.played
    _note_landing(course, head, player, land)
    head.played = (soon - leave) / source.sample_rate / bank.rate
    if player.seek != NOWHERE:
        for other in walk.heads:
            other.cluster = head.cluster
    elif course.chooser.rules.cluster > 0 and head.cluster != home and strayed < _ASTRAY_SECONDS:
        head.cluster, head.strayed = home, strayed


@kernel
def _fade(walk: Walk, bank: VoiceBank, hop: float, is_awaited: bool) -> float:
    """As gentle as a montage's where there is time, and down to a grain's where there isn't."""
    course, source = walk.course, bank.source
    between = least_seconds(course.knobs.min_duration) * source.sample_rate * bank.rate
    fade = min(gentle_fade(bank, 0.0 if is_awaited else between), between)
    fade = max(fade, min(grain_fade(bank, hop, walk.sounding), long_fade(bank)))
    return min(fade, (course.end - course.first) * source.hop / 4)


@kernel
def _launched(course: Course, player: Player, place: float) -> float:
    source = player.bank.source
    return launch_place(
        player, place, _in_range(course, source, 0.0), course.end * source.hop, place
    )


@kernel
def _in_range(course: Course, source: Source, place: float) -> float:
    """A window ahead of the first frame is in range too, or its attack could be cut."""
    first, end = course.first * source.hop, course.end * source.hop
    return max(min(place, max(end - 4 * source.window, first)), first - source.window, 0.0)


@kernel
def _note_landing(course: Course, head: Head, player: Player, land: float) -> None:
    terrain, memory = course.chooser.terrain, course.chooser.memory
    head.landed = frame_at(course, player.bank.source, land)
    head.cluster = terrain.clusters[terrain.resumes[head.landed]]
    head.played = head.overdue = head.strayed = 0.0
    head.patience = draw_patience(player.rng)
    throw_rng(head, player.rng)
    remember(memory, head.landed, memory.tick)


@kernel
def resume(walk: Walk, old: Walk, player: Player, source: Source) -> None:
    """Clusters are numbered afresh, so each voice's is found again from where it last landed."""
    course, grown = walk.course, player.bank.source
    walk.sounding, walk.turn, course.standard = old.sounding, old.turn, old.course.standard
    resume_memory(course.chooser.memory, old.course.chooser.memory, source, grown)
    for index in range(old.sounding):
        head, before = walk.heads[index], old.heads[index]
        head.played, head.patience, head.overdue = before.played, before.patience, before.overdue
        head.strain, head.strayed = before.strain, before.strayed
        landed = carried_frame(source, grown, before.landed)
        place = landed * grown.hop if landed >= 0 else player.bank.voices[index].place
        head.landed = frame_at(course, grown, place)
        head.cluster = course.chooser.terrain.clusters[head.landed]
        for rule in range(len(head.luck)):
            head.luck[rule] = before.luck[rule]


MODE = Mode(
    name="walk",
    help="walks the graph by rules and biases of your own",
    parameters=(*LIVE, REBUILD_PHASE),
    prepare=prepare,
    step=step,
    resume=resume,
    needs=FRAMES,
    voices=MAX_VOICES,
)
