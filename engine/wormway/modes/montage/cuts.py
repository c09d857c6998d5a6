"""Where a recording with no beat may be cut: between its events, and within its background."""

import itertools
from dataclasses import dataclass

import numpy as np

from wormway.modes.common.curated import Curated
from wormway.modes.montage.copies import originals
from wormway.modes.montage.envelopes import Envelopes, runs_of
from wormway_analysis.base.arrays import Float32s, Float64s, Int64s

_MOST_VALLEYS, _MOST_QUIET, _MOST_CELLS = 384, 192, 4096
_VALLEY_SECONDS, _QUIET_SECONDS, _CELL_SECONDS = 0.5, 0.07, 0.25  # between two, at least
_SPARSEST_SECONDS = 12.0  # there is a cut in each so many, however poor
_FADE_SECONDS, _BRIEF_FADE_SECONDS = 0.15, 0.05  # on either side of a cut
_DEEP_DB, _DEEP_SHARE = 1.5, 0.2  # over the floor; or of the height of the events beside it
_SLOPE_SECONDS = 0.5
# Each of these costs 1.
_RAISED_DB, _STEP_DB, _COLOUR_DB, _SLOPE_DB, _LEAP_DB = 4.0, 4.0, 5.0, 5.0, 5.0
_SALIENT_DB = 6.0, 20.0  # over the usual: from an event that nobody would know again, to any


@dataclass(frozen=True)
class Cuts:
    """Times are seconds of the source."""

    places: Float64s  # rising
    costs: Float32s  # of a jump from each to each
    levels: Float64s
    ends: Float64s  # for each, where a silence or the ending comes
    quiet_ends: Float64s  # and where the foreground does; its own place, if that is at once
    cell: float
    originals: Int64s  # for each cell, the first that has the same sound
    salience: Float64s  # of each cell, from 0 to 1
    foreground: Float64s  # the share of each cell


_NONE = np.empty(0)
NO_CUTS = Cuts(
    _NONE,
    np.empty((0, 0), np.float32),
    _NONE,
    _NONE,
    _NONE,
    1.0,
    np.empty(0, np.int64),
    _NONE,
    _NONE,
)


def find_cuts(kept: Curated, frame_seconds: float) -> Cuts:
    envelopes = Envelopes(kept, frame_seconds)
    step, count = envelopes.step, len(envelopes.level)
    body, quiet = runs_of(envelopes.is_body), runs_of(envelopes.is_background)
    raised = envelopes.raised(_FADE_SECONDS)
    margin, spacing = (envelopes.steps(s) for s in (_BRIEF_FADE_SECONDS, _QUIET_SECONDS))
    longest = quiet[np.argsort(quiet[:, 0] - quiet[:, 1], kind="stable")[: _MOST_QUIET // 3]]
    spacing = max(spacing, 3 * int(np.diff(longest).sum()) // _MOST_QUIET)
    within = [
        np.append(np.arange(first + margin, end - margin - 1, spacing), end - margin - 1)
        for first, end in longest
    ]
    rows = np.unique(
        np.concatenate([_valleys(envelopes, body, raised), *within]).clip(0, count - 1)
    )
    quiet_ends = _ends(rows, longest)
    raised = np.where(quiet_ends > rows, 0.0, raised[rows])

    size = max(envelopes.steps(_CELL_SECONDS), -(-count // _MOST_CELLS))
    firsts = np.arange(0, count, size)
    height = envelopes.excess - np.median(envelopes.excess)
    between = np.union1d(0, rows)
    peaks = np.maximum.reduceat(height, between)[np.searchsorted(between, firsts, "right") - 1]
    is_loud = envelopes.is_body & ~envelopes.is_background
    return Cuts(
        places=(rows + 0.5) * step,
        costs=_costs(envelopes, rows, raised / _RAISED_DB),
        levels=envelopes.mean(envelopes.level, 2 * _FADE_SECONDS)[rows],
        ends=(_ends(rows, body) + 0.5) * step,
        quiet_ends=(quiet_ends + 0.5) * step,
        cell=size * step,
        originals=originals(envelopes, firsts) // size,
        salience=np.interp(peaks, _SALIENT_DB, [0, 1]),
        foreground=np.add.reduceat(is_loud, firsts, dtype=float) / size,
    )


def _valleys(envelopes: Envelopes, body: Int64s, raised: Float64s) -> Int64s:
    """The lowest places between events, with a first and a last in each stretch of sound."""
    depth = raised - np.maximum(_DEEP_DB, _DEEP_SHARE * envelopes.spread_over(raised))
    order = raised + 0.1 * envelopes.excess
    margin, found = envelopes.steps(_FADE_SECONDS), []
    total = int(np.diff(body).sum())
    least = max(envelopes.steps(_VALLEY_SECONDS), -(-total // _MOST_VALLEYS))
    for first, end in body[np.argsort(body[:, 0] - body[:, 1])[: _MOST_VALLEYS // 4]]:
        inside = np.arange(first, end)[margin:-margin] if end - first > 2 * margin else [first]
        parts = np.array_split(inside, max(len(inside) // least, min(len(inside), 2)))
        lows = np.array([part[order[part].argmin()] for part in parts])
        is_kept = depth[lows] <= 0
        groups = max(-(-len(inside) // envelopes.steps(_SPARSEST_SECONDS)), min(len(lows), 2))
        for low, high in itertools.pairwise(np.linspace(0, len(lows), groups + 1).astype(int)):
            if high > low:
                is_kept[low + order[lows[low:high]].argmin()] = True
        found.append(lows[is_kept])
    return np.concatenate(found)


def _ends(rows: Int64s, runs: Int64s) -> Int64s:
    """For each row the last that is in the same run, or itself if it is in none."""
    ends = rows.copy()
    for first, end in runs:
        inside = slice(*np.searchsorted(rows, [first, end]))
        ends[inside] = rows[inside].max(initial=0)
    return ends


def _costs(envelopes: Envelopes, rows: Int64s, own: Float64s) -> Float32s:
    """The two sides should agree in level, in colour, and in the way that the level is moving."""
    level, bands = (
        envelopes.mean(x, 2 * _FADE_SECONDS) for x in (envelopes.level, envelopes.bands)
    )
    reach, last = envelopes.steps(_SLOPE_SECONDS), len(level) - 1
    slopes = [level[(rows + side * reach).clip(0, last)] - level[rows] for side in (-1, 1)]
    colours = (bands[rows] - level[rows, None]) / _COLOUR_DB / np.sqrt(bands.shape[1])
    moves = np.tanh(np.transpose(slopes) / _SLOPE_DB) / np.sqrt(2)
    points = np.column_stack([level[rows] / _STEP_DB, colours, moves])
    squares = np.square(points).sum(axis=1)
    apart = np.sqrt((squares[:, None] + squares - 2 * points @ points.T).clip(0))
    apart += np.square((level[rows, None] - level[rows]) / _LEAP_DB)
    return np.asarray(apart + own[:, None] + own, np.float32)
