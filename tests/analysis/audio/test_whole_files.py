"""A file is read whole, or the user is told what was left out."""

import numpy as np
import pytest

from tests.support.audio_samples import encoded, noise, saved
from tests.support.wav_files import chunk, wav_file
from wormway_analysis.audio.read import read_audio
from wormway_analysis.base.errors import WormwayError, WormwayWarning

RATE = 48_000
CODECS = {
    "m4a": "aac",
    "mov": "alac",
    "webm": "libopus",
    "mka": "flac",
    "wv": "wavpack",
    "ac3": "ac3",
    "wma": "wmav2",
    "flv": "aac",
    "ts": "mp2",
}
KINDS = ["wav", "aiff", "au", "caf", "w64", "rf64", "nist", "voc", "flac", "ogg", *CODECS]


def content(folder, kind, seconds):
    path, audio = folder / f"{seconds}.{kind}", noise(2, round(seconds * RATE))
    made = encoded(path, audio, CODECS[kind]) if kind in CODECS else saved(path, audio, RATE)
    return made.read_bytes()


def seconds_in(folder, data):
    (path := folder / "given").write_bytes(data)
    audio, rate = read_audio(path)
    return audio.shape[1] / rate


@pytest.mark.parametrize(
    ("first", "second"),
    [*zip(KINDS, KINDS, strict=True), ("aiff", "m4a"), ("flac", "wav"), ("m4a", "mp3")],
)
def test_joined_files_give_all_their_parts(tmp_path, recwarn, first, second):
    joined = content(tmp_path, first, 0.6) + content(tmp_path, second, 0.8)
    assert seconds_in(tmp_path, joined) == pytest.approx(1.4, abs=0.1)
    assert not recwarn


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in ("m4a", "mov")])
def test_a_file_that_is_cut_short_is_named(tmp_path, kind):
    whole = content(tmp_path, kind, 3)
    with pytest.warns(WormwayWarning, match="given is (cut short|damaged)"):
        assert 0.5 < seconds_in(tmp_path, whole[: len(whole) // 2 + 7]) < 2


@pytest.mark.parametrize("kind", ["aiff", "caf", "nist", "webm"])
def test_so_is_one_that_is_cut_short_and_then_joined(tmp_path, kind):
    whole = content(tmp_path, kind, 2)
    with pytest.warns(WormwayWarning, match="given is (cut short|damaged)"):
        assert 2.5 < seconds_in(tmp_path, whole[: len(whole) // 2] + whole) < 3.1


@pytest.mark.parametrize("kind", ["m4a", "nist", "webm"])
def test_what_follows_the_end_is_named_unless_it_is_a_tag(tmp_path, recwarn, kind):
    whole = content(tmp_path, kind, 0.6)
    seconds_in(tmp_path, whole + b"TAG" + bytes(125))
    assert not recwarn
    with pytest.warns(WormwayWarning, match="given has 50,000 bytes after its end"):
        seconds_in(tmp_path, whole + b"\x99" * 50_000)


def test_a_part_that_cannot_be_decoded_is_counted(tmp_path):
    whole = content(tmp_path, "m4a", 0.6)
    with pytest.warns(WormwayWarning) as caught:
        seconds_in(tmp_path, whole + whole[:2000])
    assert "1 of the 2 can't be decoded" in str(caught[-1].message)


def test_aac_in_wav_is_never_read_in_part_without_a_word(tmp_path, recwarn):
    path = encoded(tmp_path / "a.wav", noise(2, 2 * RATE), "aac")
    try:
        seconds, said = seconds_in(tmp_path, path.read_bytes()), [str(w.message) for w in recwarn]
    except WormwayError as refusal:
        seconds, said = 0, [str(refusal)]
    assert seconds > 1.9 or "given" in said[0]


@pytest.mark.parametrize("name", [b"smpl", b"cue ", b"bext", b"iXML", b"id3 ", b"LIST", b"inst"])
def test_damaged_metadata_never_keeps_the_audio_from_being_read(tmp_path, name):
    dice = np.random.default_rng(0)
    for size in (0, 3, 9, 40, 700):
        damaged = chunk(name, b"ID3\3"[: size * (name == b"id3 ")] + dice.bytes(size))
        path = wav_file(tmp_path / "a.wav", noise().T, before=damaged)
        np.testing.assert_allclose(read_audio(path)[0], noise(), atol=1e-4)
