import tracemalloc

import librosa
import numpy as np
import pytest
import soundfile
from scipy import signal
from threadpoolctl import threadpool_limits

from tests.support.mosaics import MELODY, chroma_agreement, melody, timbre_distance
from tests.support.shared import shared
from wormway import mosaic
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.mosaic import weaving
from wormway_analysis.mosaic.framing import Framing, griffin_lim
from wormway_analysis.mosaic.inputs import read_source, read_target
from wormway_analysis.mosaic.recipe import Recipe

RATE = 22_050
LOW = 8000  # a rate at which tests are quick


@pytest.fixture(autouse=True, scope="module")
def one_thread():
    with threadpool_limits(1):  # idle threads would spin
        yield


def noise(seconds, rate=LOW, channels=1, seed=0):
    return np.random.default_rng(seed).normal(0, 0.1, (round(seconds * rate), channels))


def saw(note, seconds, rate):
    phase = 2 * np.pi * librosa.midi_to_hz(note) * np.arange(round(seconds * rate)) / rate
    return 0.1 * sum(np.sin(n * phase) / n**0.5 for n in range(1, 8))


def levels(audio, length):
    cut = audio[: len(audio) // length * length].reshape(len(audio) // length, -1)
    return 10 * np.log10(np.mean(cut.astype(float) ** 2, axis=1) + 1e-20)


def notes_sung(audio, rate):
    """The pitch in the middle of each half second."""
    fine = signal.resample_poly(audio[:, 0], 4, 1)  # or YIN misses a period between two samples
    hz = librosa.yin(fine, fmin=100, fmax=900, sr=4 * rate, hop_length=4 * rate // 10)
    return librosa.hz_to_midi(np.median(hz[:-1].reshape(-1, 5)[:, 1:], axis=1))


@pytest.mark.parametrize(("name", "least"), [("song", 0.35), ("melody", 0.65)])
def test_bees_follow_the_chroma_and_keep_their_timbre(name, least):
    bees, target = soundfile.read(shared("audio/bees.flac")), (melody(RATE), RATE)
    if name == "song":
        target = soundfile.read(shared("audio/song.ogg"), start=10 * RATE, frames=6 * RATE)
    sung = mosaic(bees, target), bees[1]
    assert chroma_agreement(*sung, *target) > least
    assert timbre_distance(*sung, *bees) < 0.7 * timbre_distance(*sung, *target)
    # Neither the bees alone, nor the same mosaic against another key, would pass.
    assert chroma_agreement(*bees, *target) < 0.1
    assert chroma_agreement(*sung, target[0], round(RATE * 2 ** (1.5 / 12))) < 0.1


@pytest.mark.parametrize("name", ["voice", "synthetic"])
def test_one_note_sings_a_melody_in_tune_though_it_is_out_of_tune(name):
    note = shared("audio/voice.wav") if name == "voice" else (saw(71.4, 0.6, LOW), LOW)
    target = melody(LOW), LOW
    assert np.abs(notes_sung(mosaic(note, target, sample_rate=LOW), LOW) - MELODY).max() < 0.15
    unshifted = mosaic(note, target, sample_rate=LOW, pitch_shift=0)
    assert np.ptp(notes_sung(unshifted, LOW)) < 1


@pytest.mark.parametrize(
    ("source_rate", "target_rate", "options", "samples"),
    [
        (8000, 16_000, {}, 1001),
        (48_000, 44_100, {}, 1001),
        (44_100, 16_000, {}, 2759),
        (8000, 16_000, {"sample_rate": 11_025}, 690),
        (8000, 16_000, {"paper": True}, 1380),
    ],
)
def test_the_length_is_the_targets(source_rate, target_rate, options, samples):
    source, target = noise(0.1, source_rate, 2), saw(60, 1, target_rate)[:1001]
    result = mosaic((source, source_rate), (target, target_rate), **options)
    assert result.shape == (samples, 2) and result.dtype == np.float32
    assert abs(20 * np.log10(result.std() / target.std())) < 2


@pytest.mark.parametrize("options", [{}, {"basic": True}, {"paper": True}])
def test_the_loudness_is_the_targets_and_silence_stays_silent(options):
    target = noise(3, RATE, seed=1) * np.geomspace(1e-3, 1, 3 * RATE)[:, None]
    target[RATE : 3 * RATE // 2] = 0
    source = np.concatenate((np.zeros((LOW, 1)), noise(0.1), np.zeros((LOW, 1))))
    result = mosaic((source, LOW), (target + 0.01, RATE), **options)  # an offset is no sound
    wanted, got = levels(target, RATE // 10), levels(result, RATE // 10)
    assert np.abs(got - wanted)[wanted > -100].max() < 1.5
    assert not result[round(1.04 * RATE) : round(1.46 * RATE)].any()


def test_attacks_stay_sharp_though_the_source_is_steady():
    period, moment = 2400, LOW // 100  # no whole number of frames
    decay = np.exp(-(np.arange(6 * period) % period) / (3 * moment))[:, None]
    target = noise(1.8, seed=1) * (decay + 0.003)
    result = mosaic((noise(0.5), LOW), (target, LOW), pitch_shift=0)
    wanted, got = (levels(x, moment).reshape(6, -1) for x in (target, result))
    assert (got[:-1, -2] < got[1:, 1] - 30).all()  # 10 to 20 ms either side of each attack
    assert np.abs(got[:, 1] - wanted[:, 1]).max() < 3


def test_a_source_of_three_frames_leaves_no_holes():
    options = {"pitch_shift": 0, "repetition": 20, "continuity": 0}
    result = mosaic((noise(0.1), LOW), (noise(2, seed=1), LOW), **options)
    assert np.abs(levels(result, LOW // 20) + 20).max() < 3


def test_a_target_at_full_scale_is_not_clipped():
    square = np.sign(saw(45, 1, LOW))
    result = np.abs(mosaic((noise(0.3), LOW), (square, LOW)))
    assert 0.8 < result.max() < 0.951 and np.mean(result > 0.94) < 0.002


@pytest.mark.parametrize("target", [np.zeros(5000), np.ones(1), np.full(3, 0.5)])
def test_silent_and_tiny_targets_keep_their_length(target):
    result = mosaic((noise(0.1), LOW), (target, LOW))
    assert result.shape == (len(target), 1) and np.isfinite(result).all()
    assert target.any() or not result.any()


def test_the_treble_of_the_source_outlives_a_dull_target():
    result = mosaic((noise(0.5, 44_100), 44_100), (noise(0.5, seed=1), LOW), pitch_shift=0)
    hz, power = signal.welch(result[:, 0], 44_100)
    assert power[(hz > 15_000) & (hz < 20_000)].mean() > 0.5 * power[hz < 4000].mean()


@pytest.mark.parametrize("gains", [(1, -1), (1, 0.25), (0, 1), tuple(np.linspace(1, -1, 24))])
def test_each_channel_keeps_its_gain_and_sign(gains):
    tune = melody(LOW, MELODY[:2])[:, None] * (1, -1)
    result = mosaic((saw(62, 0.3, LOW)[:, None] * gains, LOW), (tune, LOW), pitch_shift=3)
    lead = result[:, np.argmax(gains)]
    np.testing.assert_allclose(result, lead[:, None] * gains, atol=1e-3)
    assert np.abs(notes_sung(lead[:, None], LOW) - MELODY[:2]).max() < 0.15


def test_a_delay_between_the_channels_and_a_wide_image_are_kept():
    hiss, target = noise(1, channels=2), (noise(1, seed=1), LOW)
    delayed = mosaic((np.stack((hiss[3:, 0], hiss[:-3, 0]), 1), LOW), target, pitch_shift=0)
    assert np.corrcoef(delayed[:-3, 0], delayed[3:, 1])[0, 1] > 0.98
    assert abs(np.corrcoef(mosaic((hiss, LOW), target, pitch_shift=0).T)[0, 1]) < 0.1


def test_griffin_lim_keeps_a_true_spectrogram_and_mends_a_false_one():
    framing = Framing.at(LOW)
    blocks = framing.blocks(saw(60, 1, LOW)[None], 0, 20)
    true = framing.spectra(blocks[:, :-1], blocks[:, 1:])
    np.testing.assert_allclose(griffin_lim(true, framing, 0)[:, 1:-1], blocks[:, 1:-1], atol=2e-3)

    def error(rounds):
        sound = griffin_lim(np.repeat(true[:, :1], 19, axis=1), framing, rounds)
        return np.linalg.norm(abs(framing.spectra(sound[:, :-1], sound[:, 1:])) - abs(true[:, :1]))

    assert error(20) < error(3) < error(0)


def test_joints_between_pieces_have_no_dip_and_no_click(monkeypatch):
    monkeypatch.setattr(weaving, "PIECE", 16)
    tone = 0.3 * np.sin(2 * np.pi * 220 * np.arange(5 * LOW) / LOW)
    result = mosaic((tone[:LOW], LOW), (tone, LOW), pitch_shift=0)[:, 0]
    assert len(result) == len(tone)
    inside = slice(LOW // 4, -LOW // 4)
    assert np.abs(levels(result[inside], LOW // 10) - levels(tone[inside], LOW // 10)).max() < 1.5
    clicks = signal.sosfilt(signal.butter(8, 2000, "high", fs=LOW, output="sos"), result)
    assert np.abs(clicks[inside]).max() < 2e-3


def test_the_shortlist_finds_the_one_note_in_a_large_source(monkeypatch):
    monkeypatch.setattr(weaving, "MAX_TEMPLATES", 512)
    source = noise(40)[:, 0]
    source[31 * LOW : 32 * LOW] = saw(64, 1, LOW)
    assert np.abs(notes_sung(mosaic((source, LOW), (melody(LOW), LOW)), LOW) - MELODY).max() < 0.2


def test_any_number_of_cores_gives_the_same_samples(monkeypatch):
    monkeypatch.setattr(weaving, "PIECE", 64)
    source, target, outs = (noise(6), LOW), (noise(8, seed=1), LOW), []
    for cores in (1, 2, 4):
        monkeypatch.setattr("os.cpu_count", lambda cores=cores: cores)
        recipe = Recipe(iterations=3, griffin_lim=1, pitch_shift=2)
        weaver = weaving.Weaver(read_source(source), read_target(target), recipe)
        with threadpool_limits(cores):
            outs.append(np.hstack(list(weaver.pieces())))
    assert np.array_equal(outs[0], outs[1]) and np.array_equal(outs[0], outs[2])


def test_memory_grows_with_neither_the_source_nor_the_target(monkeypatch):
    monkeypatch.setattr(weaving, "MAX_TEMPLATES", 512)
    monkeypatch.setattr(weaving, "PIECE", 64)
    monkeypatch.setattr("os.cpu_count", lambda: 1)  # or the peaks of pieces may coincide

    def peak(source_seconds, target_seconds):
        source, target = (noise(source_seconds), LOW), (noise(target_seconds, seed=1), LOW)
        recipe = Recipe(iterations=2, griffin_lim=1, pitch_shift=2)
        weaver, done = weaving.Weaver(read_source(source), read_target(target), recipe), []
        tracemalloc.start()
        try:
            pieces = weaver.pieces(lambda _, share: done.append(share))
            assert sum(piece.shape[1] for piece in pieces) == len(target[0])
            assert done == sorted(done) and 0.8 < done[-1] <= 1
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(120, 36) < 1.3 * peak(30, 9)


def test_a_seed_fixes_the_sound():
    first, again, other = (
        mosaic((noise(0.3), LOW), (melody(LOW)[:LOW], LOW), seed=seed) for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again) and not np.allclose(first, other, atol=0.01)


@pytest.mark.parametrize(
    ("source", "target", "options", "words"),
    [
        ((np.zeros(LOW), LOW), (noise(1), LOW), {}, "source is all silence"),
        ((noise(0.05), LOW), (noise(1), LOW), {}, "source is too short: 0.05 s"),
        ((noise(1), LOW), (np.zeros(0), LOW), {}, "target is empty"),
        (noise(1), "a.wav", {}, "array and its sample rate"),
        ("a.wav", "b.wav", {"polyphony": 0}, "polyphony is 0"),
        ("a.wav", "b.wav", {"paper": True, "sample_rate": 48_000}, "not 48000"),
    ],
)
def test_mistakes_are_named(source, target, options, words):
    with pytest.raises(WormwayError, match=words):
        mosaic(source, target, **options)
