import numpy as np
import pytest
from scipy import ndimage, special

from tests.support import mosaics
from wormway_analysis.mosaic import activations
from wormway_analysis.mosaic.activations import learn, random_start
from wormway_analysis.mosaic.dictionary import dictionary_of
from wormway_analysis.mosaic.framing import Framing
from wormway_analysis.mosaic.passages import whole_files
from wormway_analysis.mosaic.recipe import Recipe
from wormway_analysis.pipeline.corpus import Corpus
from wormway_analysis.snapshot.schema import SourceFile

RATE = 22_050


def transcription(V, W, H, runs, recipe):
    """The paper's equations in its own letters, with the updates counted from 1 to L."""
    r, p, c, L = recipe.repetition, recipe.polyphony, recipe.continuity, recipe.iterations
    K, M = H.shape
    for n in range(1, L + 1):
        C = H
        if not recipe.basic:
            mu = np.stack([H[:, max(m - r, 0) : m + r + 1].max(axis=1) for m in range(M)], axis=1)
            R = np.where(mu == H, H, H * (1 - n / L))  # 3, 4
            ranks = np.argsort(np.argsort(-R, axis=0, kind="stable"), axis=0)
            P = np.where(ranks < p, R, R * (1 - n / L))  # 5
            C = np.zeros_like(P)
            for k, m, i in np.ndindex(K, M, 2 * c + 1):
                row, column = k + i - c, m + i - c
                if 0 <= row < K and 0 <= column < M and runs[row] == runs[k]:
                    C[k, m] += P[row, column]  # 6
        model = W @ C
        ratio = np.divide(V, model, out=np.zeros_like(V), where=model > 0)
        H = C * (W.T @ ratio) / W.sum(axis=0)[:, None]  # 2, 7
    return H


@pytest.mark.parametrize(
    ("templates", "frames", "recipe"),
    [
        (40, 24, Recipe(basic=True)),
        (40, 24, Recipe()),
        (37, 19, Recipe(repetition=1, polyphony=2, continuity=5, iterations=7)),
        (20, 9, Recipe(repetition=0, polyphony=1, continuity=0, iterations=1)),
        (3, 4, Recipe(repetition=9, polyphony=50, continuity=6, iterations=4)),
    ],
)
def test_the_fast_code_equals_the_equations(templates, frames, recipe):
    random = np.random.default_rng(1)
    W, V = (random.random((count, 30), np.float32) ** 4 for count in (templates, frames))
    start, runs = (
        random_start(frames, templates, random),
        np.arange(templates, dtype=np.int32) // 13,
    )
    expected = transcription(*(x.T.astype(float) for x in (V, W, start)), runs, recipe)
    assert expected.max() > 0.1
    np.testing.assert_allclose(learn(V, W, runs, start, recipe).T, expected, rtol=2e-3, atol=1e-6)


def test_exactly_p_survive_even_among_equals():
    active = np.ones((2, 9), np.float32)
    activations.restrict_polyphony(active, 4, np.float32(0))
    assert active.sum(axis=1).tolist() == [4, 4]


@pytest.fixture(scope="module")
def problem():
    """Two files of a wavering buzz, in 13 copies each, and a melody."""
    time = np.arange(RATE) / RATE
    buzz = (330 * time + np.sin(2 * np.pi * 5 * time) / 4) % 1 - 0.5
    files = SourceFile("a", 0), SourceFile("b", RATE // 2)
    source, framing = Corpus(buzz[None].astype(np.float32), RATE, files), Framing.at(RATE)
    copies = [f.part(0, f.end, shift) for shift in range(-6, 7) for f in whole_files(source, None)]
    dictionary = dictionary_of(copies, framing, levelled=False)
    target = framing.magnitudes(framing.blocks(mosaics.melody(RATE)[None], 0, 100))
    start = random_start(len(target), len(dictionary.templates), np.random.default_rng(0))
    return target, dictionary.templates, dictionary.runs, start


def test_the_basic_method_never_raises_the_divergence(problem):
    target, templates = (x.astype(float) for x in problem[:2])
    course = []
    learn(
        *problem,
        Recipe(basic=True),
        lambda _, active: course.append(special.kl_div(target, active @ templates).sum()),
    )
    assert len(course) == 21 and (np.diff(course) < 0).all()


def test_the_extended_method_gives_longer_diagonals_and_fewer_repeats(problem):
    def shape(active):
        leading = active > 0.5 * active.max(axis=1, keepdims=True)
        diagonals = ndimage.label(leading, np.eye(3))[1]
        return leading.sum() / diagonals, (leading[1:] & leading[:-1]).sum() / leading.sum()

    basic_length, basic_repeats = shape(learn(*problem, Recipe(basic=True)))
    active = learn(*problem, Recipe())
    length, repeats = shape(active)
    assert length > 1.5 * basic_length and repeats < basic_repeats / 3
    assert np.count_nonzero(active, axis=1).max() <= 10 * 7


def test_no_diagonal_crosses_a_joint_between_files_or_copies(problem):
    runs = problem[2]
    joints = np.flatnonzero(np.diff(runs))
    assert len(joints) == 2 * 13 - 1
    for last in joints:
        active, spread = np.zeros((2, 7, len(runs)), np.float32)
        active[3, last] = 1
        activations.enhance_continuity(active, 3, runs, spread)
        assert np.flatnonzero(spread.any(axis=0)).tolist() == list(range(last - 3, last + 1))
