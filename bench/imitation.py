"""A mosaic player that is handed its target directly. The tests use it too."""

from dataclasses import replace
from typing import Any
from unittest import mock

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from bench.rig import Rig
from wormway import Snapshot
from wormway.dsp.feeds import Feed, new_feed
from wormway.host.offline import take_commands
from wormway.modes.contract import Materials
from wormway.modes.registry import MODES
from wormway.native.compiler import entry_point
from wormway.native.structs import Struct
from wormway.rt.callback import callback
from wormway.spec.limits import QUANTUM
from wormway_analysis.arrays import Float32s, Float64s


class Imitator(Rig):
    """Its target is a mono recording, or else a feed that `hear` fills."""

    def __init__(
        self, source: Snapshot, recording: Float32s | None = None, **settings: Any
    ) -> None:
        self.feed, mode = new_feed(), MODES["mosaic"]
        target: Feed | Float32s = self.feed if recording is None else recording

        def prepare(materials: Materials) -> Struct:
            return mode.prepare(replace(materials, target=target))

        with mock.patch.dict(MODES, mosaic=replace(mode, prepare=prepare)):
            super().__init__(source, mode="mosaic", **settings)

    def set(self, name: str, value: object, seconds: float | None = None) -> None:
        with mock.patch.dict(MODES, mosaic=self.session._built[0].plan.mode):
            super().set(name, value, seconds)

    def hear(self, target: Float32s) -> Float32s:
        """The output while the feed brings `target`, in whole quanta."""
        quanta = target[: len(target) // QUANTUM * QUANTUM].reshape(-1, QUANTUM)
        out = np.empty((len(quanta), QUANTUM, self.session.channels), np.float32)
        run, samples, origin = entry_point(callback), self.feed.samples, out.ctypes.data
        for index, quantum in enumerate(quanta):
            samples[:] = quantum
            run(None, origin + index * out.strides[0], QUANTUM, None, 0, self.session.core)
        take_commands(self.session)
        self._events.append(self.session.gate.take_events())
        return out.reshape(-1, self.session.channels)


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
