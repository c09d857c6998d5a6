"""Where one file's sections begin, by dynamic programming over its bars.

A section is cheap if its bars are alike, or come round in a cycle. A boundary is cheap where a
repeat begins or ends (after Serrà et al. 2014).
"""

import numpy as np

from wormway_analysis.base.arrays import Float32s, Float64s

MOST_BARS, PHRASE_BARS, USUAL_BARS = 48, 4, 16
CYCLES = (2, 3, 4, 6, 8)  # bars
NEAREST, REACH = 6, 128  # bars away, where repeats are sought

NEGLIGIBLE, FARTHEST = 0.15, 2.0  # as distances
REPEAT_RATIO = 0.6  # of a bar's usual distance from others, under which it repeats one
CYCLE_DOUBT = 0.4  # of a repeat's edge, where a cycle runs on across it

BOUNDARY_COST, REPEAT_REWARD = 2.0, 8.0
ODD_COST = 0.4  # for a length that is not whole phrases; twice if it is odd
SHORT_COST, LONG_COST = 1.5, 0.08  # for each bar under a phrase, or over the usual


def find_boundaries(bars: Float32s) -> list[int]:
    """The first bar of each section but the first. `bars` are about 1 apart if unrelated."""
    distances = bar_distances(bars)
    costs = _section_costs(distances[:, :MOST_BARS]) + _length_costs()[: len(bars)]
    rewards = REPEAT_REWARD * _repeat_edges(distances)
    totals, origins = np.full(len(bars) + 1, np.inf), np.zeros(len(bars) + 1, np.int64)
    totals[0] = 0
    for first, row in enumerate(costs):
        ends = slice(first + 1, first + 1 + len(row))
        options = totals[first] - rewards[first] + row[: len(totals[ends])]
        origins[ends][options < totals[ends]] = first
        totals[ends] = np.minimum(totals[ends], options)
    firsts = [int(origins[-1])]
    while firsts[-1]:
        firsts.append(int(origins[firsts[-1]]))
    return firsts[-2::-1]


def bar_distances(bars: Float32s) -> Float64s:
    """From each bar to the one 0, 1, 2 … before it; NaN where there is none."""
    norms = np.einsum("ij,ij->i", bars, bars)
    distances = np.full((len(bars), min(REACH, len(bars))), np.nan)
    for lag in range(1, distances.shape[1]):
        products = np.einsum("ij,ij->i", bars[lag:], bars[:-lag])
        distances[lag:, lag] = norms[lag:] + norms[:-lag] - 2 * products
    return distances.clip(0, FARTHEST)


def _section_costs(distances: Float64s) -> Float64s:
    """By first bar and length less 1: the log of how far each bar is from what foretells it."""
    count, lags = len(distances), np.arange(distances.shape[1])
    lasts = np.minimum(np.arange(count)[:, None] + lags, count - 1)

    def spread(cycle: int) -> Float64s:
        """Among bars at the same place in the cycle."""
        is_used = (lags % cycle == 0) & (lags > 0)
        sums = np.nancumsum(distances * is_used, axis=1)[lasts, lags].cumsum(axis=1)
        return np.asarray(np.log(NEGLIGIBLE + sums / is_used.cumsum().cumsum().clip(1)))

    plain = spread(1)
    plain[:, 0] = np.log(NEGLIGIBLE + FARTHEST)
    savings = [(lags + 1 - cycle).clip(0) * (plain - spread(cycle)) for cycle in CYCLES]
    return np.asarray((lags + 1) * plain - np.max(savings, axis=0).clip(0))


def _length_costs() -> Float64s:
    bars = np.arange(1, MOST_BARS + 1)
    costs = BOUNDARY_COST + ODD_COST * ((bars % PHRASE_BARS > 0) + bars % 2)
    costs += SHORT_COST * (PHRASE_BARS - bars).clip(0) + LONG_COST * (bars - USUAL_BARS).clip(0)
    return np.asarray(costs)


def _repeat_edges(earlier: Float64s) -> Float64s:
    """How surely a repeat, of something before or after, begins or ends at each bar."""
    count, lags = len(earlier), np.arange(earlier.shape[1])
    edges = np.zeros(count)
    if count < 2 * PHRASE_BARS:
        return edges
    later = np.vstack([earlier, np.full(len(lags), np.nan)])
    later = later[np.minimum(np.arange(count)[:, None] + lags, count), lags]
    distances = np.hstack([earlier, later])
    limits = REPEAT_RATIO * np.nanmedian(distances, axis=1, keepdims=True)
    likeness = np.sqrt(np.fmax((limits - distances) / (limits + NEGLIGIBLE), 0))

    phrases = _means(likeness[:, np.tile(lags >= NEAREST, 2)], PHRASE_BARS)
    before, after = phrases[:-PHRASE_BARS], phrases[PHRASE_BARS:]
    weights = np.maximum(before, after) ** 4  # the best repeats decide
    inner = slice(PHRASE_BARS, count - PHRASE_BARS + 1)
    edges[inner] = np.sum(weights * np.abs(after - before), axis=1) / (weights.sum(axis=1) + 0.05)
    cycles = [_means(likeness[:, n], min(n, PHRASE_BARS))[inner] for n in CYCLES if n < count]
    edges[inner] -= CYCLE_DOUBT * np.max(cycles, axis=0)
    return edges.clip(0)


def _means(rows: Float64s, count: int) -> Float64s:
    """Of each run of so many."""
    return np.asarray(np.lib.stride_tricks.sliding_window_view(rows, count, axis=0).mean(axis=-1))
