"""Bit depth and loudness, against FFmpeg's meter and the signals of EBU Tech 3341."""

import tracemalloc

import av
import numpy as np
import pytest
import soundfile

from wormway_analysis.audio.finish import Mastering
from wormway_analysis.audio.loudness import LoudnessMeter
from wormway_analysis.audio.read import read_audio
from wormway_analysis.audio.write import check_output, write_audio
from wormway_analysis.base.errors import WormwayError, WormwayWarning

RATE = 48_000


def sine(db, seconds, hertz=1000, phase=0.0):
    wave = np.sin(2 * np.pi * hertz * np.arange(round(seconds * RATE)) / RATE + phase)
    return np.tile(10 ** (db / 20) * wave, (2, 1)).astype(np.float32)


def uneven_noise(channels, rate):
    """Loud, quiet enough for the relative gate, and silent; each channel at its own level."""
    noise = np.random.default_rng(0).normal(size=(channels, 5 * rate))
    noise += 3 * np.sin(2 * np.pi * 50 * np.arange(5 * rate) / rate)
    envelope = np.repeat([0.02, 0.002, 0, 0.01, 0.03], rate)
    return (noise * envelope * np.linspace(0.4, 1, channels)[:, None]).astype(np.float32)


def written(path, audio, rate=RATE, pieces=3, **finish):
    blocks, samples = np.array_split(audio, pieces, axis=1), audio.shape[1]
    write_audio(path, blocks, rate, len(audio), samples=samples, finish=Mastering(**finish))
    return read_audio(path)[0]


def by_ffmpeg(audio, rate):
    layout = {1: "mono", 2: "stereo", 6: "5.1"}[len(audio)]
    graph = av.filter.Graph()
    graph.link_nodes(
        graph.add_abuffer(format="fltp", sample_rate=rate, layout=layout),
        graph.add("ebur128", "metadata=1"),
        graph.add("abuffersink"),
    ).configure()
    frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(audio), "fltp", layout)
    frame.sample_rate = rate
    graph.push(frame)
    frames = [graph.pull() for _ in range(10 * audio.shape[1] // rate)]
    return float(frames[-1].metadata["lavfi.r128.I"])


@pytest.mark.parametrize(
    "parts",
    [
        [(-23, 2)],
        [(-72, 2), (-36, 2), (-23, 30), (-36, 2), (-72, 2)],
        [(-26, 4), (-20, 4.02), (-26, 4)],
    ],
)
def test_the_standard_signals_are_at_minus_23(parts):
    meter = LoudnessMeter(RATE, 2)
    for part in parts:
        meter.add(sine(*part))
    assert meter.loudness() == pytest.approx(-23, abs=0.1)


def test_the_true_peak_lies_between_the_samples():
    audio = sine(-6, 1, RATE / 4, np.pi / 4) * np.hanning(RATE).astype(np.float32)
    meter = LoudnessMeter(RATE, 2)
    meter.add(audio)
    assert 20 * np.log10([audio.max(), meter.true_peak()]) == pytest.approx([-9, -6], abs=0.1)


@pytest.mark.parametrize(
    ("name", "channels", "rate", "level"),
    [("a.wav", 1, 44_100, 1), ("a.flac", 2, 96_000, 1e-3), ("a.wav", 6, 22_050, 8)],
)
def test_ffmpeg_finds_the_target_met(tmp_path, name, channels, rate, level):
    audio = written(tmp_path / name, level * uneven_noise(channels, rate), rate, lufs=-24)
    assert by_ffmpeg(audio, rate) == pytest.approx(-24, abs=0.1)


def test_a_sound_shorter_than_a_block_is_brought_to_the_target(tmp_path):
    audio = written(tmp_path / "a.wav", sine(-40, 0.25), lufs=-23)
    assert 20 * np.log10(audio.max()) == pytest.approx(-23, abs=0.1)


@pytest.mark.parametrize("name", ["a.wav", "a.ogg", "a.mp3"])
def test_a_target_out_of_reach_is_reported_and_nothing_clips(tmp_path, name):
    with pytest.warns(WormwayWarning, match=r"is at -\d+\.\d LUFS, not -2") as said:
        audio = written(tmp_path / name, uneven_noise(2, RATE), lufs=-2)
    assert 0.5 < np.abs(audio).max() < 0.95
    reported = float(str(said[0].message).split(" is at ")[1].split()[0])
    assert by_ffmpeg(audio, RATE) == pytest.approx(reported, abs=0.5)


def test_silence_stays_silent(tmp_path):
    with pytest.warns(WormwayWarning, match="is silent"):
        audio = written(tmp_path / "a.wav", np.zeros((1, RATE), np.float32), lufs=-23, bits=16)
    assert not audio.any()


def test_a_long_file_is_not_held_in_memory(tmp_path):
    second, finish = sine(-30, 1), Mastering(lufs=-23)
    tracemalloc.start()
    write_audio(tmp_path / "a.wav", [second] * 60, RATE, 2, samples=60 * RATE, finish=finish)
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert most < 20 * second.nbytes
    assert [path.name for path in tmp_path.iterdir()] == ["a.wav"]


@pytest.mark.parametrize("name", ["a.wav", "a.flac", "a.aiff"])
@pytest.mark.parametrize(("bits", "channels"), [(16, 2), (24, 1), (24, 3)])
def test_samples_that_the_depth_holds_are_kept(tmp_path, name, bits, channels):
    scale = 2 ** (bits - 1)
    audio = np.float32(np.random.default_rng(0).integers(-scale, scale, (channels, 1001)) / scale)
    assert np.array_equal(written(tmp_path / name, audio, bits=bits)[:, :1001], audio)
    assert soundfile.info(tmp_path / name).subtype == f"PCM_{bits}"


def test_dither_keeps_a_tone_below_one_step_and_adds_no_harmonics(tmp_path):
    faint = sine(-100, 1, phase=0.1)
    audio = written(tmp_path / "a.wav", faint, bits=16)
    spectrum = np.abs(np.fft.rfft(audio[0])) * 2 / RATE
    assert spectrum[1000] == pytest.approx(1e-5, rel=0.05)
    assert np.delete(spectrum, 1000).max() < 1e-6
    assert np.array_equal(audio, written(tmp_path / "b.flac", faint, pieces=7, bits=16))


@pytest.mark.parametrize(
    ("name", "finish", "cause"),
    [
        ("a.flac", {"bits": 32}, "16 or 24 bits"),
        ("a.ogg", {"bits": 16}, "no bit depth"),
        ("a.wav", {"bits": 0}, "16, 24 or 32"),
        ("a.wav", {"lufs": 23}, "such as -23"),
        ("a.wav", {"lufs": np.nan}, "not nan"),
    ],
)
def test_what_cannot_be_had_is_refused(tmp_path, name, finish, cause):
    with pytest.raises(WormwayError, match=cause):
        check_output(tmp_path / name, RATE, 2, finish=Mastering(**finish))
