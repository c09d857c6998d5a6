from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

from tests.support.made_units import make_segments
from wormway_analysis.structure.models import build_models, timbre_codes


def table(chain):
    return {
        (chain.codes[state], chain.codes[chain.successors[entry]]): chain.probabilities[entry]
        for state, (start, end) in enumerate(pairwise(chain.bounds))
        for entry in range(start, end)
    }


def test_timbre_code_packs_the_three_strongest_bands_in_rising_order():
    bark = np.zeros((2, 24), np.float32)
    bark[0, [23, 2, 9, 5]] = 4, 3, 2, 1
    assert timbre_codes(bark).tolist() == [2 + (9 << 5) + (23 << 10), 0 + (1 << 5) + (2 << 10)]


def test_tables_equal_a_plain_count():
    rng = np.random.default_rng(0)
    bass, gaps = rng.integers(-1, 12, 300), rng.integers(300, size=40)
    bark = np.float32(rng.random((300, 24)) * (np.arange(24) < 5))
    models = build_models(make_segments(300, bass=bass, bark=bark, gaps_after=gaps))
    for chain, codes in (models.harmony, bass), (models.timbre, timbre_codes(bark)):
        steps = [step for unit, step in enumerate(pairwise(codes)) if unit not in gaps]
        totals = Counter(origin for origin, _ in steps)
        expected = {step: count / totals[step[0]] for step, count in Counter(steps).items()}
        assert table(chain) == pytest.approx(expected)
        assert np.array_equal(chain.codes[chain.states], codes)


def test_a_state_that_only_precedes_a_gap_has_an_empty_row():
    chain = build_models(make_segments(4, bass=[0, 5, 7, 0], gaps_after=[1])).harmony
    assert table(chain) == {(0, 5): 1, (7, 0): 1}


def test_the_bar_template_is_the_mean_noisiness_of_each_beat():
    rates = [0.1, 0.5, 0.2, 0.1, 0.3, 0.2]
    segments = make_segments(6, per_bar=3, bar_places=[2, 0, 1] * 2, zero_crossings=rates)
    models = build_models(segments)
    assert models.noisiness == pytest.approx([0, 1, 0.25, 0, 0.5, 0.25])
    assert models.bar_noisiness == pytest.approx([0.75, 0.25, 0])


@pytest.mark.filterwarnings("error")
def test_one_silent_unit():
    models = build_models(make_segments(1, per_bar=4))
    assert table(models.harmony) == table(models.timbre) == {}
    assert models.bar_noisiness.tolist() == [0] * 4
