"""Time tags and clocks, on a simulated sound card whose clock is off and whose host is jittery."""

import numpy as np
import pytest

from tests.support.stage import RATE, Stage
from wormway.timing.clock import time_of_beat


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
