"""earGram's models of how a source moves: Markov tables, and the noisiness of the bar."""

import numpy as np

from wormway_analysis.base.arrays import Bools, Float32s, Int32s
from wormway_analysis.snapshot.unit_schema import Chain, Models, Segments

CODED_BANDS = 3
BITS_PER_BAND = 5


def build_models(segments: Segments) -> Models:
    """The tables that the `infinite` mode draws from."""
    joined = segments.ends[:-1] == segments.starts[1:]
    noisiness = _from_0_to_1(segments.descriptors.zero_crossings)
    return Models(
        harmony=markov_chain(segments.bass, joined),
        timbre=markov_chain(timbre_codes(segments.descriptors.bark), joined),
        noisiness=noisiness,
        bar_noisiness=_mean_at_each_place(noisiness, segments.bar_places, segments.per_bar),
    )


def timbre_codes(bark: Float32s) -> Int32s:
    """The three strongest bands of each unit, packed lowest first. Ties go to the lower band."""
    strongest = np.sort(np.argsort(-bark, axis=1, kind="stable")[:, :CODED_BANDS], axis=1)
    codes: Int32s = (strongest << BITS_PER_BAND * np.arange(CODED_BANDS)).sum(1, dtype=np.int32)
    return codes


def markov_chain(unit_codes: Int32s, joined: Bools) -> Chain:
    """The table of transitions from each unit `i` to the next, where `joined[i]`."""
    codes, states = np.unique(unit_codes, return_inverse=True)
    pairs, counts = np.unique((states[:-1] * len(codes) + states[1:])[joined], return_counts=True)
    origins, successors = np.divmod(pairs, len(codes))
    return Chain(
        codes=codes.astype(np.int32),
        states=states.astype(np.int32),
        bounds=np.searchsorted(origins, np.arange(len(codes) + 1)),
        successors=successors.astype(np.int32),
        probabilities=(counts / np.bincount(origins, counts)[origins]).astype(np.float32),
    )


def _from_0_to_1(values: Float32s) -> Float32s:
    scaled: Float32s = (values - values.min()) / (np.ptp(values) or np.float32(1))
    return scaled


def _mean_at_each_place(values: Float32s, places: Int32s, per_bar: int) -> Float32s:
    """A place that no unit has, in a source shorter than a bar, takes the mean of all."""
    counts = np.bincount(places, minlength=per_bar)
    means = np.bincount(places, values, per_bar) / np.maximum(counts, 1)
    return np.where(counts > 0, means, values.mean()).astype(np.float32)
