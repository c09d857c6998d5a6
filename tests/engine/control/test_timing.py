"""Time tags and clocks, on a simulated sound card whose clock is off and whose host is jittery."""

import numpy as np
import pytest

from tests.support import signals
from tests.support.rig import Listener
from wormway.app.config import read_config
from wormway.app.startup import begin, new_host
from wormway.control.callers import Request, StrictCaller
from wormway.control.offline import render_into
from wormway.devices.null_device import NullDevice
from wormway.timing.clock import time_of_beat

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


@pytest.mark.parametrize(("card_ppm", "tick"), [(0, 1e-9), (200, 1e-9), (-200, 1e-9), (0, 1 / 64)])
def test_a_message_is_heard_at_its_time_tag(monkeypatch, card_ppm, tick):
    """Windows' wall clock ticks 64 times a second."""
    stage = Stage(monkeypatch, card_ppm, tick)
    times = np.array([1.6, 2.1, 2.6, 2.6001, 30])
    for time in times[::-1]:
        stage.post("seek", 1, at=time)
    stage.run(29)
    assert stage.heard_at(np.array(stage.samples_of("seek"))) == pytest.approx(times, abs=0.0007)


def test_a_new_mode_is_built_ahead_and_lands_with_the_rest_of_its_bundle(monkeypatch):
    stage = Stage(monkeypatch)
    for message in (("mode", "grain"), ("bus1/reverb", 0.3), ("gain", -6)):
        stage.post(*message, at=2)
    stage.run(1)
    (sample,) = {*stage.samples_of("mode"), *stage.samples_of("bus1/reverb")}
    assert stage.samples_of("gain") == [sample]
    assert stage.heard_at(sample) == pytest.approx(2, abs=0.0007)


def test_a_scheduled_message_holds_up_no_other_and_is_cancelled_by_none(monkeypatch):
    stage = Stage(monkeypatch)
    for _ in range(3000):  # more than the callback has room for
        stage.post("gain", -20, at=1.7)
    stage.run(0.05)
    stage.post("gain", -3)
    stage.run(0.03)
    assert stage.state.get(0, "gain") == stage.state.core.slots[0].gain.value == -3
    stage.run(0.3)
    assert stage.state.get(0, "gain") == stage.state.core.slots[0].gain.value == -20


@pytest.mark.parametrize("lead", [0.2, -0.05], ids=["sent ahead", "come late"])
def test_the_clock_follows_a_leader_that_is_100_ppm_off(monkeypatch, lead):
    """Left to itself it would be 6 ms adrift by the end."""
    stage, span, errors = Stage(monkeypatch), 60 / 132 / 1.0001, []
    for beat in range(132):
        stage.run(2.03 + beat * span - lead - stage.now)
        stage.post("clock/beat", 1000 + beat, 132, at=2.03 + beat * span)
        next_beat = stage.heard_at(time_of_beat(stage.state.core.clock, 1000.0 + beat))
        errors.append(next_beat - (2.03 + beat * span))
    assert np.abs(errors[2:]).max() < 0.001 and stage.state.core.clock.leaps == 1


def test_the_clock_sends_each_beat_ahead_with_the_time_that_it_is_heard(monkeypatch):
    stage = Stage(monkeypatch, card_ppm=100)
    stage.post("clock/send", 1)
    stage.run(3)
    stage.post("clock/send", 0)
    stage.run(1)
    assert [arguments for arguments, *_ in stage.received] == [(n, 120) for n in range(4, 10)]
    for (beat, _), time, sent in stage.received:
        assert time == pytest.approx(stage.heard_at(beat * RATE / 2), abs=0.0007) and sent < time
