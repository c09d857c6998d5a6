import librosa
import numpy as np
import pytest
import scipy.fft
from scipy import stats

from tests.support.rhythms import RATE, clock, drum, drums, melody, steady_noise, tones
from tests.support.unit_signals import chord, one_unit_each, segments_of
from wormway_analysis.snapshot.schema import SILENCE_DB

HOP, WINDOW = 256, 1024
INNER = slice(4, -4)  # frames that lie whole in the source
MUSIC = (melody(120, 2, noise=0.003).audio + drums("funk", 120, 2).audio)[0]


@pytest.fixture(scope="module")
def curves():
    segments = segments_of(MUSIC)
    assert segments.curve_hop == HOP
    return {name: curve[INNER] for name, curve in vars(segments.curves).items()}


@pytest.fixture(scope="module")
def magnitudes():
    """librosa's, as (bins, frames), of frames that have lost their DC as ours do."""
    frames = librosa.util.frame(np.pad(MUSIC, WINDOW // 2), frame_length=WINDOW, hop_length=HOP)
    taper = librosa.filters.get_window("hann", WINDOW)
    frames = frames - np.average(frames, axis=0, weights=taper)
    return np.abs(librosa.stft(frames.T, n_fft=WINDOW, center=False))[INNER, :, 0].T


@pytest.mark.parametrize(
    ("name", "feature"), [("centroid", "spectral_centroid"), ("spread", "spectral_bandwidth")]
)
def test_the_shape_agrees_with_librosa(curves, magnitudes, name, feature):
    expected = getattr(librosa.feature, feature)(S=magnitudes, sr=RATE)[0]
    np.testing.assert_allclose(curves[name], expected, rtol=1e-3)


def test_the_flatness_agrees_with_librosa(curves, magnitudes):
    expected = librosa.feature.spectral_flatness(S=np.r_[magnitudes[1:2], magnitudes[1:]])[0]
    np.testing.assert_allclose(curves["flatness"], expected, rtol=1e-3)


def test_the_rolloff_is_librosas_bin(curves, magnitudes):
    expected = librosa.feature.spectral_rolloff(S=magnitudes, sr=RATE)[0]
    assert np.mean(np.abs(curves["rolloff"] - expected) < 0.01) > 0.99


def test_the_loudness_agrees_with_librosa(curves, magnitudes):
    rms = librosa.feature.rms(S=magnitudes, frame_length=WINDOW)[0] / np.sqrt(3 / 8)
    np.testing.assert_allclose(curves["loudness"], 20 * np.log10(rms), atol=0.01)


def test_the_mfccs_agree_with_librosa(curves, magnitudes):
    mel = librosa.feature.melspectrogram(
        S=magnitudes**2, sr=RATE, n_mels=38, fmin=20, htk=True, norm=None
    )
    expected = librosa.feature.mfcc(S=librosa.power_to_db(mel, top_db=None), n_mfcc=13)[1:]
    np.testing.assert_allclose(curves["mfcc"], expected.T, atol=0.02)


def test_the_zero_crossings_agree_with_librosa():
    noise = steady_noise(1)[0] + tones([500], 1)[0] * clock(1)
    expected = librosa.feature.zero_crossing_rate(noise, frame_length=WINDOW, hop_length=HOP)[0]
    ours = segments_of(noise).curves.zero_crossings
    np.testing.assert_allclose(ours[INNER], expected[INNER], atol=0.015)


def test_the_higher_moments_agree_with_scipy(curves, magnitudes):
    for frame in (3, 100, 300):
        shares = magnitudes[:, frame] / magnitudes[:, frame].sum()
        expected = stats.rv_discrete(values=(np.arange(len(shares)), shares)).stats(moments="sk")
        ours = curves["skewness"][frame], curves["kurtosis"][frame]
        assert ours == pytest.approx(expected, abs=0.01)


def test_the_flux_and_the_irregularity_follow_their_formulas(curves, magnitudes):
    growth = (magnitudes[:, 2:] - magnitudes[:, :-2]).clip(0).sum(axis=0)
    np.testing.assert_allclose(curves["flux"][2:], growth / magnitudes.sum(axis=0)[2:], atol=1e-4)
    steps = (np.diff(magnitudes, axis=0) ** 2).sum(axis=0)
    np.testing.assert_allclose(curves["irregularity"], steps / (magnitudes**2).sum(0), rtol=1e-3)


def test_the_cepstrum_of_an_echo_is_the_series_of_a_logarithm():
    noise = steady_noise(4)[0]
    expected = np.zeros(12)
    expected[[3, 7, 11]] = np.array([0.6, -(0.6**2) / 2, 0.6**3 / 3]) / 2
    cepstrum = one_unit_each([noise + 0.6 * np.roll(noise, 4)]).descriptors.cepstrum[0]
    np.testing.assert_allclose(cepstrum, expected, atol=0.006)


def test_a_tone_puts_its_power_in_its_critical_band():
    centres = {1: 150, 8: 1000, 15: 2900, 21: 8500}
    bark = one_unit_each([tones([freq], 0.5)[0] for freq in centres.values()]).descriptors.bark
    np.testing.assert_allclose(bark, 0.4**2 / 2 * np.eye(24)[list(centres)], atol=5e-4)


def test_the_bfccs_are_the_cosine_transform_of_the_bands_that_the_rate_reaches(curves):
    assert not curves["bark"][:, 23].any()
    expected = scipy.fft.dct(10 * np.log10(curves["bark"][:, :23]), norm="ortho")[:, 1:13]
    np.testing.assert_allclose(curves["bfcc"], expected, atol=0.01)


@pytest.mark.parametrize("rate", [8000, 11025, 44100, 48000, 96000, 192000])
@pytest.mark.parametrize("seconds", [0.1, 1])
def test_a_tone_is_described_alike_at_any_rate_and_length(rate, seconds):
    unit = one_unit_each([tones([880], seconds, rate=rate)[0]], rate).descriptors
    assert unit.loudness[0] == pytest.approx(20 * np.log10(0.4 / 2**0.5), abs=0.01)
    assert unit.fundamental[0] == pytest.approx(880, rel=0.002)
    assert unit.zero_crossings[0] == pytest.approx(2 * 880 / rate, rel=0.03)
    assert unit.rolloff[0] == pytest.approx(880, rel=0.05 / seconds)
    assert unit.chroma[0].argmax() == 9
    assert unit.bark[0].argmax() == 7


@pytest.mark.parametrize(
    ("changed", "gain"),
    [(MUSIC + 0.4, 1), (np.stack([MUSIC, -MUSIC]), 1), (np.stack([0 * MUSIC, MUSIC]), 0.5**0.5),
     (MUSIC / 100, 0.01)],
    ids=["dc", "opposite phases", "one side", "quiet"],
)  # fmt: skip
def test_only_the_level_tells_of_dc_channels_and_gain(changed, gain):
    plain, other = (segments_of(audio, segment="uniform") for audio in (MUSIC, changed))
    for part in ("descriptors", "curves"):
        expected, found = dict(vars(getattr(plain, part))), vars(getattr(other, part))
        expected["loudness"] = expected["loudness"] + 20 * np.log10(gain)
        expected["bark"] = expected["bark"] * gain**2
        for name, values in expected.items():
            assert np.isclose(found[name], values, atol=0.01 * values.std()).mean() > 0.99, name
    assert other.bass.tolist() == plain.bass.tolist()


def test_silence_has_plain_values():
    segments = one_unit_each([chord([60], 0.5), np.zeros(RATE), chord([64], 0.5)])
    middle = {name: curve[len(curve) // 2] for name, curve in vars(segments.curves).items()}
    assert middle.pop("loudness") == segments.descriptors.loudness[1] == SILENCE_DB
    assert middle.pop("flatness") == pytest.approx(1)
    assert not any(np.abs(values).max() > 1e-5 for values in middle.values())
    assert all(np.isfinite(values).all() for values in vars(segments.descriptors).values())


def test_a_quiet_unit_is_not_coloured_by_loud_neighbours():
    rng = np.random.default_rng(0)
    hat, kick = drum("hat", rng)[:2500], 2 * drum("kick", rng)
    alone = one_unit_each([hat]).descriptors.centroid[0]
    between = one_unit_each([kick, hat, kick]).descriptors.centroid[1]
    assert between == pytest.approx(alone, rel=0.05)


def test_each_unit_owns_the_rows_that_are_centred_in_it():
    segments = segments_of(MUSIC)
    centres = HOP * np.arange(len(segments.curves.flux))
    for start, end, rows in zip(segments.starts, segments.ends, segments.curve_rows, strict=True):
        assert list(range(*rows)) == np.flatnonzero((centres >= start) & (centres < end)).tolist()
