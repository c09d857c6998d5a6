"""A mosaic player that is handed its target directly. The tests use it too."""

from dataclasses import replace
from typing import Any
from unittest import mock

import numpy as np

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
from wormway_analysis.arrays import Float32s


class Imitator(Rig):
    """Its target is a mono recording, or else a feed that `hear` fills."""

    def __init__(self, source: Snapshot, recording: Float32s | None = None, **settings: Any) -> None:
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
