"""Grain: each voice jumps at every hop, among the frames of one cluster.

Section 4.2 of Roma, Tremblay and Green, "Graph-based audio looping and granulation".
"""

import numpy as np

from wormway.dsp.controls import Control
from wormway.dsp.rng import below
from wormway.dsp.source import Source, carried, count_up_to, length
from wormway.modes.common.contract import (
    NOWHERE,
    Materials,
    Mode,
    Player,
    jump_now,
    share_level,
    start,
)
from wormway.modes.common.curated import curated
from wormway.modes.common.cycle import Cycle, extend, go_round, is_closed, new_cycle, reopen
from wormway.modes.common.fades import grain_fade
from wormway.modes.common.graph import (
    FORGET,
    RANDOMNESS,
    THRESHOLD,
    VOICES,
    LinkTable,
    carried_frame,
    link_cost,
    links_within,
    new_link_table,
    resume_links,
    threshold_leaving,
    threshold_or,
    ticks_in,
    ticks_unused,
    use_link,
)
from wormway.native.compiler import kernel
from wormway.native.hints import FixedVector, Vector
from wormway.native.structs import Struct
from wormway.spec.common import REBUILD_PHASE, START
from wormway.spec.limits import MAX_VOICES, QUANTUM
from wormway_analysis.base.arrays import Int32s, Int64s
from wormway_analysis.snapshot.parts import FRAMES
from wormway_analysis.snapshot.schema import Frames

_NO_FRAME = -1
_FEWEST_GRAINS = 10  # a cluster with fewer would only buzz
_AMPLE_GRAINS = 64
_LEAD_IN_DB = 10.0  # the source has begun once it is this near to its overall level
_AUTO_LINKS, _AUTO_SHARE = 12, 0.75


class Grain(Struct):
    start: Control
    threshold: Control
    randomness: Control
    forget: Control
    voices: Control
    links: LinkTable
    clusters: FixedVector[np.int32]  # of each frame
    homes: FixedVector[np.int32]  # the frames that `start` can select
    opening: int  # the one that a `start` of 0 selects
    members: FixedVector[np.int32]  # each cluster's grains in order, one cluster after another
    bounds: FixedVector[np.int64]  # where each cluster begins in `members`
    auto_thresholds: FixedVector[np.float64]  # of each cluster
    frames: Vector[np.int32]  # where each voice is
    allowed: Vector[np.int32]  # room for one frame's links
    cycles: list[Cycle]  # of each voice, at randomness 0
    cycled_under: Vector[np.float64]
    home: int = _NO_FRAME
    followed_start: float = NOWHERE
    has_sought: bool = False  # since `start` last moved
    sounding: int = 0
    turn: int = 0  # the voices step in turn, which spreads their seams over the hop
    tick: int = 0


def prepare(materials: Materials) -> Grain:
    frames, controls = curated(materials).frames, materials.controls
    links = frames.grain_links
    labels = frames.clusters[frames.grains]
    sizes = np.bincount(labels)
    members = frames.grains[np.argsort(labels, kind="stable")]
    bounds = np.concatenate([[0], np.cumsum(sizes)])
    homes = frames.grains[sizes[labels] >= min(_FEWEST_GRAINS, sizes.max())]
    autos = [
        threshold_leaving(frames, links, cluster, _AUTO_LINKS, _AUTO_SHARE)
        for cluster in np.split(members, bounds[1:-1])
    ]
    return Grain(
        controls["start"],
        controls["threshold"],
        controls["randomness"],
        controls["forget"],
        controls["voices"],
        new_link_table(frames, links),
        frames.clusters,
        homes,
        _opening(frames, homes, sizes),
        members,
        bounds,
        np.array(autos),
        frames=np.full(MAX_VOICES, _NO_FRAME, np.int32),
        allowed=np.full(links.targets.shape[1], 0, np.int32),
        cycles=[new_cycle() for _ in range(MAX_VOICES)],
        cycled_under=np.full(4, NOWHERE),
    )


def _opening(frames: Frames, homes: Int32s, sizes: Int64s) -> int:
    """The very first frames are often room tone or a stray cluster: not what the source is like."""
    labels, levels = frames.clusters[homes], frames.levels[homes]
    typical = np.zeros(len(sizes))
    for label in np.unique(labels):
        typical[label] = np.median(levels[labels == label])
    levels = np.minimum(levels, typical[labels])
    overall = 10 * np.log10(np.mean(10 ** (frames.levels / 10)))
    begun = homes[levels >= min(overall - _LEAD_IN_DB, levels.max())]
    early = begun[: len(begun) // 4 + 1]
    return int(early[np.argmax(np.minimum(sizes[frames.clusters[early]], _AMPLE_GRAINS))])


@kernel
def step(grain: Grain, player: Player) -> float:
    bank, source = player.bank, player.bank.source
    _follow_start(grain, player)
    _reopen_cycles(grain)
    if grain.turn == 0:
        grain.tick += 1
        grain.sounding = share_level(player, int(grain.voices.value))

    voice, frame = bank.voices[grain.turn], _advance(grain, player, grain.turn)
    grain.frames[grain.turn] = frame
    hop = max(source.hop, QUANTUM * bank.speed)
    fade = grain_fade(bank, hop, grain.sounding)
    if voice.tap_count == 0:
        start(player, voice, frame * source.hop, fade / 2)
    else:
        jump_now(player, voice, frame * source.hop, fade)
    grain.turn = (grain.turn + 1) % grain.sounding
    return hop / grain.sounding


@kernel
def _follow_start(grain: Grain, player: Player) -> None:
    source = player.bank.source
    if player.seek != NOWHERE:
        wanted = player.seek / source.hop
    elif grain.tick == 0 and grain.start.value == 0 and player.inherited != NOWHERE:
        wanted = player.inherited / source.hop
    elif grain.start.value != grain.followed_start:
        wanted = _frame_of_start(grain, source)
    else:
        return
    grain.followed_start, grain.has_sought = grain.start.value, player.seek != NOWHERE
    grain.home, grain.frames[0] = _home_near(grain, wanted), _NO_FRAME


@kernel
def _frame_of_start(grain: Grain, source: Source) -> float:
    return grain.start.value * length(source) / source.hop or float(grain.opening)


@kernel
def _home_near(grain: Grain, wanted: float) -> int:
    passed = count_up_to(grain.homes, wanted)
    before, after = grain.homes[max(passed - 1, 0)], grain.homes[min(passed, len(grain.homes) - 1)]
    return int(before if wanted - before <= after - wanted else after)


@kernel
def _advance(grain: Grain, player: Player, voice: int) -> int:
    cycle = grain.cycles[voice]
    if grain.randomness.value > 0:
        return _next_frame(grain, player, voice)
    if is_closed(cycle):
        return go_round(cycle)
    frame = _next_frame(grain, player, voice)
    extend(cycle, frame, ticks_in(player.bank, grain.forget.value))
    return frame


@kernel
def _reopen_cycles(grain: Grain) -> None:
    """A cycle answers to the controls that it was closed under."""
    old, threshold, forget = grain.cycled_under, grain.threshold.value, grain.forget.value
    new = float(grain.home), threshold, forget, grain.randomness.value
    if new != (old[0], old[1], old[2], old[3]):
        old[0], old[1], old[2], old[3] = new
        for cycle in grain.cycles:
            reopen(cycle)


@kernel
def _next_frame(grain: Grain, player: Player, voice: int) -> int:
    frame, cluster = grain.frames[voice], grain.clusters[grain.home]
    members = grain.members[grain.bounds[cluster] : grain.bounds[cluster + 1]]
    if frame == _NO_FRAME or grain.clusters[frame] != cluster:
        # The first voice enters at home, and the rest are spread round the cluster from there.
        spread = voice * len(members) // grain.sounding
        return int(members[(count_up_to(members, grain.home) - 1 + spread) % len(members)])
    link = _choose_link(grain, player, frame, grain.auto_thresholds[cluster])
    if link >= 0:
        return use_link(grain.links, frame, link, grain.tick)
    return int(members[count_up_to(members, frame) % len(members)])


@kernel
def _choose_link(grain: Grain, player: Player, frame: int, auto_threshold: float) -> int:
    """One of the nearest allowed links; else the one used longest ago; else -1."""
    links, threshold = grain.links, threshold_or(grain.threshold, auto_threshold)
    barred_for = ticks_in(player.bank, grain.forget.value)
    count, stalest, longest = 0, -1, -1
    for link in range(links_within(links, frame, threshold)):
        if link_cost(links, player.bank, frame, link) <= threshold:
            unused = ticks_unused(links, frame, link, grain.tick)
            if unused >= barred_for:
                grain.allowed[count] = link
                count += 1
            elif unused > longest:
                stalest, longest = link, unused
    if count == 0:
        return stalest
    return int(grain.allowed[below(player.rng, max(1, round(grain.randomness.value * count)))])


@kernel
def resume(grain: Grain, old: Grain, player: Player, source: Source) -> None:
    if old.home == _NO_FRAME:
        return
    grown = player.bank.source
    grain.tick, grain.turn, grain.sounding = old.tick, old.turn, old.sounding
    grain.followed_start, grain.has_sought = old.followed_start, old.has_sought
    home = carried(source, grown, old.home * source.hop)
    is_kept = home >= 0 and (old.has_sought or grain.start.value == 0)
    grain.home = _home_near(grain, home / grown.hop if is_kept else _frame_of_start(grain, grown))
    for voice in range(old.sounding):
        frame = carried_frame(source, grown, old.frames[voice])
        grain.frames[voice] = frame if frame < len(grain.clusters) else _NO_FRAME
    resume_links(grain.links, old.links, source, grown)


MODE = Mode(
    name="grain",
    help="walks among similar frames in the cluster that start selects",
    parameters=(THRESHOLD, START, RANDOMNESS, FORGET, VOICES, REBUILD_PHASE),
    prepare=prepare,
    step=step,
    resume=resume,
    needs=FRAMES,
    voices=MAX_VOICES,
)
