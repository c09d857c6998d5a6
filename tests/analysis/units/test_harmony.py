import librosa
import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from tests.support.rhythms import RATE, drum, drums, steady_noise
from tests.support.shared import shared
from tests.support.unit_signals import chord, hertz, one_unit_each, segments_of
from wormway_analysis.audio.read import read_audio
from wormway_analysis.snapshot.unit_schema import NO_PITCH_CLASS, Key


@pytest.mark.parametrize("rolloff", [0.3, 2])
def test_every_note_of_the_piano_has_its_fundamental_chroma_and_bass(rolloff):
    notes = np.arange(21, 109)
    segments = one_unit_each([chord([note], 0.4, rolloff=rolloff) for note in notes])
    cents = 1200 * np.log2(segments.descriptors.fundamental / hertz(notes))
    assert np.abs(cents).max() < 15
    assert segments.descriptors.chroma.argmax(axis=1).tolist() == (notes % 12).tolist()
    assert segments.bass.tolist() == (notes % 12).tolist()


def test_a_missing_fundamental_is_heard():
    segments = one_unit_each([chord([45], 0.5, harmonics=range(2, 8))])
    assert segments.descriptors.fundamental[0] == pytest.approx(110, rel=0.003)
    assert segments.bass.tolist() == [9]


def test_a_unit_of_two_notes_has_the_fundamental_of_the_longer():
    unit = one_unit_each([np.concatenate([chord([57], 0.4), chord([64], 0.15)])]).descriptors
    assert unit.fundamental[0] == pytest.approx(220, rel=0.003)


@pytest.mark.parametrize("slope", [0, 1, 2])
def test_noise_has_no_pitch(slope):
    segments = segments_of(steady_noise(8, slope=slope), segment="uniform", unit_seconds=1)
    assert np.mean(segments.curves.fundamental > 0) < 0.03
    assert (segments.bass == NO_PITCH_CLASS).all()
    assert segments.key is None


@pytest.mark.parametrize("detuning", [0, 0.45, -0.4])
def test_the_chroma_of_low_chords_holds_their_notes_however_they_are_tuned(detuning):
    rng = np.random.default_rng(0)
    triads = np.arange(40, 64)[:, None] + [0, 3, 7]
    played = triads + detuning + rng.uniform(-0.1, 0.1, triads.shape)
    chroma = one_unit_each([chord(notes, 0.5, rolloff=2) for notes in played]).descriptors.chroma
    np.testing.assert_array_equal(np.sort(chroma.argsort()[:, -3:]), np.sort(triads % 12))


@pytest.mark.parametrize(("drum_gain", "least_share"), [(0, 1), (0.3, 0.9)])
def test_the_bass_is_the_lowest_note_in_any_inversion(drum_gain, least_share):
    rng = np.random.default_rng(0)
    basses, sounds = rng.integers(28, 53, 40), []
    for bass in basses:
        triad = 55 + (bass - rng.choice([0, 4, 7]) + np.array([0, 4, 7]) - 55) % 12
        sound = rng.uniform(0.7, 2) * chord([bass], 0.5) + chord(triad, 0.5)
        hit = drum(rng.choice(["kick", "snare"]), rng)
        sound[: len(hit)] += drum_gain * hit
        sounds.append(sound)
    assert np.mean(one_unit_each(sounds).bass == basses % 12) >= least_share


@pytest.mark.parametrize("is_minor", [False, True])
@pytest.mark.parametrize("tonic", range(12))
def test_a_cadence_gives_its_key(tonic, is_minor):
    third = 3 if is_minor else 4
    cadence = [(0, third), (5, third), (7, 4), (0, third)]
    sounds = [chord(48 + tonic + root + np.array([-12, 0, up, 7]), 0.4) for root, up in cadence]
    assert one_unit_each(sounds).key == Key(tonic, is_minor)


def test_drums_and_all_twelve_notes_have_no_key():
    assert segments_of(drums("funk", 110, 4).audio).key is None
    assert one_unit_each([chord([note], 0.3) for note in range(60, 72)]).key is None


def test_a_real_trumpet_has_the_fundamental_that_librosa_finds():
    audio, rate = read_audio(shared("audio/trumpet.ogg"))
    segments = segments_of(audio[:, : 3 * rate], rate)
    ours = segments.curves.fundamental
    theirs = librosa.yin(
        audio[0, : 3 * rate], fmin=100, fmax=2000, sr=rate, hop_length=segments.curve_hop
    )
    # Between two notes, neither answer means anything.
    held = np.ptp(np.log(sliding_window_view(theirs[: len(ours)], 5)), axis=1) < 0.03
    assert held.mean() > 0.6
    assert np.mean(np.abs(ours[2:-2] / theirs[2 : len(ours) - 2] - 1)[held] < 0.02) > 0.95


def test_real_music_has_the_chroma_that_librosa_finds_and_the_key_of_its_score():
    audio, rate = read_audio(shared("audio/celesta.ogg"))
    segments = segments_of(audio[:, : 30 * rate], rate)
    theirs = librosa.feature.chroma_cqt(y=audio[0, : 30 * RATE], sr=rate, hop_length=256).T
    fits = [
        np.corrcoef(ours, theirs[first:stop].mean(axis=0))[0, 1]
        for ours, (first, stop) in zip(
            segments.descriptors.chroma, segments.curve_rows, strict=True
        )
    ]
    assert np.median(fits) > 0.8
    assert segments.key == Key(4, is_minor=True)
