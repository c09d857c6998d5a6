"""Sections: stretches whose suffix links keep leading back to the same material.

Units whose suffix chains end at one state are a family. A section is an urn, in which each unit
drawn makes its family more probable. A boundary stands where starting a fresh urn describes the
source more briefly, by more than it costs to say where.
"""

import numpy as np

from wormway_analysis.base.arrays import Float64s, Int32s
from wormway_analysis.base.jit import compiled, inlined
from wormway_analysis.structure.labels import in_order_of_appearance

MIN_UNITS = 8
OPEN_SECTIONS = 32  # starts that are weighed at once, which keeps the search linear
PRIOR_DRAWS = 0.5  # what a fresh urn holds of a family of typical size
BOUNDARY_MARGIN = 2.0  # nats that a boundary must save beyond its cost


def find_sections(suffix_links: Int32s) -> Int32s:
    """The first unit of each section, from 0."""
    roots = _chain_ends(suffix_links)[1:]
    # Units that never recur make one family, so a passage of them is a section too.
    families = in_order_of_appearance(np.where(np.bincount(roots)[roots] > 1, roots, 0))
    shares = np.bincount(families) / len(families)
    typical_share = float(np.exp(shares @ np.log(shares)))
    price = np.log(len(families)) + BOUNDARY_MARGIN
    last_starts = _last_starts(families, shares, PRIOR_DRAWS / typical_share, price)
    starts = [last_starts[-1]]
    while starts[-1] > 0:
        starts.append(last_starts[starts[-1]])
    return np.array(starts[::-1], np.int32)


@compiled(allocates=True)
def _chain_ends(suffix_links: Int32s) -> Int32s:
    """The last state before 0 on each suffix chain: where its material was first heard."""
    ends = np.empty_like(suffix_links)
    for state, link in enumerate(suffix_links):
        ends[state] = ends[link] if link > 0 else state
    return ends


@compiled(allocates=True)
def _last_starts(families: Int32s, shares: Float64s, prior: float, price: float) -> Int32s:
    """For the first `n` units, where the last section of their briefest description starts."""
    last_starts = np.zeros(len(families) + 1, np.int32)
    starts = np.zeros(OPEN_SECTIONS, np.int32)
    banked = np.full(OPEN_SECTIONS, -np.inf)  # saved before each section's start
    banked[0] = 0
    saved = np.zeros(OPEN_SECTIONS)  # since then, against the shares of the whole source
    draws = np.zeros((len(shares), OPEN_SECTIONS), np.int32)
    last_heard = np.full(len(shares), -1)
    for unit, family in enumerate(families):
        best, most = -1, -np.inf
        for urn, start in enumerate(starts):
            if last_heard[family] < start:
                draws[family, urn] = 0  # those were of the section that had this urn before
            likelier = (draws[family, urn] / shares[family] + prior) / (unit - start + prior)
            saved[urn] += np.log(likelier)
            draws[family, urn] += 1
            # A section that is just like the whole source does without its urn.
            total = banked[urn] + max(saved[urn], 0.0)
            if unit + 1 - start >= MIN_UNITS and total > most:
                best, most = urn, total
        last_heard[family] = unit
        if best >= 0:
            last_starts[unit + 1] = starts[best]
            urn = _least_promising(starts, banked, saved, unit + 1 - MIN_UNITS, best)
            starts[urn], banked[urn], saved[urn] = unit + 1, most - price, 0
    return last_starts


@inlined()
def _least_promising(
    starts: Int32s, banked: Float64s, saved: Float64s, latest_start: int, spared: int
) -> int:
    worst, least = 0, np.inf
    for urn, start in enumerate(starts):
        if start <= latest_start and urn != spared and banked[urn] + saved[urn] < least:
            worst, least = urn, banked[urn] + saved[urn]
    return worst
