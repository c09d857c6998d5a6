"""Units made up from their descriptors, with no sound behind them."""

from dataclasses import fields

import numpy as np

from wormway_analysis.snapshot.unit_schema import Descriptors, Segments

WIDTHS = {"bark": 24, "bfcc": 12, "mfcc": 12, "cepstrum": 12, "chroma": 12}
UNIT_SAMPLES = 1000


def make_descriptors(count, **given):
    """Those that aren't given are zero."""
    shapes = {f.name: (count,) for f in fields(Descriptors)}
    shapes |= {name: (count, width) for name, width in WIDTHS.items()}
    values = {name: np.zeros(shape) for name, shape in shapes.items()} | given
    return Descriptors(**{name: np.asarray(rows, np.float32) for name, rows in values.items()})


def make_segments(count, *, per_bar=1, bar_places=None, bass=None, gaps_after=(), **described):
    starts = np.arange(count) * UNIT_SAMPLES
    descriptors = make_descriptors(count, **described)
    return Segments(
        method="beat" if per_bar > 1 else "onset",
        starts=starts,
        ends=starts + UNIT_SAMPLES - np.isin(np.arange(count), gaps_after),
        bar_places=np.int32(np.arange(count) % per_bar if bar_places is None else bar_places),
        per_bar=per_bar,
        descriptors=descriptors,
        curves=descriptors,
        curve_hop=UNIT_SAMPLES,
        curve_rows=np.add.outer(np.arange(count), [0, 1]),
        bass=np.int32(np.zeros(count) if bass is None else bass),
        key=None,
    )


def play(score, *, per_bar=1, blur=0.05, seed=0):
    """Each number of the score is a sound of its own, a little different each time."""
    rng = np.random.default_rng(seed)
    score = np.asarray(score)

    def take(*width):
        sounds = rng.normal(size=(score.max() + 1, *width))
        return sounds[score] + blur * rng.normal(size=(len(score), *width))

    return make_segments(
        len(score),
        per_bar=per_bar,
        chroma=np.exp(take(12)),
        mfcc=10 * take(12) + 50,
        loudness=5 * take() - 20,
    )


def same_groups(labels, others):
    """Whether two labellings differ in their names alone."""
    return len(set(labels)) == len(set(others)) == len(set(zip(labels, others, strict=True)))
