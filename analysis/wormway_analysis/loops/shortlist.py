"""The loops worth judging, within the user's limits on their length."""

import math

import numpy as np

from wormway_analysis.base.arrays import Bools, Float64s, Int64s
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.loops.candidates import shortest_loop
from wormway_analysis.rhythm.grid import Grid
from wormway_analysis.snapshot.schema import Beat, Frames, LoopTree

MAX_STARTS = 192
MAX_LENGTHS = 24
LINKED_PER_OCTAVE = 400  # of length


def allowed_lengths(
    sample_rate: int, samples: int, min_seconds: float | None, max_seconds: float | None
) -> range:
    """The limits in samples. It is empty if they leave no loop."""
    low, high = min_seconds or 0.0, math.inf if max_seconds is None else max_seconds
    if not 0 <= low <= high or low > samples / sample_rate:
        return range(0)
    # Seconds are rarely exact in binary, and a limit on a whole sample should admit it.
    shortest = max(shortest_loop(sample_rate, samples), math.ceil(low * sample_rate - 1e-6))
    return range(shortest, math.floor(min(high * sample_rate + 1e-6, samples)) + 1)


def shortlist(
    frames: Frames, beat: Beat | None, sample_rate: int, samples: int, lengths: range
) -> Int64s:
    """Starts and ends, as two rows: the graph's best, and an even spread in case it has none."""
    if lengths:
        spread = _spread(samples, lengths) if beat is None else _on_beats(beat, samples, lengths)
        tree = frames.beat_loops if beat and frames.beat_loops else frames.loops
        loops = np.hstack([spread, _cheapest(tree, lengths)])
        loops = loops[:, _is_among(loops[1] - loops[0], lengths) & (loops[1] <= samples)]
        if loops.size:
            return np.unique(loops, axis=1)
    possible = _possible(beat, sample_rate, samples)
    raise WormwayError(f"no loop fits the limits on its length: {possible}")


def _possible(beat: Beat | None, sample_rate: int, samples: int) -> str:
    shortest, longest, kind = shortest_loop(sample_rate, samples), samples, "loops"
    if beat is not None:
        shortest = round(math.ceil(shortest / beat.period) * beat.period)
        longest = round((samples + 0.5) // beat.period * beat.period)
        kind = f"loops are whole beats of {beat.period / sample_rate:.3f} s, and"
    # Rounded inwards, so that either figure works when it is given back as a limit.
    low, high = -(-1000 * shortest // sample_rate) / 1000, 1000 * longest // sample_rate / 1000
    return f"this source's {kind} can last from {low:.3f} to {high:.3f} s"


def _spread(samples: int, lengths: range) -> Int64s:
    sizes = np.geomspace(lengths[0], lengths[-1], MAX_LENGTHS).round().astype(np.int64)
    starts = np.linspace(0, samples - sizes, MAX_STARTS // 4).astype(np.int64)
    return np.stack([starts.ravel(), (starts + sizes).ravel()])


def _on_beats(beat: Beat, samples: int, lengths: range) -> Int64s:
    places = _thinned(beat.times[beat.downbeat :: beat.per_bar], MAX_STARTS)
    if len(beat.times) <= MAX_STARTS:
        places = beat.times
    counts = np.arange(max(1, lengths[0] // beat.period), lengths[-1] / beat.period + 1)
    cycles = counts[counts % beat.cycle == 0]
    counts = np.concatenate([counts[:8], cycles[:MAX_LENGTHS], _thinned(cycles, MAX_LENGTHS)])
    starts, beats = np.meshgrid(np.append(places.clip(0).round(), 0), np.unique(counts))
    ends = Grid(beat.period, beat.times).after(starts, beats)
    # The first beat may fall a little after sample 0, and push the last one off the end.
    overhang = np.clip(ends - samples, 0, starts) * (ends - samples < beat.period / 16)
    return np.stack([(starts - overhang).ravel(), (ends - overhang).ravel()]).astype(np.int64)


def _cheapest(tree: LoopTree, lengths: range) -> Int64s:
    """The best of each octave of length, since short loops would otherwise take every place."""
    order = np.argsort(tree.costs, kind="stable")
    loops = np.stack([tree.starts[order], tree.ends[order]])
    loops = loops[:, _is_among(loops[1] - loops[0], lengths)]
    octaves = np.log2(loops[1] - loops[0]).astype(np.int64)
    kept = [loops[:, octaves == octave][:, :LINKED_PER_OCTAVE] for octave in np.unique(octaves)]
    return np.hstack([loops[:, :0], *kept])


def _thinned(values: Float64s, count: int) -> Float64s:
    return values[:: 1 + len(values) // count]


def _is_among(sizes: Int64s, lengths: range) -> Bools:
    return (sizes >= lengths[0]) & (sizes <= lengths[-1])
