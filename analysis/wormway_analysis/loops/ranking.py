"""Ranked loop points for a sampler, which plays them with a hard splice."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from wormway_analysis.base.arrays import Bools, Float32s, Float64s, Int64s
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.frames.distance import seam_costs
from wormway_analysis.frames.spectrum import sounding
from wormway_analysis.loops.candidates import shortest_loop
from wormway_analysis.loops.splice import best_end, best_slide, mismatch
from wormway_analysis.rhythm.grid import Grid
from wormway_analysis.rhythm.pulse import LOOP_BEATS
from wormway_analysis.snapshot.schema import Beat, Frames, LoopTree, Rhythm

REFINED_PER_RESULT = 4
MAX_OVERLAP = 0.8  # of two loops' union; more, and they are the same loop
AMPLE_SECONDS = 30.0
OCTAVE_COST = 0.04  # for each halving of an ample length
SONG_SECONDS = 45.0  # from which a loop should hold most of the music
SONG_WORTH = (0, 0.25, 0.55, 0.8), (0.7, 0.78, 0.96, 1)  # shares of the longest, and factors
STUTTER_SECONDS = 2.0
OFF_CYCLE, OFF_BAR, OFF_DOWNBEAT, OFF_BEAT = 0.92, 0.75, 0.97, 0.95  # factors of the score
READY_MADE_FIT = 0.95
FLAW_WEIGHT = 0.75
MISMATCH_WEIGHT = 0.15

CONTEXT_SECONDS = 0.75  # on each side
CONTEXT_POINTS = 33
UNKNOWN_COST = 0.5
UNKNOWN_WEIGHT = 0.1  # of what lies outside the source, and can't be compared
FAINT_DB = 15.0  # below the source's usual level, a seam begins to lose
WORTHLESS_DB = 50.0

MAX_STARTS = 192
MAX_LENGTHS = 24
LINKED_PER_OCTAVE = 400  # of length


@dataclass(frozen=True)
class Loop:
    start: int
    end: int  # the first sample after the loop
    score: float  # 0 to 1


def ranked_loops(
    audio: Float32s,
    sample_rate: int,
    frames: Frames,
    rhythm: Rhythm,
    *,
    min_seconds: float | None = None,
    max_seconds: float | None = None,
    count: int = 10,
) -> list[Loop]:
    """Up to `count` distinct loops, best first, and whole beats if the source has a beat."""
    samples = audio.shape[1]
    if rhythm.beat is not None and round(rhythm.beat.period) > samples:
        rhythm = replace(rhythm, beat=None)  # a given tempo may be too slow for even one beat
    lengths = allowed_lengths(sample_rate, samples, min_seconds, max_seconds)
    starts, ends = shortlist(frames, rhythm.beat, sample_rate, samples, lengths)
    scores = context_fits(frames, sample_rate, starts, ends)
    if rhythm.beat is not None:
        if round(samples / rhythm.beat.period) in LOOP_BEATS:
            # A few whole bars were cut to be a loop, though they have no context to show for it.
            scores[ends - starts == samples] = READY_MADE_FIT
        scores *= _metrical_worth(rhythm.beat, starts, ends)
    scores *= _length_worth((ends - starts) / sample_rate, lengths[-1] / sample_rate)
    if rhythm.beat is not None and samples >= SONG_SECONDS * sample_rate:
        scores *= np.interp((ends - starts) / lengths[-1], *SONG_WORTH)
    rough = (Loop(int(starts[i]), int(ends[i]), float(scores[i])) for i in np.argsort(-scores))
    refined = [
        _refined(audio, sample_rate, rhythm, loop, lengths)
        for loop in _distinct(rough, REFINED_PER_RESULT * max(count, 10))
    ]
    return _distinct(sorted(refined, key=lambda loop: -loop.score), count)


def _length_worth(seconds: Float64s, longest: float) -> Float64s:
    """Short loops match most easily, but are soon heard as loops, and the shortest as a stutter."""
    halvings = np.log2(np.maximum(min(AMPLE_SECONDS, longest) / seconds, 1))
    stutter = np.minimum(seconds / min(STUTTER_SECONDS, longest / 3), 1)
    worth: Float64s = (1 - OCTAVE_COST * halvings) * np.sqrt(stutter)
    return worth


def _metrical_worth(beat: Beat, starts: Int64s, ends: Int64s) -> Float64s:
    beats = Grid(beat.period, beat.times).beats_at([starts, ends])
    first = np.rint(beats[0]).astype(int)
    pairs = np.array([first, first + np.rint(beats[1] - beats[0])], int)
    places, keys = beat.places.take(pairs, mode="clip"), beat.keys.take(pairs, mode="clip")
    worth: Float64s = (
        np.where(places[0] == places[1], 1, OFF_BAR)
        * np.where(keys[0] == keys[1], 1, OFF_CYCLE)
        * np.where(places[0] == 0, 1, OFF_DOWNBEAT)
        * np.where(np.abs(beats[0] - first) < 0.1, 1, OFF_BEAT)
    )
    return worth


def _refined(audio: Float32s, sample_rate: int, rhythm: Rhythm, loop: Loop, lengths: range) -> Loop:
    start, end = loop.start, loop.end
    if rhythm.beat is None:
        end = best_end(audio, sample_rate, start, end, lengths)
    slide, flaw = best_slide(audio, sample_rate, start, end, rhythm.attacks)
    start, end = start + slide, end + slide
    match = 1 - MISMATCH_WEIGHT * mismatch(audio, sample_rate, start, end)
    return Loop(start, end, loop.score * (1 - FLAW_WEIGHT * flaw) * match)


def _distinct(best_first: Iterable[Loop], count: int) -> list[Loop]:
    kept: list[Loop] = []
    for loop in best_first:
        if len(kept) >= count:
            break
        if all(_overlap(loop, other) <= MAX_OVERLAP for other in kept):
            kept.append(loop)
    return kept


def _overlap(one: Loop, other: Loop) -> float:
    shared = min(one.end, other.end) - max(one.start, other.start)
    return shared / (max(one.end, other.end) - min(one.start, other.start))


def context_fits(frames: Frames, sample_rate: int, starts: Int64s, ends: Int64s) -> Float64s:
    """From 0 to 1 for each loop: whether the same sound leads up to both ends, and follows them."""
    nearness = np.linspace(-1, 1, CONTEXT_POINTS)
    offsets = nearness * (1 + np.abs(nearness)) / 2 * CONTEXT_SECONDS * sample_rate
    pairs = np.rint((np.stack([starts, ends])[..., None] + offsets) / frames.hop).astype(np.int64)
    # The outermost frames hang over the source's ends, and hear a cut that isn't there.
    margin = frames.window // (2 * frames.hop)
    known = (pairs[0] >= margin) & (pairs[1] < len(frames.levels) - margin)
    firsts, lasts = pairs.clip(0, len(frames.levels) - 1)
    costs = np.where(known, seam_costs(frames.spectra, frames.levels, firsts, lasts), UNKNOWN_COST)
    levels = np.maximum(frames.levels[firsts], frames.levels[lasts]).astype(np.float64)
    loudest = levels.max(axis=1)
    weights = 10 ** ((levels - loudest[:, None]) / 40) * np.where(known, 1, UNKNOWN_WEIGHT)
    weights *= 1 - 0.75 * np.abs(nearness)
    # Two silences join perfectly, but leave a hole in the loop.
    audible = frames.levels[sounding(frames.levels)]
    usual = np.quantile(audible, 0.75) if len(audible) else loudest
    presence = np.interp(usual - loudest, [FAINT_DB, WORTHLESS_DB], [1, 0.1])
    fits: Float64s = presence * (1 - np.average(costs, axis=1, weights=weights))
    return fits


def allowed_lengths(
    sample_rate: int, samples: int, min_seconds: float | None, max_seconds: float | None
) -> range:
    """The lengths, in samples, that the limits allow. Empty if they allow no loop."""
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
    places = _thinned(beat.times[beat.places == 0], MAX_STARTS)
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
