import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from tests.support.audio_samples import noise, saved, tones
from wormway_analysis.base.errors import WormwayError, WormwayWarning
from wormway_analysis.snapshot.schema import SourceFile
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.sources.snapshots import (
    audio_files,
    snapshot_file,
    snapshot_of,
    snapshot_of_array,
)
from wormway_analysis.store.files import save_snapshot

pytestmark = pytest.mark.filterwarnings("error::wormway_analysis.base.errors.WormwayWarning")

DEFAULTS = Settings()


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_one_file_keeps_its_samples_and_the_name_given():
    saved(Path("a.wav"), noise())
    shares = []
    snapshot = snapshot_of(["./a.wav"], Settings(bands=9), lambda _, done: shares.append(done))
    np.testing.assert_array_equal(snapshot.audio, noise())
    assert snapshot.files == (SourceFile("./a.wav", 0),)
    assert shares == sorted(shares) and (shares[0], shares[-1]) == (0, pytest.approx(1))


def test_a_corpus_takes_the_highest_rate_and_the_most_channels():
    mono = saved(Path("mono.wav"), tones(1, 11025, 22050), 22050)
    quad = saved(Path("quad.flac"), tones(4, 24000, 48000), 48000)
    snapshot = snapshot_of([mono, quad], DEFAULTS)
    assert (snapshot.sample_rate, snapshot.audio.shape) == (48000, (4, 48000))
    assert snapshot.files == (SourceFile("mono.wav", 0), SourceFile("quad.flac", 24000))
    wanted = tones(4, 24000, 48000)
    first, second = snapshot.audio[:, 500:23500], snapshot.audio[:, 24100:]
    np.testing.assert_allclose(first[:2], wanted[[0, 0], 500:23500], atol=1e-3)
    assert not first[2:].any()
    np.testing.assert_allclose(second, wanted[:, 100:], atol=1e-4)


def test_a_joint_does_not_click():
    files = [
        saved(Path(f"{index}.wav"), tones(1, samples) / 10 + offset)
        for index, (samples, offset) in enumerate([(5000, 0.9), (20, -0.9), (5000, 0.9)])
    ]
    audio = snapshot_of(files, DEFAULTS).audio[0]
    assert np.abs(np.diff(audio)).max() < 0.03
    for part in (audio[:4900], audio[5120:]):  # the tones stay, and their offsets go
        assert np.ptp(part) == pytest.approx(0.08, rel=0.05) and abs(part.mean()) < 0.002


def test_a_folder_gives_its_audio_in_natural_order():
    wanted = ["kit/Hit 2.WAV", "kit/hit 10.wav", "kit/more/nameless", "kit/z.wav"]
    for name in [*wanted, "kit/.hidden.wav", "kit/.trash/a.wav"]:
        saved(Path(name), noise(), format="WAV")
    Path("kit/notes.txt").write_text("RIFF is a word", "utf-16")
    Path("kit/more/round").symlink_to(Path("kit").absolute(), target_is_directory=True)
    assert audio_files(["kit"]) == [Path(name) for name in wanted]


def test_an_unreadable_file_is_passed_over_in_a_folder_but_not_when_named():
    good = saved(Path("kit/b.wav"), noise())
    (bad := Path("kit/a.wav")).write_text("words")
    for _ in ("analysed", "cached"):
        with pytest.warns(WormwayWarning, match=r"a\.wav holds no audio.*passing over"):
            assert snapshot_of(["kit"], DEFAULTS).files == (SourceFile(str(good), 0),)
    with pytest.raises(WormwayError, match=r"a\.wav holds no audio"):
        snapshot_of([bad, good], DEFAULTS)


def test_a_file_with_an_impossible_rate_is_passed_over_in_a_folder():
    saved(Path("kit/a.wav"), noise(), 100)
    saved(Path("kit/b.wav"), noise())
    with pytest.warns(WormwayWarning, match=r"a\.wav has a sample rate of 100 Hz"):
        assert len(snapshot_of(["kit"], DEFAULTS).files) == 1


def test_identical_hits_have_a_beat_and_jump_to_each_other():
    hit = noise(1)[0] * np.exp(-np.arange(22050) / 1500)
    snapshot = snapshot_of_array(np.tile(hit, 8), 44100, DEFAULTS)
    assert snapshot.bpm == pytest.approx(120)
    np.testing.assert_allclose(snapshot.units["start"], np.arange(8) / 2, atol=0.002)
    assert snapshot.graph.nnz and snapshot.oracle.repeat_lengths.max() >= 4


def test_a_window_longer_than_the_source_still_gives_a_grain_and_a_unit():
    snapshot = snapshot_of_array(noise(1, 4500)[0], 44100, Settings(window=16384))
    assert len(snapshot.frames.grains) and len(snapshot.units) == 1


def test_a_tenth_of_a_second_is_enough():
    assert snapshot_of([saved(Path("a.wav"), noise(1, 4410))], DEFAULTS).duration == 0.1


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: None, "was not found"),
        (lambda path: path.mkdir(), "holds no audio files"),
        (lambda path: (path.mkdir(), (path / "b.mp3").touch()), r"holds no audio.*b\.mp3 is empty"),
        (lambda path: saved(path, noise(1, 4000)), "is too short"),
        (lambda path: saved(path, noise() * 0), "is all silence"),
        (lambda path: saved(path, noise() * 0 + 0.5), "is all silence"),
        (lambda path: saved(path, noise(), 100), "has a sample rate of 100 Hz"),
        (lambda path: saved(path, noise(65)), "has 65 channels"),
    ],
)
def test_a_refusal_names_the_source_and_the_cause(make, cause):
    make(Path("a.wav"))
    with pytest.raises(WormwayError, match=rf"^a\.wav {cause}"):
        snapshot_of(["a.wav"], DEFAULTS)


@pytest.mark.parametrize("paths", [[], [""], [os.devnull], ["x" * 5000], ["a\0b"]], ids=range(5))
def test_odd_names_are_refused(paths):
    with pytest.raises(WormwayError):
        snapshot_of(paths, DEFAULTS)


def test_a_saved_snapshot_is_known_by_content_and_analysed_again_on_request():
    source = saved(Path("a.wav"), noise())
    save_snapshot(snapshot_of([source], Settings(bands=12)), "saved")
    source.unlink()
    assert snapshot_of(["saved"], DEFAULTS).frames.spectra.shape[1] == 12
    assert snapshot_file(["saved"], Settings(bands=12))[0] == Path("saved")
    again = snapshot_of(["saved"], Settings(bands=20))
    assert again.frames.spectra.shape[1] == 20 and again.files == (SourceFile("a.wav", 0),)
    shutil.copy("saved", "other")
    with pytest.raises(WormwayError, match="saved is a snapshot"):
        snapshot_of(["saved", "other"], DEFAULTS)


@pytest.mark.parametrize(
    "convert",
    [
        lambda audio: audio[0].copy(),
        lambda audio: audio.T,
        lambda audio: audio.T.astype(">f8"),
        lambda audio: (audio.T * 2**15).astype(np.int16),
        lambda audio: (audio.T * 2**31).astype(np.int32),
        lambda audio: (audio.T * 2**15 + 2**15).astype(np.uint16),
    ],
)
def test_an_array_is_copied_and_scaled(convert):
    array = convert(noise())
    audio = snapshot_of_array(array, 44100, DEFAULTS).audio
    np.testing.assert_array_equal(audio, noise()[: array.ndim])
    assert array.flags.writeable and not np.shares_memory(audio, array)


def test_an_array_is_mended_in_the_copy_only():
    array = noise().T
    array[5, 0] = np.nan
    with pytest.warns(WormwayWarning, match="The array has .*NaN"):
        snapshot_of_array(array, 44100, DEFAULTS)
    assert np.isnan(array[5, 0])


def test_plain_integers_are_not_taken_for_64_bit_pcm():
    with pytest.raises(WormwayError, match=r"int64.*int16"):
        snapshot_of_array([1000, -1000] * 5000, 44100, DEFAULTS)


@pytest.mark.parametrize(
    ("array", "rate", "cause"),
    [
        (noise(), 44100, "transpose"),
        (noise()[None], 44100, "shape"),
        (noise()[0].astype(complex), 44100, "complex"),
        (np.empty(0), 44100, "too short"),
        (noise()[0], 44.1, "sample_rate is 44.1"),
        (noise()[0], None, "sample_rate is None"),
        (noise()[0], 0, "0 Hz"),
    ],
)
def test_a_wrong_array_is_refused(array, rate, cause):
    with pytest.raises(WormwayError, match=cause):
        snapshot_of_array(array, rate, DEFAULTS)
