"""Sections: stretches whose suffix links keep leading back to the same material.

Each section is modelled as an urn, in which every unit drawn makes its like more probable. A
boundary is worth its price where starting an empty urn describes what follows more briefly.
"""

import numpy as np

from wormway_analysis.arrays import Float64s, Int32s
from wormway_analysis.jit import compiled
from wormway_analysis.structure.labels import in_order_of_appearance

MIN_UNITS = 8
OPEN_SECTIONS = 32  # starts that are weighed at once, which keeps the search linear
PRIOR_DRAWS = 0.5  # what an empty urn holds of a family of typical size
BOUNDARY_PRICE = 2.0  # in multiples of the cost of naming a unit


def find_sections(suffix_links: Int32s) -> Int32s:
    """The first unit of each section, from 0."""
    roots = _chain_ends(suffix_links)[1:]
    # Units that never recur make one family, so a passage of them is a section too.
    families = in_order_of_appearance(np.where(np.bincount(roots)[roots] > 1, roots, 0))
    shares = np.bincount(families) / len(families)
    typical_share = np.exp(shares @ np.log(shares))
    price = BOUNDARY_PRICE * np.log(len(families))
    last_starts = _last_starts(families, PRIOR_DRAWS * shares / typical_share, price)
    starts = [last_starts[-1]]
    while starts[-1] > 0:
        starts.append(last_starts[starts[-1]])
    return np.array(starts[::-1], np.int32)


@compiled()
def _chain_ends(suffix_links: Int32s) -> Int32s:
    """The last state before 0 on each suffix chain: where its material was first heard."""
    ends = np.empty_like(suffix_links)
    for state, link in enumerate(suffix_links):
        ends[state] = ends[link] if link > 0 else state
    return ends


@compiled()
def _last_starts(families: Int32s, prior: Float64s, price: float) -> Int32s:
    """For the first `n` units, where the last section of their briefest description starts."""
    last_starts = np.zeros(len(families) + 1, np.int32)
    starts = np.zeros(OPEN_SECTIONS, np.int32)
    costs = np.full(OPEN_SECTIONS, np.inf)
    costs[0] = 0
    draws = np.zeros((len(prior), OPEN_SECTIONS), np.int32)
    last_heard = np.full(len(prior), -1)
    prior_total = prior.sum()
    for unit, family in enumerate(families):
        best = worst = -1
        for urn in range(OPEN_SECTIONS):
            age = unit - starts[urn]
            if last_heard[family] < starts[urn]:
                draws[family, urn] = 0  # those were of the section that had this urn before
            costs[urn] -= np.log((draws[family, urn] + prior[family]) / (age + prior_total))
            draws[family, urn] += 1
            if age + 1 >= MIN_UNITS:
                best = urn if best < 0 or costs[urn] < costs[best] else best
                worst = urn if worst < 0 or costs[urn] > costs[worst] else worst
        last_heard[family] = unit
        if best >= 0:
            last_starts[unit + 1] = starts[best]
            starts[worst], costs[worst] = unit + 1, costs[best] + price
    return last_starts
