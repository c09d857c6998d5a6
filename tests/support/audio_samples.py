"""Sounds and files for the tests of reading, writing and snapshots."""

import av
import numpy as np
import soundfile

from tests.support.paths import RELEASED

FORMAT_1 = RELEASED / "snapshot_format_1.safetensors"
"""Two seconds of hits at 240 bpm with silence between, so that every part holds something."""


def tones(channels=2, samples=22050, rate=44100):
    """A different tone in each channel, so that a swap shows. (channels, samples)."""
    frequencies = 100 + 40 * np.arange(channels)[:, None]
    return (0.4 * np.sin(2 * np.pi * frequencies * np.arange(samples) / rate)).astype(np.float32)


def noise(channels=2, samples=22050, seed=0):
    """Exact in 16 bits, and too dense to compress."""
    steps = np.random.default_rng(seed).integers(-8000, 8000, (channels, samples))
    return (steps / 32768).astype(np.float32)


def saved(path, audio, rate=44100, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, audio.T, rate, **options)
    return path


def encoded(path, audio, codec, rate=48000, picture=False, tags=(), **options):
    """A stereo file that libsndfile can't make."""
    with av.open(str(path), "w", options=options) as container:
        container.metadata.update(tags)
        stream = container.add_stream(codec, rate=rate, layout="stereo", bit_rate=192_000)
        if picture:
            video = container.add_stream("mpeg4", rate=25, width=16, height=16)
            container.mux(video.encode(av.VideoFrame.from_ndarray(np.zeros((16, 16, 3), "u1"))))
        if codec == "wavpack":
            stream.codec_context.format = "s16p"  # its default is 8 bits
        frame = av.AudioFrame.from_ndarray(audio, format="fltp", layout="stereo")
        frame.sample_rate, frame.pts = rate, 0
        container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    return path
