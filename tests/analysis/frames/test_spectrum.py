import librosa
import numpy as np
import pytest

from tests.support.frame_signals import HOP, RATE, WINDOW, frames_of, melody, noise, sine
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.frames.spectrum import mel_filters, sounding, whole_frames
from wormway_analysis.snapshot.schema import SILENCE_DB


def test_spectra_equal_librosas():
    signal = melody(4)
    spectra, _ = frames_of(signal, min_freq=100)
    filters = librosa.filters.mel(
        sr=RATE, n_fft=WINDOW, n_mels=64, fmin=100, fmax=5000, htk=True, norm=None
    )
    expected = (filters @ np.abs(librosa.stft(signal, n_fft=WINDOW, hop_length=HOP))).T
    expected /= expected.sum(axis=1, keepdims=True)
    assert len(spectra) == -(-len(signal) // HOP)
    np.testing.assert_allclose(spectra[2:-2], expected[2 : len(spectra) - 2], atol=1e-5)


def test_level_is_the_rms_over_the_channels():
    tone = sine(440, 1)
    np.testing.assert_allclose(frames_of(tone)[1][2:-2], 10 * np.log10(0.125), atol=0.01)
    np.testing.assert_allclose(frames_of(tone, 0 * tone)[1][2:-2], 10 * np.log10(0.0625), atol=0.01)


def test_a_frame_is_centred_on_its_hop():
    click = np.zeros(RATE)
    click[40 * HOP] = 1
    _, levels = frames_of(click)
    assert np.argmax(levels) == 40
    assert levels[39] == pytest.approx(levels[41], abs=0.01)


@pytest.mark.parametrize("gain", [-1, 0])
def test_an_inverted_or_silent_channel_leaves_the_spectra_alone(gain):
    signal = melody(1)
    np.testing.assert_allclose(frames_of(signal, gain * signal)[0], frames_of(signal)[0], atol=1e-6)


def test_an_offset_changes_nothing_even_at_the_ends():
    signal = noise(1) / 10
    spectra, levels = frames_of(signal)
    offset_spectra, offset_levels = frames_of(signal + 0.5)
    np.testing.assert_allclose(offset_spectra, spectra, atol=1e-5)
    np.testing.assert_allclose(offset_levels, levels, atol=1e-3)


def test_digital_silence_is_flat_and_floored():
    spectra, levels = frames_of(np.zeros(RATE))
    np.testing.assert_allclose(spectra, 1 / 64, rtol=1e-5)
    assert (levels == SILENCE_DB).all()
    assert not sounding(levels).any()


@pytest.mark.parametrize("gain", [1, 0.01])
def test_silence_is_judged_against_the_source(gain):
    signal = np.concatenate([noise(1), noise(1) / 100, noise(1) / 10_000])
    audible = sounding(frames_of(gain * signal)[1])
    second = RATE // HOP
    assert audible[: 2 * second].all()
    assert not audible[2 * second + 4 :].any()


@pytest.mark.parametrize("window", [128, 129, 2048])
@pytest.mark.parametrize(("bands", "max_freq"), [(64, 5000), (512, 100), (64, 100_000)])
def test_no_band_is_empty(window, bands, max_freq):
    filters = mel_filters(RATE, window, bands, 20, max_freq)
    assert len(filters) <= window // 2 + 1
    assert filters.sum(axis=0).min() >= 0.5


def test_the_range_stops_at_nyquist():
    capped, _ = frames_of(noise(0.2), max_freq=50_000)
    np.testing.assert_array_equal(capped, frames_of(noise(0.2), max_freq=RATE / 2)[0])
    with pytest.raises(WormwayError, match=r"min_freq is 12000 Hz.*11025"):
        frames_of(noise(0.2), min_freq=12_000, max_freq=20_000)


def test_the_window_may_be_longer_than_the_source():
    spectra, _ = frames_of(sine(1000, 0.1), window=16384)
    assert (spectra.argmax(axis=1) == frames_of(sine(1000, 1))[0][10].argmax()).all()


def test_whole_frames_hang_over_neither_end():
    assert np.flatnonzero(whole_frames(2048, 1024, 256)).tolist() == [2, 3, 4, 5, 6]
    assert np.flatnonzero(whole_frames(2047, 1024, 256)).tolist() == [2, 3, 4, 5]
