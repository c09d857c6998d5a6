import numpy as np
import pytest

from tests.support.rhythms import RATE, as_audio, drum, mix
from wormway_analysis.rhythm.attacks import find_attacks
from wormway_analysis.rhythm.chain import best_chain
from wormway_analysis.rhythm.pulse import find_pulse


@pytest.mark.parametrize("bpm", [100, 115, 130])
@pytest.mark.parametrize("sway", [0.05, 0.1])
def test_beats_follow_a_tempo_that_sways_within_seconds(bpm, sway):
    rng = np.random.default_rng(0)
    gaps = 15 * RATE / (bpm * (1 + sway * np.sin(np.linspace(0, 2 * np.pi, 160))))
    steps = np.rint(np.cumsum(gaps)).astype(int)
    names = ["kick", "hat", "hat", "hat", "snare", "hat", "hat", "hat"] * 20
    hits = [(step, drum(name, rng)) for step, name in zip(steps, names, strict=True)]
    audio = as_audio(mix(hits, steps[-1] + 2000))
    grid = find_pulse(find_attacks(audio, RATE), RATE, audio.shape[1])
    assert np.abs(grid.times[:, None] - steps[::4]).min(axis=0).max() < 0.005 * RATE


def test_the_chain_follows_a_sudden_change_of_tempo():
    beats = np.r_[10:1010:100, 1010:1500:25]
    accents = np.zeros(1500, np.float32)
    accents[beats] = 1
    periods = np.where(np.arange(1500) <= 1010, 100.0, 25.0)
    assert best_chain(accents, periods).tolist() == beats.tolist()
