"""Learning which frames of the source sound when: equations 2 and 7, around the constraints."""

from collections.abc import Callable

import numpy as np

from wormway_analysis.base.arrays import Float32s, Int32s
from wormway_analysis.mosaic import constraints
from wormway_analysis.mosaic.recipe import Recipe

Watcher = Callable[[int, Float32s], None]
"""Called with the number of updates done, and activations that the next will overwrite."""

_NEVER_ZERO = np.float32(1e-18)


def random_start(frames: int, templates: int, random: np.random.Generator) -> Float32s:
    return 1 - random.random((frames, templates), np.float32)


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
    watch(0, active)
    for update in range(1, recipe.iterations + 1):
        if not recipe.basic:
            loss = np.float32(1 - update / recipe.iterations)
            constraints.restrict_repetition(active, recipe.repetition, loss, spare)
            constraints.restrict_polyphony(spare, recipe.polyphony, loss)
            constraints.enhance_continuity(spare, recipe.continuity, runs, active)
        np.matmul(active, templates, out=ratio)
        ratio += _NEVER_ZERO
        np.divide(target, ratio, out=ratio)
        constraints.scale(active, np.matmul(ratio, shares, out=spare))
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
