import numpy as np
from scipy.spatial.distance import pdist, squareform

from tests.support.rhythms import FRAME_RATE, drums, spectra_of
from wormway_analysis.rhythm.beat_spectrum import MAX_LAG_SECONDS, beat_spectrum


def test_short_source_follows_equation_8():
    spectra, levels = spectra_of(drums("rock", 120, 1, noise=0.01).audio)
    similarity = 1 - squareform(pdist(spectra, "jensenshannon")) / np.sqrt(np.log(2))
    expected = [similarity.diagonal(lag).mean() for lag in range(len(spectra))]
    np.testing.assert_allclose(beat_spectrum(spectra, levels, FRAME_RATE), expected, atol=1e-4)


def test_long_source_is_sampled_without_locking_to_its_period():
    bar = np.random.default_rng(0).dirichlet(np.ones(16), 50).astype(np.float32)
    similarity = 1 - squareform(pdist(bar, "jensenshannon")) / np.sqrt(np.log(2))
    expected = [np.roll(similarity, -lag, axis=1).diagonal().mean() for lag in range(50)]
    spectrum = beat_spectrum(np.tile(bar, (400, 1)), np.zeros(20_000, np.float32), 100)
    assert len(spectrum) == 1 + MAX_LAG_SECONDS * 100
    np.testing.assert_allclose(spectrum, np.resize(expected, len(spectrum)), atol=0.02)


def test_silence_is_not_counted_as_similar():
    audio = drums("rock", 120, 1, noise=0.01).audio
    spectra, levels = spectra_of(np.pad(audio, ((0, 0), (0, 3 * audio.shape[1]))))
    assert not beat_spectrum(spectra, levels, FRAME_RATE)[round(2.2 * FRAME_RATE) :].any()
