"""A live engine on a simulated sound card, whose clock is off and whose host is jittery."""

import numpy as np

from tests.support import signals
from tests.support.rig import Listener
from wormway.app.config import read_config
from wormway.app.startup import begin, new_host
from wormway.control.callers import Request, StrictCaller
from wormway.control.offline import render_into
from wormway.devices.null_device import NullDevice

RATE, BLOCK, LATENCY, EPOCH = 16_000, 128, 0.03, 1.8e9


class Stage(StrictCaller):
    """It is the system's clock, the card, and a client."""

    def __init__(self, monkeypatch, card_ppm=0, tick=1e-9):
        monkeypatch.setattr("wormway.devices.timeline.time", self)
        self.tick = tick  # of the wall clock
        self.now, self.rate, self.rng = 0.0, RATE * (1 + card_ppm / 1e6), np.random.default_rng(0)
        config, tone = read_config(assignments=[("play", 0)]), signals.tone(440)
        self.host = new_host(config, tone, RATE, 1, lambda: None, NullDevice(RATE, BLOCK))
        self.state, self.obeyed, self.received = self.host.state, [], []
        self.timeline = self.host.stream.timeline
        self.timeline.latency = LATENCY
        begin(self.host, {0: tone}, config, lambda: None, self)
        Listener(self.host, obeyed=self.obeyed.append)
        self.run(1.5)

    def perf_counter(self):
        return self.now

    def time(self):
        return EPOCH + self.now // self.tick * self.tick

    def destinations(self, port=None):
        return frozenset({self})

    def send(self, address, arguments, time=None):
        self.received.append((arguments, time - EPOCH, self.now))

    def run(self, seconds):
        end, out = self.now + seconds, np.empty((BLOCK, 1), np.float32)
        while self.now < end:
            self.now += self.rng.uniform(0.01, 0.013)
            while self.state.core.delivered / self.rate <= self.now:
                render_into(out, self.state, BLOCK)
            self.timeline.observe()
            self.host.tick()
            self.host.pending.start()

    def post(self, name, *arguments, at=None):
        request = Request(name, arguments, self)
        self.host.dispatcher.post(request) if at is None else self.host.dispatcher.post_at(
            EPOCH + at, request
        )

    def heard_at(self, sample):
        return sample / self.rate + LATENCY

    def samples_of(self, name):
        return [o.obeyed_at for o in self.obeyed for line, _ in o.lines if line == name]
