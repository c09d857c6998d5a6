"""A device that is running the callback, and the measurements that are made of it."""

import threading
import time

from wormway.devices.choosing import Device
from wormway.devices.microphone import SilenceWatch
from wormway.devices.timeline import Timeline
from wormway.devices.watchdog import Watchdog
from wormway.rt.callback import Core
from wormway.rt.inputs import set_round_trip
from wormway.spec.common import MUTE_DB
from wormway.spec.limits import QUANTUM


class Stream:
    def __init__(self, device: Device, core: Core) -> None:
        self.device, self._core = device, core
        self.closing = threading.Event()
        self.timeline = Timeline(core, device.sample_rate)
        self.watchdog = Watchdog(device, core, self.closing)
        self._silence = SilenceWatch(core, device.sample_rate)
        self._began = time.monotonic()

    def start(self) -> None:
        device = self.device
        device.start(self._core)
        self._began, self.timeline.latency = time.monotonic(), device.latency
        round_trip = round((device.latency + device.input_latency) * device.sample_rate)
        set_round_trip(self._core.inputs, round_trip)
        self.timeline.observe()

    def watch(self) -> None:
        """Call it often."""
        if self.watchdog.look():
            self.timeline.latency = self.device.latency
            self.timeline.observe()
            self._silence.look()

    def status(self) -> dict[str, int | float]:
        """From any thread."""
        core, rate, inputs = self._core, self.device.sample_rate, self._core.inputs
        return {
            "frames": core.delivered % 2**31,
            "uptime": int(time.monotonic() - self._began),
            "underruns": core.underruns,
            "cpu": self.device.cpu,
            "latency": self.device.latency + QUANTUM / rate,  # the limiter holds a quantum back
            "sample_rate": rate,
            "channels": len(core.quantum),
            "voices": core.voices,
            "bpm": core.clock.tempo,
            "inputs": len(inputs.channels) if inputs else 0,
            "input": inputs.follower.loudness if inputs else MUTE_DB,
            "overflows": inputs.overflows if inputs else 0,
        }
