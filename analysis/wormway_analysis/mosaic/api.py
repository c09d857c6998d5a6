"""A mosaic in one call. The heavy libraries are imported only when one is asked for."""

import numpy as np
from numpy.typing import NDArray

from wormway_analysis.mosaic.inputs import Sound, read_source, read_target
from wormway_analysis.mosaic.recipe import Recipe


def mosaic(
    source: Sound,
    target: Sound,
    *,
    basic: bool = False,
    repetition: int = Recipe.repetition,
    polyphony: int = Recipe.polyphony,
    continuity: int = Recipe.continuity,
    iterations: int = Recipe.iterations,
    griffin_lim: int = Recipe.griffin_lim,
    pitch_shift: int = Recipe.pitch_shift,
    paper: bool = False,
    sample_rate: int | None = None,
    seed: int = 0,
) -> NDArray[np.float32]:
    """The target rebuilt from the source, as (samples, channels), with the source's channels.

    Each is a path, a list of paths, a snapshot, or a pair of an array and its sample rate.
    The result is at `sample_rate`; by default at the target's, or at the source's where the
    target's is below both that and 44,100 Hz. The options are those of `wormway mosaic`.
    """
    from wormway_analysis.mosaic.weaving import Weaver

    recipe = Recipe(
        basic=basic,
        paper=paper,
        repetition=repetition,
        polyphony=polyphony,
        continuity=continuity,
        iterations=iterations,
        griffin_lim=griffin_lim,
        pitch_shift=pitch_shift,
        seed=seed,
        sample_rate=sample_rate,
    )
    weaver = Weaver(read_source(source), read_target(target), recipe)
    audio, done = np.empty((weaver.samples, weaver.channels), np.float32), 0
    for piece in weaver.pieces():
        audio[done : done + piece.shape[1]] = piece.T
        done += piece.shape[1]
    return audio
