import errno
import shutil
import struct
import types

import av
import numpy as np
import pytest
import soundfile
from scipy.io import wavfile

from tests.support.audio_samples import noise, tones
from wormway_analysis.audio import wav
from wormway_analysis.audio.appending import open_appending
from wormway_analysis.audio.finish import Mastering
from wormway_analysis.audio.read import read_audio
from wormway_analysis.audio.write import check_output, write_audio
from wormway_analysis.base.errors import WormwayError, WormwayWarning

EXTENSIONS = ["wav", "aiff", "flac", "ogg", "mp3"]


def write(path, audio, rate=44100, blocks=3, **options):
    pieces = np.array_split(audio, blocks, axis=1)
    write_audio(path, iter(pieces), rate, len(audio), samples=audio.shape[1], **options)
    return path


def decoded_by_ffmpeg(path):
    with av.open(str(path)) as container:
        planar = av.AudioResampler(format="fltp")
        frames = [out for frame in container.decode(audio=0) for out in planar.resample(frame)]
        return np.hstack([frame.to_ndarray() for frame in frames])


@pytest.mark.parametrize("channels", [1, 2, 6])
def test_wav_keeps_every_bit_and_every_peak(tmp_path, channels):
    audio = tones(channels) * 10
    rate, found = wavfile.read(write(tmp_path / "a.WAV", audio))
    assert rate == 44100
    np.testing.assert_array_equal(found.reshape(-1, channels).T, audio)


def test_wav_holds_nothing_but_its_layout_and_samples(tmp_path):
    data = write(tmp_path / "a.wav", noise()).read_bytes()
    assert data == write(tmp_path / "b.wav", noise(), blocks=50).read_bytes()
    assert struct.unpack_from("<I", data, 4) == (len(data) - 8,)
    assert b"PEAK" not in data


@pytest.mark.parametrize(
    ("extension", "error"), [("aiff", 2e-7), ("flac", 2e-7), ("ogg", 0.01), ("mp3", 0.01)]
)
def test_other_formats_hold_the_audio(tmp_path, extension, error):
    audio = tones(2, 100_001)
    found = decoded_by_ffmpeg(write(tmp_path / f"a.{extension}", audio))
    assert np.abs(found - audio).mean() < error


@pytest.mark.parametrize("channels", [3, 5, 7])
def test_surround_ogg_keeps_its_channels_in_order(tmp_path, channels):
    audio = tones(channels)
    path = write(tmp_path / "a.ogg", audio)
    for found in (decoded_by_ffmpeg(path), read_audio(path)[0]):
        assert np.abs(found[:, :20000] - audio[:, :20000]).mean(axis=1).max() < 0.05


def test_one_long_block_of_ogg(tmp_path):
    path = write(tmp_path / "a.ogg", np.zeros((1, 2_500_000), np.float32), blocks=1)
    assert soundfile.info(path).frames == 2_500_000


def test_wav_becomes_rf64_past_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(wav, "_MAX_RIFF_BYTES", 10_000)
    path = write(tmp_path / "a.wav", noise())
    assert soundfile.info(path).format == "RF64"
    assert struct.unpack_from("<Q", path.read_bytes(), 20) == (path.stat().st_size - 8,)
    np.testing.assert_array_equal(wavfile.read(path)[1].T, noise())


def test_the_header_counts_past_4_gb():
    assert wav.wav_header(48000, 2, 2**29 - 100).startswith(b"RIFF")
    header = wav.wav_header(48000, 2, 2**33)
    assert header.startswith(b"RF64") and struct.unpack_from("<QQ", header, 28) == (2**36, 2**33)


def test_a_wav_loop_ends_on_its_last_sample(tmp_path):
    path = write(tmp_path / "a.wav", noise(), loop=(100, 2000))
    data = path.read_bytes()
    fields = struct.unpack_from("<16I", data, data.index(b"smpl") + 4)
    size, loops, (kind, start, last, _, plays) = fields[0], fields[8], fields[11:]
    assert (size, loops, kind, start, last, plays) == (60, 1, 0, 100, 1999, 0)
    np.testing.assert_array_equal(soundfile.read(path, dtype="float32")[0].T, noise())


@pytest.mark.parametrize("samples", [3000, 100_001])
@pytest.mark.parametrize("extension", ["flac", "ogg"])
def test_loop_tags_leave_the_audio_as_it_was(tmp_path, extension, samples):
    audio = tones(2, samples, 8000)
    path = write(tmp_path / f"a.{extension}", audio, 8000, loop=(100, 2000))
    with av.open(str(path)) as container:
        tags = container.metadata | container.streams.audio[0].metadata
    assert (tags["LOOPSTART"], tags["LOOPLENGTH"]) == ("100", "1900")
    plain = write(tmp_path / f"b.{extension}", audio, 8000)
    np.testing.assert_array_equal(soundfile.read(path)[0], soundfile.read(plain)[0])


@pytest.mark.parametrize("extension", ["aiff", "flac"])
def test_peaks_that_the_format_cannot_hold_turn_the_whole_down(tmp_path, extension):
    with pytest.warns(WormwayWarning, match="turned down by 6.0 dB"):
        path = write(tmp_path / f"a.{extension}", tones() * 5, peak=2)
    np.testing.assert_allclose(decoded_by_ffmpeg(path), tones() * 2.5, atol=1e-6)


@pytest.mark.parametrize("extension", ["ogg", "mp3"])
def test_a_lossy_file_decodes_within_full_scale(tmp_path, extension):
    with pytest.warns(WormwayWarning, match="turned down"):
        path = write(tmp_path / f"a.{extension}", np.clip(noise() * 8, -1, 1))
    assert 0.9 < np.abs(decoded_by_ffmpeg(path)).max() <= 1


def test_a_flac_recording_is_limited_and_not_clipped(tmp_path):
    loud, file = (
        np.hstack([tones(1) * 5, tones(1, 44100)]),
        open_appending(tmp_path / "a.flac", 44100, 1),
    )
    for piece in np.array_split(loud, 15, axis=1):
        file.append(piece)
    file.close()
    found = soundfile.read(file.path)[0]
    assert np.corrcoef(found[:22050], loud[0, :22050])[0, 1] > 0.9999  # clipped, it would be 0.97
    np.testing.assert_allclose(found[-20000:], loud[0, -20000:], atol=1e-6)


@pytest.mark.parametrize("extension", EXTENSIONS)
@pytest.mark.parametrize(
    ("fault", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "full"), WormwayError)],
)
def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path, extension, fault, raised):
    def blocks():
        yield noise()
        raise fault

    path = tmp_path / f"a.{extension}"
    path.write_bytes(b"old")
    with pytest.raises(raised):
        write_audio(path, blocks(), 44100, 2, samples=50_000)
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == b"old"


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_running_out_of_room_in_the_last_bytes_is_noticed(tmp_path, extension):
    resource = pytest.importorskip("resource")
    size = write(tmp_path / f"a.{extension}", noise()).stat().st_size
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size - 100, limits[1]))
    try:
        with pytest.raises(WormwayError, match="can't be written"):
            write(tmp_path / f"b.{extension}", noise())
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert len(list(tmp_path.iterdir())) == 1


def test_fewer_samples_than_promised_make_no_file(tmp_path):
    with pytest.raises(ValueError, match="expected 50000 samples"):
        write_audio(tmp_path / "a.wav", [noise()], 44100, 2, samples=50_000)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "rate", "channels", "options", "cause"),
    [
        ("a.xyz", 44100, 2, {}, "extension"),
        ("a", 44100, 2, {}, "extension"),
        ("a.mp3", 96000, 2, {}, "not 96000"),
        ("a.mp3", 44100, 4, {}, "not 4"),
        ("a.flac", 44100, 9, {}, "not 9"),
        ("a.flac", 88201, 2, {}, "not 88201"),
        ("a.ogg", 384000, 2, {}, "not 384000"),
        ("a.mp3", 44100, 2, {"loop": True}, "no loop points"),
        ("a.aiff", 44100, 2, {"samples": 2**30}, "at most"),
        ("a.flac", 192000, 2, {"samples": 2**36}, "at most 357913 s"),
        ("a.mp3", 96000, 2, {"options": ["--sample-rate"]}, "Give --sample-rate 48000, or"),
        ("a.mp3", 88200, 2, {"options": ["--sample-rate"]}, "Give --sample-rate 44100, or"),
        ("a.mp3", 44100, 6, {"options": ["--channels"]}, "Give --channels 2, or"),
        ("a.mp3", 44100, 6, {"options": ["--sample-rate"]}, "not 6. Use .wav"),
        ("missing/a.wav", 44100, 2, {}, "folder is missing"),
        (".", 44100, 2, {}, "is a folder"),
        ("x" * 300 + ".wav", 44100, 2, {}, "can't be written"),
    ],
    ids=lambda value: str(value)[:16],
)
def test_what_cannot_be_written_is_refused_first(tmp_path, name, rate, channels, options, cause):
    with pytest.raises(WormwayError, match=cause) as refusal:
        check_output(tmp_path / name, rate, channels, **options)
    assert str(tmp_path / name) in str(refusal.value)


def leave_room(monkeypatch, free, total=10**12):
    usage = types.SimpleNamespace(total=total, free=free)
    monkeypatch.setattr(shutil, "disk_usage", lambda _folder: usage)


@pytest.mark.parametrize(
    ("name", "finish", "spools"),
    [("a.wav", Mastering(), 0), ("a.wav", Mastering(16, -23), 1), ("a.aiff", Mastering(), 0)],
)
def test_a_file_that_the_disk_cannot_hold_is_refused_first(
    tmp_path, monkeypatch, name, finish, spools
):
    size = write(tmp_path / name, noise(), finish=finish).stat().st_size + spools * noise().nbytes
    asked = {"samples": noise().shape[1], "finish": finish}
    leave_room(monkeypatch, size)
    check_output(tmp_path / name, 44100, 2, **asked)
    with pytest.raises(WormwayError, match="while it is made"):
        check_output(tmp_path / name, 44100, 2, is_spooled=True, **asked)
    leave_room(monkeypatch, size - 1000)
    with pytest.raises(WormwayError, match=rf"{name} needs 0\.\d MB"):
        check_output(tmp_path / name, 44100, 2, **asked)
    leave_room(monkeypatch, 0, total=0)  # a disk that doesn't say
    check_output(tmp_path / name, 44100, 2, **asked)


@pytest.mark.parametrize(("name", "spools"), [("a.flac", 0), ("a.ogg", 1), ("a.mp3", 1)])
def test_a_compressed_file_that_may_not_fit_is_only_warned_of(tmp_path, monkeypatch, name, spools):
    size = write(tmp_path / name, audio := noise(2, 100_000)).stat().st_size
    leave_room(monkeypatch, size + spools * audio.nbytes - 1000)
    with pytest.warns(WormwayWarning, match=f"{name} may not fit"):
        check_output(tmp_path / name, 44100, 2, samples=100_000)


def test_a_flac_recording_that_outgrows_its_count_keeps_its_layout(tmp_path):
    file = open_appending(tmp_path / "a.flac", 44100, 2)
    file.append(noise())
    file.samples += 2**36
    file.append(noise())
    crashed = shutil.copy(file.path, tmp_path / "b.flac")
    file.close()
    assert int.from_bytes(crashed.read_bytes()[18:26]) % 2**36 == 0
    np.testing.assert_array_equal(read_audio(crashed)[0][:, :22050], noise())


@pytest.mark.parametrize("link", ["symlink_to", "hardlink_to"])
def test_a_source_is_not_overwritten_through_a_link(tmp_path, link):
    source, other = write(tmp_path / "a.wav", noise()), write(tmp_path / "b.wav", noise())
    getattr(tmp_path / "link.wav", link)(source)
    check_output(other, 44100, 2, sources=[source, tmp_path / "gone.wav"])
    with pytest.raises(WormwayError, match="would overwrite the source"):
        check_output(tmp_path / "link.wav", 44100, 2, sources=[source])


def test_writing_goes_through_a_link(tmp_path):
    (tmp_path / "link.wav").symlink_to(tmp_path / "real.wav")
    assert write(tmp_path / "link.wav", noise()).is_symlink()
    assert soundfile.info(tmp_path / "real.wav").frames == 22050
