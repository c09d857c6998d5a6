"""The jumps between a song's bar lines that a montage may choose from."""

import numpy as np

from wormway.modes.common.bans import is_banned, new_bans
from wormway.modes.common.contract import Materials
from wormway.modes.common.curated import Curated
from wormway_analysis.base.arrays import Bools, Float64s, Int64s

_LIKEST, _RETURNS = 6, 2  # jumps from each bar; of which so many may be made the other way too
_WAYS_BACK = 48  # from the body's end
_SEAM_WEIGHT, _IN_A_PATCH = 0.3, 0.5
_BRIEF_BARS, _BRIEF = 4, 0.12


def phrase_jumps(
    materials: Materials, kept: Curated, lines: Int64s, is_body: Bools, section_bars: Int64s
) -> tuple[Int64s, Int64s, Float64s, Float64s]:
    """The bars left, rising, and those landed on; each jump's cost, and that of its seam alone."""
    from wormway_analysis.frames.distance import seam_costs
    from wormway_analysis.rhythm.jumps import NO_BEAT, jump_costs, likest_beats

    rhythm, source, last = materials.snapshot.rhythm, materials.source, len(lines) - 1
    assert rhythm.beat
    likest = likest_beats(rhythm.beat, lines, _LIKEST)
    rows, columns = np.nonzero(likest != NO_BEAT)
    pairs = np.array([rows, np.searchsorted(lines, likest[rows, columns])])
    keys, body = rhythm.beat.keys[lines], np.flatnonzero(is_body)
    exits, entries = body[~is_body[body + 1]] + 1, body[~is_body[body - 1]]
    earlier = body[keys[body] == keys[exits[-1]]][:: 1 + last // _WAYS_BACK]
    leaves, lands = np.unique(
        np.hstack(
            [
                pairs,
                pairs[::-1, columns < _RETURNS],
                [section_bars[1:], section_bars[:-1]],  # for `hold`
                [exits, np.roll(entries, -1)],  # past a silence or an ending
                [np.full_like(earlier, exits[-1]), earlier],
            ]
        ),
        axis=1,
    )
    places, frames = source.beats[lines], kept.frames
    at = np.rint(places / source.hop).astype(np.int64).clip(0, len(frames.levels) - 1)
    holes = np.searchsorted(source.hole_starts, places + source.window)
    is_in_a_hole = holes > np.searchsorted(source.hole_ends, places)
    is_open = (lands != leaves) & (lands < last) & ~is_in_a_hole[lands]
    if len((bans := new_bans(materials)).leaves):
        ends = zip(places[leaves], places[lands], strict=True)
        is_open &= [not is_banned(bans, leave, land) for leave, land in ends]
    leaves, lands = leaves[is_open], lands[is_open]
    seams = seam_costs(frames.spectra, frames.levels, at[leaves], at[lands]).astype(np.float64)
    costs = jump_costs(rhythm.beat, rhythm.sections, lines[leaves], lines[lands])
    costs += _SEAM_WEIGHT * seams + _IN_A_PATCH * is_in_a_hole[leaves]
    costs += _BRIEF * (abs(leaves - lands) < _BRIEF_BARS) + (keys[leaves] != keys[lands])
    return leaves, lands, costs, seams
