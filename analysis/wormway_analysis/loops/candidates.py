"""The loops that a query can snap to (section 4.1.1 of the paper)."""

import numpy as np

from wormway_analysis.base.arrays import Float32s, Float64s, Int64s
from wormway_analysis.base.jit import compiled
from wormway_analysis.frames.distance import seam_costs
from wormway_analysis.frames.spectrum import sounding
from wormway_analysis.rhythm.grid import Grid
from wormway_analysis.snapshot.schema import LEVEL_SPAN_DB, NO_LINK, Links, LoopTree

MIN_SECONDS = 0.1
MAX_LINKS = 1 << 17
LINKS_PER_FRAME = 12
GRID_CELLS = 96  # along each axis
FRAMES_PER_CELL = 12
MAX_ATTACK_LOOPS = 1 << 17
SHORT_BEATS = 16
ON_BEAT_FRAMES = 1.0  # how far a link's lag may be from whole beats

_DEEPEST = 64  # halvings


def shortest_loop(sample_rate: int, samples: int) -> int:
    """The least length, in samples, of a loop that need not be whole beats."""
    return max(1, min(round(MIN_SECONDS * sample_rate), samples // 4))


def free_loops(
    spectra: Float32s, levels: Float32s, links: Links, hop: int, sample_rate: int, samples: int
) -> LoopTree:
    """Loops of any length: the graph's links, and the best pair of frames in every region."""
    shortest = -(-shortest_loop(sample_rate, samples) // hop)
    firsts, lasts = np.hstack([_linked_pairs(links), _regional_pairs(spectra, levels, shortest)])
    long_enough = lasts - firsts >= shortest
    firsts, lasts = firsts[long_enough], lasts[long_enough]
    return loop_tree(firsts * hop, lasts * hop, seam_costs(spectra, levels, firsts, lasts))


def quantized_loops(
    spectra: Float32s,
    levels: Float32s,
    links: list[Links],
    hop: int,
    samples: int,
    *,
    grid: Grid,
    attacks: Int64s,
) -> LoopTree:
    """Loops of whole beats: those of the links that are, and at no cost those from an attack."""
    firsts, lasts = np.hstack([_linked_pairs(some) for some in links])
    beats = np.rint(grid.beats_at(lasts * hop) - grid.beats_at(firsts * hop))
    ends = grid.after(firsts * hop, beats)
    on_beat = (beats > 0) & (np.abs(ends - lasts * hop) <= ON_BEAT_FRAMES * hop)
    firsts, lasts, ends = firsts[on_beat], lasts[on_beat], ends[on_beat]
    free_starts, free_ends = _attack_loops(attacks, grid, samples)
    starts, ends = np.hstack([[firsts * hop, ends], [free_starts, free_ends]])
    costs = np.pad(seam_costs(spectra, levels, firsts, lasts), (0, len(free_starts)))
    inside = ends <= samples
    return loop_tree(starts[inside], ends[inside], costs[inside])


def _linked_pairs(links: Links) -> Int64s:
    """The earlier and the later frame of the nearest links, as two rows."""
    stride = -(-len(links.targets) // MAX_LINKS)
    targets = links.targets[::stride]
    targets = targets[:, : min(MAX_LINKS // len(targets), LINKS_PER_FRAME)]
    real = targets != NO_LINK
    frames, targets = stride * real.nonzero()[0], targets[real]
    return np.stack([np.minimum(frames, targets), np.maximum(frames, targets)])


def _regional_pairs(spectra: Float32s, levels: Float32s, shortest: int) -> Int64s:
    """The best pair in each cell of a grid over (start, end), so that no query is far from one.

    Nearest neighbours gather on a few diagonals, where the paper's whole graph would not.
    """
    audible = np.flatnonzero(sounding(levels))
    cells = min(GRID_CELLS, len(audible))
    if cells == 0:
        return np.empty((2, 0), np.int64)
    size = min(FRAMES_PER_CELL, -(-len(audible) // cells))
    frames = audible[np.linspace(0, len(audible) - 1, cells * size).round().astype(np.int64)]
    roots, scaled_levels = np.sqrt(spectra[frames]), levels[frames] / np.float32(LEVEL_SPAN_DB)
    # The squared Hellinger distance is close to the divergence, and takes one matrix product.
    costs = 1 - roots @ roots.T + (scaled_levels[:, None] - scaled_levels) ** 2
    costs[frames[:, None] + shortest > frames] = np.inf
    by_cell = costs.reshape(cells, size, cells, size).transpose(0, 2, 1, 3)
    rows, columns = np.triu_indices(cells)
    downs, acrosses = np.divmod(by_cell[rows, columns].reshape(len(rows), -1).argmin(axis=1), size)
    return np.stack([frames[rows * size + downs], frames[columns * size + acrosses]])


def _attack_loops(attacks: Int64s, grid: Grid, samples: int) -> tuple[Int64s, Int64s]:
    """Whole beats from each attack, ends past the source included. Long sources keep a share."""
    total = max(1, round(samples / grid.period))
    lengths: Float64s = np.arange(1.0, total + 1)
    if len(attacks) * total > MAX_ATTACK_LOOPS:
        # Every short length matters. Long ones go in bars of three and of four, ever wider apart.
        bars = np.geomspace(SHORT_BEATS, max(total, SHORT_BEATS), 32)[:, None] / [3, 4]
        lengths = np.union1d(np.r_[lengths[:SHORT_BEATS], 32, 64, total], np.rint(bars) * [3, 4])
        attacks = attacks[:: -(-len(attacks) * len(lengths) // MAX_ATTACK_LOOPS)]
    if grid.after(0, total) == samples:
        attacks = np.union1d(attacks, [0])
    starts = np.repeat(attacks, len(lengths))
    return starts, grid.after(starts, np.tile(lengths, len(attacks)))


def loop_tree(starts: Int64s, ends: Int64s, costs: Float32s) -> LoopTree:
    """The KD-tree of these loops. One that is given twice is kept once, at its least cost."""
    keys = starts.astype(np.int64) * (int(ends.max(initial=0)) + 1) + ends
    by_key = np.argsort(keys)
    firsts = np.flatnonzero(np.diff(keys[by_key], prepend=-1))
    costs = np.minimum.reduceat(costs[by_key], firsts).astype(np.float32)
    starts, ends = (points[by_key[firsts]].astype(np.int64) for points in (starts, ends))
    orders = np.stack([np.arange(len(starts)), np.argsort(ends)])
    least_costs = np.empty_like(costs)
    _split(orders, costs, least_costs, np.empty_like(orders), np.empty((_DEEPEST, 3), np.int64))
    return LoopTree(starts[orders[0]], ends[orders[0]], costs[orders[0]], least_costs)


@compiled()
def _split(
    orders: Int64s, costs: Float32s, least_costs: Float32s, spare: Int64s, pending: Int64s
) -> None:
    """Turn the loops' order by start and their order by end into the tree's, in both rows.

    Each range stays sorted both ways, so its median is simply its middle.
    """
    ranks, unsplit, count = spare[0], spare[1], 1
    pending[0, 0], pending[0, 1], pending[0, 2] = 0, len(costs), 0
    while count:
        count -= 1
        low, high, axis = pending[count, 0], pending[count, 1], pending[count, 2]
        if low == high:
            continue
        middle = (low + high) // 2
        least = costs[orders[axis, low]]
        for place in range(low, high):
            ranks[orders[axis, place]] = place
            least = min(least, costs[orders[axis, place]])
            unsplit[place] = orders[1 - axis, place]
        least_costs[middle] = least
        left, right = low, middle + 1
        for place in range(low, high):
            loop = unsplit[place]
            before, after = ranks[loop] < middle, ranks[loop] > middle
            orders[1 - axis, left if before else right if after else middle] = loop
            left += before
            right += after
        pending[count, 1], pending[count, 2], pending[count + 1, 2] = middle, 1 - axis, 1 - axis
        pending[count + 1, 0], pending[count + 1, 1] = middle + 1, high
        count += 2
