"""What the graph modes share: their parameters, the cost of a link, and the memory of its use."""

import math

import numpy as np

from wormway.dsp.controls import Control
from wormway.dsp.source import Source, carried
from wormway.dsp.voices import VoiceBank
from wormway.native.compiler import kernel
from wormway.native.hints import FixedMatrix, FixedVector, Matrix
from wormway.native.structs import Struct
from wormway.spec.limits import MAX_VOICES
from wormway.spec.parameters import AUTO, Number, Switch, Whole
from wormway_analysis.base.arrays import Float32s, Int32s
from wormway_analysis.snapshot.schema import LEVEL_SPAN_DB, Frames, Links

THRESHOLD = Number(
    name="threshold",
    default="auto",
    low=0,
    high=1,
    words={"auto": "auto"},
    help="how different the two sides of a jump may sound",
)
QUANTIZE = Switch(name="quantize", default=1, help="keeps to the source's beat, if it has one")
FORGET = Number(
    name="forget",
    default=1.2,
    low=0,
    high=3600,
    unit="s",
    help="time before the same jump may be used again",
)
RANDOMNESS = Number(
    name="randomness",
    default=0.25,
    low=0,
    high=1,
    help="fraction of the allowed jumps to choose from, best match first",
)
VOICES = Whole(name="voices", default=1, low=1, high=MAX_VOICES, help="number of voices")
MIN_DURATION = Number(
    name="min_duration",
    default="auto",
    low=0,
    high=3600,
    unit="s",
    words={"auto": "auto"},
    help="shortest time between jumps; auto is 1, or longer in a montage of a song or an ambience",
)
MIN_JUMP = Number(
    name="min_jump", default=0.25, low=0, high=3600, unit="s", help="shortest jump, in source time"
)

_LEAST_AUTO = 0.03  # nobody hears a distance this small, so it is never worth refusing
_SAMPLED_ROWS = 4096
_CARRIED_USES = 1024  # the latest, which pass to a source that has grown: the table is too large
_TICK_MASK = 2**31 - 1
_NEVER_USED = 2**30  # half the ticks' circle away from the first


class LinkTable(Struct):
    targets: FixedMatrix[np.int32]
    distances: FixedMatrix[np.float32]
    levels: FixedVector[np.float32]  # of each frame, dB
    used_at: Matrix[np.int32]  # the tick of each link's last use; a tick is one hop of playing
    uses: Matrix[np.int64]  # a ring of the latest: frame, target and tick
    use_count: int = 0


def new_link_table(frames: Frames, links: Links) -> LinkTable:
    used_at = np.full(links.targets.shape, _NEVER_USED, np.int32)
    uses = np.full((_CARRIED_USES, 3), 0, np.int64)
    return LinkTable(links.targets, links.distances, frames.levels, used_at, uses)


def threshold_leaving(
    frames: Frames, links: Links, rows: Int32s, count: int, share: float
) -> float:
    """The threshold at which `share` of these frames keep `count` links, or all that they have."""
    rows = rows[:: len(rows) // _SAMPLED_ROWS + 1]
    steps = (frames.levels[links.targets[rows]] - frames.levels[rows, None]) / LEVEL_SPAN_DB
    costs = np.sort(np.hypot(links.distances[rows], steps), axis=1)[:, :count]
    return threshold_among(np.where(np.isfinite(costs), costs, -np.inf).max(axis=1), share)


def threshold_among(costs: Float32s, share: float) -> float:
    """The threshold that allows `share` of the finite costs."""
    costs = costs[np.isfinite(costs)]
    return float(np.clip(np.quantile(costs, share), _LEAST_AUTO, 1)) if len(costs) else 1.0


@kernel
def threshold_or(threshold: Control, auto: float) -> float:
    threshold.auto = auto
    return auto if threshold.value == AUTO else threshold.value


@kernel
def least_seconds(min_duration: Control) -> float:
    """Between jumps from frame to frame."""
    min_duration.auto = 1.0
    return 1.0 if min_duration.value == AUTO else min_duration.value


@kernel
def link_cost(table: LinkTable, bank: VoiceBank, frame: int, link: int) -> float:
    rise = table.levels[table.targets[frame, link]] - table.levels[frame]
    return seam_cost(bank, table.distances[frame, link], rise)


@kernel
def seam_cost(bank: VoiceBank, distance: float, decibels: float) -> float:
    """The distance and, when seams are aligned, the step in loudness as well."""
    step = decibels / LEVEL_SPAN_DB
    return min(1.0, math.sqrt(distance * distance + step * step)) if bank.aligns else distance


@kernel
def links_within(table: LinkTable, frame: int, threshold: float) -> int:
    """How many of a frame's links are no farther than the threshold: they come first."""
    count = 0
    for distance in table.distances[frame]:
        count += distance <= threshold
    return count


@kernel
def ticks_in(bank: VoiceBank, seconds: float) -> int:
    return round(seconds * bank.source.sample_rate * bank.speed / bank.source.hop)


@kernel
def ticks_unused(table: LinkTable, frame: int, link: int, tick: int) -> int:
    unused: int = (tick - table.used_at[frame, link]) & _TICK_MASK
    return unused


@kernel
def use_link(table: LinkTable, frame: int, link: int, tick: int) -> int:
    """Remember the link's use, and give the frame that it leads to."""
    table.used_at[frame, link] = tick & _TICK_MASK
    use, target = table.uses[table.use_count % _CARRIED_USES], int(table.targets[frame, link])
    use[0], use[1], use[2] = frame, target, tick
    table.use_count += 1
    return target


@kernel
def carried_frame(old: Source, new: Source, frame: int) -> int:
    """Where a frame of one source is in another. Negative if it isn't there."""
    place = carried(old, new, frame * old.hop)
    return round(place / new.hop) if place >= 0 else -1


@kernel
def resume_links(table: LinkTable, old: LinkTable, source: Source, grown: Source) -> None:
    """The latest links to be used stay used, wherever they now stand in their rows."""
    for count in range(max(old.use_count - _CARRIED_USES, 0), old.use_count):
        use = old.uses[count % _CARRIED_USES]
        frame, target = carried_frame(source, grown, use[0]), carried_frame(source, grown, use[1])
        if 0 <= frame < len(table.targets) and target >= 0:
            for link in range(table.targets.shape[1]):
                if table.targets[frame, link] == target:
                    use_link(table, frame, link, use[2])
                    break
