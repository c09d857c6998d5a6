import struct
import subprocess
import sys

import numpy as np
import pytest
import soundfile

from tests.support.audio_samples import encoded, noise, saved, tones
from wormway_analysis.audio.read import read_audio
from wormway_analysis.audio.resample import resample
from wormway_analysis.base import limits
from wormway_analysis.base.errors import WormwayError, WormwayWarning

pytestmark = pytest.mark.filterwarnings("error::wormway_analysis.base.errors.WormwayWarning")

ID3V1 = b"TAG" + bytes(125)
ID3V2 = b"ID3\x03\x00\x00\x00\x00\x02\x00" + bytes(256)
APE_HEADER = b"APETAGEX" + struct.pack("<II16x", 2000, 4032)
APE = APE_HEADER + bytes(range(250)) * 16 + APE_HEADER
CODECS = {"m4a": "alac", "wv": "wavpack", "mka": "flac", "opus": "libopus", "aac": "aac"}
LOSSLESS = ["wav", "aiff", "rf64", "w64", "caf", "au", "flac", "m4a", "wv", "mka"]


def any_file(folder, extension, audio):
    path = folder / f"a.{extension}"
    return encoded(path, audio, CODECS[extension]) if extension in CODECS else saved(path, audio)


def edit(path, change):
    path.write_bytes(change(path.read_bytes()))
    return path


@pytest.mark.parametrize("extension", LOSSLESS)
def test_lossless_samples_are_untouched_whatever_the_name(tmp_path, extension):
    audio = noise()
    path = any_file(tmp_path, extension, audio).rename(tmp_path / "take, 100% é.raw")
    np.testing.assert_array_equal(read_audio(path)[0], audio)


@pytest.mark.parametrize("extension", ["wav", "flac"])
def test_pages_join_up(tmp_path, extension):
    audio = noise(3, 800_001)
    np.testing.assert_array_equal(read_audio(any_file(tmp_path, extension, audio))[0], audio)


@pytest.mark.parametrize("extension", ["wav", "aiff", "flac", "mp3", "wv"])
def test_tags_at_either_end_are_neither_audio_nor_damage(tmp_path, extension):
    path = any_file(tmp_path, extension, noise())
    untagged = read_audio(path)[0]
    edit(path, lambda data: ID3V2 + data + ID3V1)
    np.testing.assert_array_equal(read_audio(path)[0], untagged)


@pytest.mark.parametrize("extension", [*LOSSLESS[:7], "wv", "mka", "ogg", "opus", "mp3", "aac"])
def test_a_file_cut_short_gives_what_it_holds(tmp_path, extension, capfd):
    path = any_file(tmp_path, extension, noise(2, 150_000))
    whole = read_audio(path)[0]
    edit(path, lambda data: data[: len(data) * 2 // 3 + 1])
    with pytest.warns(WormwayWarning, match=f"a.{extension} is (cut short|damaged)"):
        part = read_audio(path)[0]
    assert 40_000 < part.shape[1] < 110_000
    np.testing.assert_allclose(part[:, :40_000], whole[:, :40_000], atol=1e-5)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("name", "codec", "options"),
    [
        ("a.mkv", "ac3", {}),
        ("a.avi", "libmp3lame", {}),
        ("a.wmv", "wmav2", {}),
        ("a.mp4", "aac", {"movflags": "empty_moov", "frag_duration": "500000"}),
    ],
    ids=["mkv", "avi", "wmv", "fragmented mp4"],
)
def test_a_video_is_warned_of_only_when_cut_short(tmp_path, name, codec, options):
    path = encoded(tmp_path / name, noise(2, 96_000), codec, picture=True, **options)
    whole = read_audio(edit(path, lambda data: data + ID3V1))[0]
    assert whole.shape[1] == pytest.approx(96_000, abs=3000)
    with pytest.warns(WormwayWarning, match=f"{name} is cut short"):
        part = read_audio(edit(path, lambda data: data[: len(data) * 2 // 3]))[0]
    np.testing.assert_allclose(part[:, :40_000], whole[:, :40_000], atol=1e-5)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("extension", ["flac", "mp3"])
def test_tags_need_not_be_utf_8(tmp_path, extension):
    path = tmp_path / f"a.{extension}"
    with soundfile.SoundFile(path, "w", 44100, 2) as file:
        file.title = "cafe"
        file.write(tones().T)
    path.write_bytes(path.read_bytes().replace(b"cafe", b"caf\xe9"))
    assert read_audio(path)[0].shape == tones().shape


def test_zeros_around_an_mp3_are_neither_audio_nor_damage(tmp_path):
    path = saved(tmp_path / "a.mp3", noise())
    bare = read_audio(path)[0]
    edit(path, lambda data: ID3V2 + bytes(700) + data + bytes(5000) + ID3V1)
    np.testing.assert_array_equal(read_audio(path)[0], bare)


@pytest.mark.parametrize("extension", ["flac", "ogg", "mp3"])
def test_reading_goes_on_past_a_hole(tmp_path, extension):
    path = any_file(tmp_path, extension, noise(2, 200_000))
    edit(path, lambda data: data[: len(data) // 3] + bytes(3000) + data[len(data) // 3 + 3000 :])
    with pytest.warns(WormwayWarning, match="damaged"):
        assert read_audio(path)[0].shape[1] > 150_000


@pytest.mark.parametrize("stated", [0, 8, 4000])
@pytest.mark.parametrize(
    ("name", "chunk", "size"), [("a.wav", b"data", "<I"), ("a.aiff", b"SSND", ">I")]
)
@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24", "FLOAT"])
def test_an_unfinished_header_is_overruled(tmp_path, name, chunk, size, stated, subtype):
    audio = noise()
    path = saved(tmp_path / name, audio, subtype=subtype)
    data = bytearray(path.read_bytes())
    struct.pack_into(size, data, data.index(chunk) + 4, stated)
    path.write_bytes(data)
    with pytest.warns(WormwayWarning, match="never finished"):
        np.testing.assert_array_equal(read_audio(path)[0], audio)


@pytest.mark.parametrize(
    ("name", "place", "tag"),
    [("a.wav", b"data", b""), ("a.au", b"\0\0\0\x18", b""), ("a.aiff", b"SSND", ID3V2)],
)
def test_an_unfinished_big_endian_file_keeps_its_byte_order(tmp_path, name, place, tag):
    path = saved(tmp_path / name, noise(), subtype="PCM_24", endian="BIG" if not tag else None)
    at = path.read_bytes().index(place) + 4
    edit(path, lambda data: tag + data[:at] + bytes(4) + data[at + 4 :])
    with pytest.warns(WormwayWarning, match="never finished"):
        np.testing.assert_array_equal(read_audio(path)[0], noise())


def test_an_odd_chunk_may_lack_its_pad_byte(tmp_path):
    chunk = b"LIST" + struct.pack("<I", 5) + b"INFOx"
    path = edit(saved(tmp_path / "a.wav", noise()), lambda data: data[:36] + chunk + data[36:])
    np.testing.assert_array_equal(read_audio(path)[0], noise())


@pytest.mark.parametrize(
    ("extension", "between"),
    [("wav", b""), ("ogg", ID3V1), ("opus", b""), ("mp3", b""), ("mp3", APE + ID3V1 + ID3V2)],
    ids=["wav", "ogg", "opus", "mp3", "tagged mp3"],
)
def test_files_joined_end_to_end_give_both(tmp_path, extension, between):
    first = any_file(tmp_path, extension, noise()).rename(tmp_path / "first")
    path = any_file(tmp_path, extension, tones())
    both = np.hstack([read_audio(first)[0], read_audio(path)[0]])
    edit(path, lambda second: first.read_bytes() + between + second + between)
    np.testing.assert_array_equal(read_audio(path)[0], both)


def test_an_ogg_chain_goes_on_after_a_link_that_is_cut_short(tmp_path):
    first = saved(tmp_path / "1.ogg", noise(2, 100_000)).read_bytes()
    second = read_audio(path := saved(tmp_path / "2.ogg", tones()))[0]
    edit(path, lambda data: first[: len(first) // 2] + data)
    with pytest.warns(WormwayWarning, match="cut short"):
        audio = read_audio(path)[0]
    assert audio.shape[1] > 50_000
    np.testing.assert_array_equal(audio[:, -second.shape[1] :], second)


def test_a_large_chunk_after_the_samples_is_not_audio(tmp_path):
    audio = noise(1, 1001)
    path = saved(tmp_path / "a.wav", audio, subtype="PCM_24")  # an odd size, so a pad byte
    edit(path, lambda data: data + b"iXML" + struct.pack("<I", 5000) + b"x" * 5000)
    np.testing.assert_array_equal(read_audio(path)[0], audio)


@pytest.mark.parametrize(("name", "codec"), [("a.wav", "libmp3lame"), ("a.caf", "alac")])
def test_a_codec_inside_a_plain_container_is_read_to_its_end(tmp_path, name, codec):
    audio = read_audio(encoded(tmp_path / name, noise(2, 48000), codec))[0]
    assert 48000 <= audio.shape[1] < 51000


def test_an_ogg_chain_may_change_its_rate_and_channels(tmp_path):
    first = saved(tmp_path / "1.ogg", tones(1, 11025, 22050), 22050).read_bytes()
    path = edit(saved(tmp_path / "2.ogg", tones(2, 22050)), lambda second: first + second)
    audio, rate = read_audio(path)
    assert rate == 44100
    wanted = np.hstack([np.tile(tones(1), (2, 1)), tones(2)])
    assert np.abs(audio - wanted).mean() < 0.01


def test_joined_mp3s_may_change_their_rate(tmp_path):
    first = saved(tmp_path / "1.mp3", tones(2, 32000, 32000), 32000).read_bytes()
    path = edit(saved(tmp_path / "2.mp3", tones(2, 48000, 48000), 48000), lambda b: first + b)
    audio, rate = read_audio(path)
    assert audio.shape[1] / rate == pytest.approx(2, abs=0.15)
    for half in np.array_split(audio[0], 2):
        assert np.abs(np.fft.rfft(half, rate)).argmax() == 100


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, 1e30, 5000])
def test_a_bad_sample_is_filled_in_and_the_rest_left_alone(tmp_path, bad):
    audio = tones()
    broken = audio.copy()
    broken[1, 1000] = bad
    with pytest.warns(WormwayWarning, match="NaN, infinite or wild"):
        mended = read_audio(saved(tmp_path / "a.wav", broken, subtype="FLOAT"))[0]
    assert np.count_nonzero(mended != audio) <= 1
    np.testing.assert_allclose(mended, audio, atol=1e-3)


@pytest.mark.parametrize("bits", [16, 24, 32])
def test_floats_at_integer_scale_are_brought_to_scale(tmp_path, bits):
    path = saved(tmp_path / "a.wav", noise() * 2.0 ** (bits - 1), subtype="FLOAT")
    with pytest.warns(WormwayWarning, match=f"{bits}-bit"):
        np.testing.assert_array_equal(read_audio(path)[0], noise())


def test_floats_over_full_scale_stay(tmp_path):
    path = saved(tmp_path / "a.wav", noise() * 64, subtype="FLOAT")
    np.testing.assert_array_equal(read_audio(path)[0], noise() * 64)


@pytest.mark.parametrize("content", [b"", b"words " * 500, b"RIFF\0\0\0\0WAVE", b"OggS", ID3V2])
def test_what_is_not_audio_is_refused_by_name(tmp_path, content):
    (tmp_path / "a.wav").write_bytes(content)
    with pytest.raises(WormwayError, match=r"a\.wav (is empty|holds no audio)"):
        read_audio(tmp_path / "a.wav")


def test_a_playlist_is_not_followed(tmp_path):
    saved(tmp_path / "b.wav", noise())
    (tmp_path / "list").write_text("ffconcat version 1.0\nfile b.wav\n")
    with pytest.raises(WormwayError, match="holds no audio"):
        read_audio(tmp_path / "list")


@pytest.mark.parametrize("extension", ["wav", "flac"])
def test_audio_past_the_limit_is_refused(tmp_path, monkeypatch, extension):
    monkeypatch.setattr(limits, "MAX_SAMPLES", 1000)
    with pytest.raises(WormwayError, match="too long"):
        read_audio(any_file(tmp_path, extension, noise()))


def test_a_header_past_the_limit_is_refused_before_any_decoding(tmp_path):
    path = saved(tmp_path / "a.flac", noise())
    edit(path, lambda data: data[:22] + (15 * 3600 * 44100).to_bytes(4) + data[26:])
    with pytest.raises(WormwayError, match=r"too long.* 13\.5 hours"):
        read_audio(path)


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak of memory from /proc")
def test_reading_holds_one_copy_of_the_audio(tmp_path):
    short = saved(tmp_path / "short.wav", noise())
    long = saved(tmp_path / "long.wav", np.zeros((2, 16_000_000), np.int16), subtype="PCM_U8")
    script = """
import re, sys, pathlib
from wormway_analysis.audio.read import read_audio
for path in sys.argv[1:]:
    read_audio(path)
    print(re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1])
"""
    output = subprocess.check_output([sys.executable, "-c", script, short, long])
    before, after = (1024 * int(kilobytes) for kilobytes in output.split())
    assert after - before < 1.3 * 2 * 16_000_000 * 4


@pytest.mark.parametrize(("source", "target"), [(44100, 48000), (96000, 44100), (8000, 192000)])
def test_resampling_keeps_pitch_phase_and_length(source, target):
    result = resample(tones(3, 2 * source, source), source, target)
    assert result.shape == (3, 2 * target) and result.flags.c_contiguous
    inner = slice(target // 20, -target // 20)
    np.testing.assert_allclose(result[:, inner], tones(3, 2 * target, target)[:, inner], atol=1e-4)


def test_resampling_to_the_same_rate_is_free():
    audio = tones()
    assert resample(audio, 48000, 48000) is audio
