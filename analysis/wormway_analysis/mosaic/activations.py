"""Learning which frames of the source sound when: equations 2 to 7 of the paper.

Activations are (target frames, templates), the transpose of the paper's H.
"""

from collections.abc import Callable

import numpy as np

from wormway_analysis.base.arrays import Float32s, Int32s
from wormway_analysis.base.jit import compiled
from wormway_analysis.base.parallel import chunks, on_all_cores
from wormway_analysis.mosaic.recipe import Recipe

Watcher = Callable[[int, Float32s], None]
"""Called with the number of updates done, and activations that the next will overwrite."""

_PARTS = 2  # of the frames, on any number of cores, since a product's rounding goes by its size
_NEVER_ZERO = np.float32(1e-18)

# Losers shrink at every update, and denormal numbers would slow the matrix products manyfold.
_NEGLIGIBLE = np.float32(1e-20)


def random_start(frames: int, templates: int, rng: np.random.Generator) -> Float32s:
    return 1 - rng.random((frames, templates), np.float32)


def learn(
    target: Float32s,
    templates: Float32s,
    runs: Int32s,
    start: Float32s,
    recipe: Recipe,
    watch: Watcher = lambda _update, _active: None,
) -> Float32s:
    """Activations, (frames, templates), such that `activations @ templates` resembles `target`.

    Both hold magnitudes, a frame to a row. Templates that follow on in the source share a number
    in `runs`, and no diagonal leaves its run.
    """
    shares = np.ascontiguousarray((templates / templates.sum(axis=1, keepdims=True)).T)
    active, spare, ratio = start.copy(), np.empty_like(start), np.empty_like(target)
    parts = chunks(len(target), max(-(-len(target) // _PARTS), 1))

    def improve(rows: slice) -> None:
        np.matmul(active[rows], templates, out=ratio[rows])
        np.divide(target[rows], ratio[rows] + _NEVER_ZERO, out=ratio[rows])
        scale(active[rows], np.matmul(ratio[rows], shares, out=spare[rows]))

    watch(0, active)
    for update in range(1, recipe.iterations + 1):
        if not recipe.basic:
            loss = np.float32(1 - update / recipe.iterations)
            restrict_repetition(active, recipe.repetition, loss, spare)
            restrict_polyphony(spare, recipe.polyphony, loss)
            enhance_continuity(spare, recipe.continuity, runs, active)
        on_all_cores(improve, parts)
        watch(update, active)
    return active


def fill_gaps(active: Float32s, target: Float32s, templates: Float32s) -> None:
    """Give each sounding frame that the constraints left empty its one nearest template.

    That happens where the source has too few frames to go round without repeating.
    """
    gaps = np.flatnonzero(target.any(axis=1) & ~active.any(axis=1))
    if len(gaps):
        sums = templates.sum(axis=1)
        nearest = (target[gaps] @ np.log(templates / sums[:, None]).T).argmax(axis=1)
        active[gaps, nearest] = target[gaps].sum(axis=1) / sums[nearest]


@compiled()
def restrict_repetition(active: Float32s, reach: int, loss: np.float32, out: Float32s) -> None:
    """Equations 3 and 4: scale by `loss` whatever isn't its template's highest within `reach`."""
    frames, templates = active.shape
    for frame in range(frames):
        own, highest = active[frame], out[frame]
        for k in range(templates):
            highest[k] = 0
        for near in range(max(frame - reach, 0), min(frame + reach + 1, frames)):
            other = active[near]
            for k in range(templates):
                highest[k] = max(highest[k], other[k])
        for k in range(templates):
            highest[k] = own[k] if own[k] == highest[k] else own[k] * loss


@compiled(allocates=True)
def restrict_polyphony(active: Float32s, voices: int, loss: np.float32) -> None:
    """Equation 5, in place. Of equal activations, the earlier template wins."""
    voices = min(voices, active.shape[1])
    values, winners = np.empty(voices, np.float32), np.empty(voices, np.int64)
    for frame in range(len(active)):
        row = active[frame]
        for place in range(voices):
            values[place], winners[place] = -1, 0
        lowest = np.float32(-1)
        for k in range(len(row)):
            if row[k] > lowest:
                place = voices - 1
                while place and values[place - 1] < row[k]:
                    values[place], winners[place] = values[place - 1], winners[place - 1]
                    place -= 1
                values[place], winners[place] = row[k], k
                lowest = values[voices - 1]
        for k in range(len(row)):
            row[k] *= loss
        for place in range(voices):
            row[winners[place]] = max(values[place], np.float32(0))


@compiled()
def enhance_continuity(active: Float32s, reach: int, runs: Int32s, out: Float32s) -> None:
    """Equation 6: sum along each diagonal, as far as the templates are of one run."""
    frames, templates = active.shape
    for frame in range(frames):
        out[frame].fill(0)
        for step in range(max(-reach, -frame), min(reach + 1, frames - frame)):
            # Slices, since indices that might be negative would keep the loop from vectorising.
            count, first, shifted = max(templates - abs(step), 0), max(-step, 0), max(step, 0)
            total, run = out[frame][first:], runs[first:]
            other, other_run = active[frame + step][shifted:], runs[shifted:]
            for k in range(count):
                total[k] += other[k] * np.float32(run[k] == other_run[k])


@compiled()
def scale(active: Float32s, factors: Float32s) -> None:
    """Multiply in place, and drop what has become negligible."""
    for frame in range(len(active)):
        row, factor = active[frame], factors[frame]
        for k in range(len(row)):
            value = row[k] * factor[k]
            row[k] = value if value > _NEGLIGIBLE else np.float32(0)
