"""A mosaic player with a target, and how late it follows one. The tests use it too."""

import tempfile
from typing import Any

import numpy as np
import soundfile
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from tests.support.rig import Rig
from wormway import Snapshot
from wormway.spec.limits import QUANTUM
from wormway_analysis.base.arrays import Float32s, Float64s

_INPUT_SECONDS = 60


class Imitator(Rig):
    """Its target is a mono recording, or else the input, which `hear` plays into."""

    def __init__(
        self, source: Snapshot, recording: Float32s | None = None, **settings: Any
    ) -> None:
        rate = settings.get("sample_rate", source.sample_rate)
        with tempfile.TemporaryDirectory() as folder:
            if recording is not None:
                settings["target"] = f"{folder}/target.wav"
                soundfile.write(settings["target"], recording, rate, subtype="FLOAT")
            silence = np.zeros((1, _INPUT_SECONDS * rate), np.float32)
            super().__init__(source, mode="mosaic", heard=silence, **settings)

    def cue(self, target: Float32s) -> None:
        """Make this what comes in next."""
        core = self.state.core
        assert core.inputs
        core.inputs.stand_in[0, core.delivered : core.delivered + len(target)] = target

    def hear(self, target: Float32s) -> Float32s:
        """The output while the input brings `target`."""
        self.cue(target)
        return self.run(len(target) / self.rate)


def rise_lags(rig: Imitator, notes: int) -> Float64s:
    """Seconds from the start of each note, out of silence, until the output has half its level."""
    tones = _tones(rig.rate, notes)
    out = rig.hear(np.hstack([tones, np.zeros_like(tones)]).ravel())
    powers = np.mean(out**2, axis=1).reshape(notes, -1)
    powers = ndimage.uniform_filter1d(powers, round(0.005 * rig.rate), axis=1)
    return np.asarray(np.argmax(powers > np.mean(tones**2) / 4, axis=1) / rig.rate)


def pitch_lags(rig: Imitator, notes: int) -> Float64s:
    """Seconds from each legato change until the output is more like the new note than the old."""
    tones, size = _tones(rig.rate, notes + 1), round(0.046 * rig.rate)
    out, window = rig.hear(tones.ravel()).mean(axis=1), np.hanning(size)
    templates = np.abs(np.fft.rfft(tones[:, :size] * window))
    offsets, lags = np.arange(0, tones.shape[1] - size, QUANTUM), []
    for note in range(1, notes + 1):
        frames = sliding_window_view(out, size)[note * tones.shape[1] + offsets - size // 2]
        has_moved = (
            np.abs(np.fft.rfft(frames * window)) @ (templates[note] - templates[note - 1]) > 0
        )
        lags.append(offsets[np.argmax(has_moved)] if has_moved.any() else tones.shape[1])
    return np.asarray(np.divide(lags, rig.rate))


def _tones(rate: int, count: int) -> Float32s:
    """A row for each note, a fourth or a fifth from the last. They begin anywhere in a hop."""
    hertz = 220 * 2 ** (np.arange(count) * 5 % 12 / 12)
    phases = 2 * np.pi * np.outer(hertz, np.arange(int(0.41 * rate) // QUANTUM * QUANTUM)) / rate
    return np.asarray(0.1 * sum(np.sin(n * phases) / n for n in range(1, 7)), np.float32)
