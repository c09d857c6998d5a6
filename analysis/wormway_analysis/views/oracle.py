"""The arcs of a Factor Oracle, as in figures 5 and 6 of earGram 2.0."""

from typing import NamedTuple

import numpy as np

from wormway_analysis.base.arrays import Int64s
from wormway_analysis.snapshot.unit_schema import Oracle
from wormway_analysis.views.thinning import greatest, spread


class OracleArcs(NamedTuple):
    """Between states. State 0 is the start, and state `i` is the end of unit `i - 1`."""

    forward: Int64s  # (arcs, 2): from and to, without those that lead to the next state
    suffix: Int64s  # (arcs, 2): from and back to, without those that share nothing
    shared: Int64s  # the symbols that the ends of each suffix link have in common, most first


def oracle_arcs(oracle: Oracle, most: int = 1000) -> OracleArcs:
    """An even sample of `most` of each kind at most."""
    origins = np.repeat(np.arange(len(oracle.suffix_links)), np.diff(oracle.forward_bounds))
    forward = np.column_stack([origins, oracle.forward_links])[oracle.forward_links > origins + 1]
    states = np.flatnonzero(oracle.suffix_links > 0)
    lengths = oracle.repeat_lengths.astype(np.int64)
    states = states[spread(len(states), most)]  # the best would all lie in a few long repeats
    states = states[greatest(lengths[states], most)]
    suffix = np.column_stack([states, oracle.suffix_links[states]])
    return OracleArcs(forward[spread(len(forward), most)], suffix, lengths[states])
