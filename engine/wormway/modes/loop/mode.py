"""Loop: plays between the linked pair of places that is nearest to `start` and `end`.

Section 4.1 of Roma, Tremblay and Green, "Graph-based audio looping and granulation".
"""

from wormway.dsp.controls import Control
from wormway.dsp.matching import best_landing
from wormway.dsp.seams import SLIDE_WINDOWS, smoothest_nearby
from wormway.dsp.source import Source, length
from wormway.dsp.voices import Voice, newest_tap
from wormway.modes.common.contract import (
    NOWHERE,
    Materials,
    Mode,
    Player,
    is_adrift,
    jump,
    jump_now,
    place_now,
    report,
    report_beat,
    start,
    travel,
)
from wormway.modes.common.curated import curated
from wormway.modes.common.events import LOOP
from wormway.modes.common.fades import gentle_fade
from wormway.modes.common.graph import QUANTIZE, THRESHOLD
from wormway.modes.common.launch import launch_place
from wormway.modes.common.nearest import NO_POINT
from wormway.modes.loop.search import LoopSearch, nearest_loop, new_loop_search
from wormway.native.compiler import kernel
from wormway.native.structs import Struct
from wormway.spec.common import END, START, SYNC
from wormway.timing.beats import beat_at, has_beat, in_step, place_of
from wormway_analysis.snapshot.parts import FRAMES
from wormway_analysis.snapshot.snapshot import Snapshot

_SHORTEST_SECONDS = 0.05
_WHOLE_BEATS = 0.001  # as near as a length in samples may come


class Query(Struct):
    start: float = NOWHERE
    end: float = NOWHERE
    threshold: float = 0.0
    is_quantized: bool = False
    aligns: bool = False


class LoopState(Struct):
    start: Control
    end: Control
    threshold: Control
    quantize: Control
    free: LoopSearch
    on_the_beat: LoopSearch
    scale: float  # from the trees' samples to the device's
    earliest: float  # a query is drawn in from the silence at either end
    latest: float
    is_whole: bool  # the source was cut to be a loop
    answered: Query
    first: float = NOWHERE  # the points chosen
    last: float = NOWHERE


def prepare(materials: Materials) -> LoopState:
    snapshot, source, controls = materials.snapshot, materials.source, materials.controls
    kept = curated(materials)
    frames, free = kept.frames, new_loop_search(kept.frames.loops)
    return LoopState(
        controls["start"],
        controls["end"],
        controls["threshold"],
        controls["quantize"],
        free,
        new_loop_search(frames.beat_loops) if frames.beat_loops else free,
        scale=source.sample_rate / snapshot.sample_rate,
        earliest=kept.first * source.hop,
        latest=kept.end * source.hop,
        is_whole=_is_cut_to_loop(snapshot),
        answered=Query(),
    )


def _is_cut_to_loop(snapshot: Snapshot) -> bool:
    """Whether it is said to start on a downbeat, and is whole beats long at the tempo given."""
    if snapshot.settings.bpm is None or snapshot.settings.downbeat != 0:
        return False
    beats = snapshot.duration * snapshot.settings.bpm / 60
    return abs(beats - round(beats)) < _WHOLE_BEATS


@kernel
def step(loop: LoopState, player: Player) -> float:
    voice, source = player.bank.voices[0], player.bank.source
    is_handed_over = loop.first == NOWHERE  # so a voice that is playing in goes on doing so
    has_moved = _take_query(loop, player) and _choose_points(loop, player)
    has_moved = has_moved and not (is_handed_over and place_now(player, voice) < loop.first)
    span = loop.last - loop.first
    fade = min(gentle_fade(player.bank, span if player.seek == NOWHERE else 0.0), span / 2)
    wait = min(source.hop, span / 4 / travel(player, 1.0))

    is_silent = voice.tap_count == 0 or player.is_entering
    if is_silent or player.seek != NOWHERE:
        place = _entry(loop, player, loop.last if is_silent else loop.last - fade)
        if is_silent:
            start(player, voice, place, 0.0)
        else:
            jump_now(player, voice, place, fade)
    else:
        _keep_inside(loop, player, voice, fade, travel(player, wait), has_moved)
    report_beat(player, voice, wait)
    return wait


@kernel
def _entry(loop: LoopState, player: Player, end: float) -> float:
    """A seek may play in from before the loop, and a launch from a beat that it has slid past."""
    if player.seek != NOWHERE:
        wanted, first = player.seek if player.seek < end else loop.first, loop.earliest
    else:
        wanted = player.inherited if loop.first <= player.inherited < end else loop.first
        first = max(loop.first - SLIDE_WINDOWS * player.bank.source.window, 0.0)
    return launch_place(player, wanted, first, end, loop.first)


@kernel
def _keep_inside(
    loop: LoopState, player: Player, voice: Voice, fade: float, reach: float, has_moved: bool
) -> None:
    """`reach` is how far the voice may get before the next step."""
    now = place_now(player, voice)
    soon = now + fade / 2
    if now > loop.last + fade or (has_moved and not loop.first <= soon < loop.last):
        by_whole_loops = loop.first + (soon - loop.first) % (loop.last - loop.first)
        land = by_whole_loops if loop.answered.is_quantized else loop.first  # to keep the pulse
        jump(player, voice, soon, land, fade, False)
    elif max(now, newest_tap(voice).place) + fade / 2 + reach >= loop.last:
        jump(player, voice, loop.last, loop.first, fade, True)
    elif is_adrift(player, voice):
        jump(player, voice, soon, soon, fade, False)


@kernel
def _take_query(loop: LoopState, player: Player) -> bool:
    """Note what the controls ask for, and say whether that has changed."""
    query, bank = loop.answered, player.bank
    low, high = min(loop.start.value, loop.end.value), max(loop.start.value, loop.end.value)
    is_quantized = (loop.quantize.value == 1 or bank.is_timed) and has_beat(bank.source)
    old = query.start, query.end, query.threshold, query.is_quantized, query.aligns
    new = low, high, loop.threshold.value, is_quantized, bank.aligns
    query.start, query.end, query.threshold, query.is_quantized, query.aligns = new
    return new != old


@kernel
def _choose_points(loop: LoopState, player: Player) -> bool:
    """Answer the query, and say whether the points have moved."""
    source, query = player.bank.source, loop.answered
    search = loop.on_the_beat if query.is_quantized else loop.free
    first = min(max(query.start * length(source), loop.earliest), loop.latest)
    last = min(max(query.end * length(source), loop.earliest), loop.latest)
    found = nearest_loop(search, first / loop.scale, last / loop.scale, query.threshold)
    loop.threshold.auto = search.auto
    if found != NO_POINT:
        first, last = (
            search.tree.points[found, 0] * loop.scale,
            search.tree.points[found, 1] * loop.scale,
        )
    elif query.is_quantized:
        beat = beat_at(source, first)
        last = place_of(source, beat + max(round(beat_at(source, last) - beat), 1))
    whole = _after_whole_bars(source, first, last) if player.bank.is_timed else last
    if whole != last:
        found, last = NO_POINT, whole

    span = min(round(max(last - first, _SHORTEST_SECONDS * source.sample_rate)), length(source))
    begin = min(round(first), length(source) - span)
    # Aligned once, so that every lap is the same. Points that no link chose are not slid.
    if query.aligns and found != NO_POINT:
        begin, span = smoothest_nearby(source, begin, span, query.is_quantized)
    elif query.aligns and not query.is_quantized:
        end = begin + span
        begin = best_landing(source, end, begin)
        span = end - begin
    is_whole = loop.is_whole and query.start == 0 and query.end == 1
    if is_whole:
        begin, span = 0, length(source)
    if begin == loop.first and begin + span == loop.last:
        return False
    loop.first, loop.last, sync = begin, begin + span, player.sync
    if sync is not None:
        sync.first, sync.end = loop.first, loop.last
        sync.beats = round(beat_at(source, loop.last) - beat_at(source, loop.first))
        if sync.beats > source.beats_per_bar and not is_whole:
            sync.beats = 0  # it is whole bars, though some may be odd ones
    report(player, LOOP, 0.0, loop.first / source.sample_rate, loop.last / source.sample_rate)
    return True


@kernel
def _after_whole_bars(source: Source, first: float, last: float) -> float:
    """The end that is nearest to `last`, unless the loop is less than a bar."""
    beat, bar = beat_at(source, last), source.beats_per_bar
    whole = in_step(source, first, last, bar)
    if whole > length(source):
        whole = in_step(source, first, place_of(source, beat_at(source, whole) - bar), bar)
    is_short = round(beat - beat_at(source, first)) < bar
    is_near = abs(beat_at(source, whole) - beat) < 0.5
    return last if is_short or is_near or not first < whole <= length(source) else whole


MODE = Mode(
    name="loop",
    help="loops between the linked places nearest to start and end",
    parameters=(THRESHOLD, START, END, QUANTIZE, SYNC),
    prepare=prepare,
    step=step,
    needs=FRAMES,
)
