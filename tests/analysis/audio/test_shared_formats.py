"""Real files of every ordinary kind, against what they are known to hold."""

import hashlib
import json
import warnings

import numpy as np
import pytest
import soundfile
from scipy import signal
from scipy.io import wavfile

from tests.support.shared import SHARED, shared
from wormway_analysis.audio.read import read_audio
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.sources.snapshots import snapshot_of

MENDED = {
    "flac_truncated.flac",
    "level_float_integer_scale.wav",
    "level_float_nan_inf.wav",
    "wav_length_zero.wav",
    "wav_truncated.wav",
}


def names(folder, *expectations):
    listing = SHARED / folder / "expected.json"
    if not listing.exists():
        return ["expected.json"]  # which `shared` then skips
    entries = json.loads(listing.read_text("utf-8"))
    return [name for name, entry in entries.items() if entry["expect"] in expectations]


def read_as_expected(folder, name, capfd):
    expected = json.loads(shared(f"{folder}/expected.json").read_text("utf-8"))[name]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        audio, rate = read_audio(shared(f"{folder}/{name}"))
    assert (rate, len(audio)) == (expected["sample_rate"], expected["channels"])
    assert audio.shape[1] / rate == pytest.approx(expected["duration"], abs=expected["tolerance"])
    assert audio.shape[1] == expected.get("frames", audio.shape[1])
    assert audio.dtype == np.float32 and audio.flags.c_contiguous
    assert len(caught) == (name in MENDED)
    assert capfd.readouterr().err == ""
    return audio, rate


@pytest.mark.parametrize("name", names("formats", "ok"))
def test_every_format_holds_the_reference(name, capfd):
    audio, rate = read_as_expected("formats", name, capfd)
    reference = wavfile.read(shared("formats/reference.wav"))[1].mean(axis=1) / 32768
    reference = signal.resample_poly(reference, rate, 44100)[: audio.shape[1]]
    loudest = audio[audio.std(axis=1).argmax()]
    loudest = loudest - loudest.mean()
    lag = signal.correlate(loudest, reference).argmax() - len(reference) + 1
    found, wanted = loudest[max(lag, 0) :], reference[max(-lag, 0) :]
    found, wanted = found[: len(wanted)], wanted[: len(found)]
    assert np.corrcoef(found, wanted)[0, 1] > 0.95
    if name not in ("level_very_quiet.wav", "level_float_over_full_scale.wav"):
        assert 0.4 < found.std() / wanted.std() < 1.5


@pytest.mark.parametrize("name", names("formats_public", "ok", "decode"))
def test_public_files_match_another_decoder(name, capfd):
    audio, _ = read_as_expected("formats_public", name, capfd)
    path = shared(f"formats_public/{name}")
    if name.endswith(".flac"):
        assert_matches_its_own_md5(audio, path.read_bytes())
    elif "ulaw" in name:
        np.testing.assert_array_equal(audio[0], soundfile.read(path, dtype="float32")[0])
    else:
        with warnings.catch_warnings(action="ignore"):
            other = wavfile.read(path)[1].reshape(-1, len(audio)).T
        scale = 1 if other.dtype.kind == "f" else 2.0 ** (8 * other.itemsize - 1)
        np.testing.assert_allclose(audio, other / scale - (other.dtype.kind == "u"), atol=1e-7)


def assert_matches_its_own_md5(audio, flac):
    """The encoder left the MD5 of the samples, as little-endian integers, in STREAMINFO."""
    bits = (int.from_bytes(flac[20:22]) >> 4 & 31) + 1
    integers = np.ascontiguousarray(audio.T * 2 ** (bits - 1), "<i4")
    packed = integers.view(np.uint8).reshape(-1, 4)[:, : -(-bits // 8)]
    assert hashlib.md5(packed.tobytes()).digest() == flac[26:42]


@pytest.mark.parametrize("name", names("formats", "refuse"))
def test_what_is_no_source_is_refused_by_name(name):
    path = shared(f"formats/{name}")
    with pytest.raises(WormwayError) as refusal:
        snapshot_of([path], Settings())
    assert str(path) in str(refusal.value) and "\n" not in str(refusal.value)
