import numpy as np
import pytest
from scipy.signal import medfilt
from scipy.spatial.distance import jensenshannon

from tests.support.rhythms import FRAME_RATE, HOP, drums, spectra_of, steady_noise, tones
from wormway_analysis.rhythm.onsets import onset_function, pick_onsets


def onsets_of(audio):
    return pick_onsets(onset_function(*spectra_of(audio)), FRAME_RATE)


def test_function_is_the_superdiagonal_less_its_median():
    spectra, levels = spectra_of(drums("funk", 120, 1, noise=0.01).audio)
    steps = jensenshannon(spectra[:-1].astype(float), spectra[1:].astype(float), base=2, axis=1)
    expected = np.maximum(steps - medfilt(steps, 5), 0)
    function = onset_function(spectra, levels)
    assert function.dtype == np.float32
    np.testing.assert_allclose(function[3:-2], expected[2:-2], atol=1e-4)


def test_onsets_fall_on_the_hits():
    piece = drums("house", 100, 4, noise=0.003)
    apart = np.abs(onsets_of(piece.audio)[:, None] - piece.hits[1:] / HOP)
    assert np.mean(apart.min(axis=0) <= 2) > 0.7
    assert np.mean(apart.min(axis=1) <= 2) > 0.9


def test_a_busy_rhythm_is_not_taken_for_ripple():
    piece = drums("funk", 90, 4, noise=0.001)
    assert len(onsets_of(piece.audio)) > 0.6 * len(piece.hits)


def test_of_two_close_peaks_the_higher_is_kept():
    function = np.zeros(200, np.float32)
    function[[20, 29, 60, 70, 120, 121]] = [0.3, 0.5, 0.5, 0.3, 0.4, 0.4]
    assert pick_onsets(function, 100).tolist() == [29, 60, 70, 120]


@pytest.mark.parametrize(
    "audio",
    [tones([50], 5), tones([55, 82.4], 5, partials=3), steady_noise(5), steady_noise(5, slope=2)],
    ids=["low tone", "low fifth", "hiss", "rumble"],
)
def test_steady_sounds_are_not_littered(audio):
    assert len(onsets_of(audio)) <= 3


def test_faint_noise_between_sounds_has_no_onsets():
    audio = np.hstack([tones([440], 1), 1e-4 * drums("funk", 120, 1).audio])
    assert not onset_function(*spectra_of(audio))[round(1.1 * FRAME_RATE) :].any()
