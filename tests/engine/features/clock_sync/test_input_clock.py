"""`clock/source input`, with a made-up drummer."""

import numpy as np
import pytest

from tests.support import band, signals
from tests.support.rig import Rig
from tests.support.signals import RATE
from wormway.rt.inputs import set_round_trip
from wormway.timing.clock import beat_at_time
from wormway_analysis.base.errors import WormwayError

LISTENING = {"clock/source": "input", "clock/meter": "4/4"}


def playing(bpm, form="AB"):
    return band.plucked(band.song(5, form, bpm).only(band.BASS, band.DRUMS), RATE)


def place_in_bar(rig, origin, bpm):
    """The beats by which the clock is off the musician's bar."""
    now = rig.state.core.now
    beat = beat_at_time(rig.state.transport.read().clock, now)
    return (beat - (now / RATE - origin) * bpm / 60 + 2) % 4 - 2


@pytest.mark.parametrize(("bpm", "wait"), [(96, 0.7), (138, 1.3)])
def test_the_clock_takes_the_beat_and_bar_and_keeps_them_through_silence(bpm, wait):
    heard = np.r_[np.zeros(round(wait * RATE), "f4"), playing(bpm)]
    rig = Rig(signals.noise(), heard=heard[None], **LISTENING)
    rig.run(8)
    for _ in range(5):
        rig.run(1)
        assert abs(place_in_bar(rig, wait, bpm)) < 0.05
    rig.run(len(heard) / RATE - 5)
    assert rig.state.core.clock.tempo == pytest.approx(bpm, rel=0.01)


def test_it_follows_a_new_tempo():
    first = playing(100, "A")
    rig = Rig(signals.noise(), heard=np.r_[first, playing(126)][None], **LISTENING)
    rig.run(len(first) / RATE + 12)
    assert abs(place_in_bar(rig, len(first) / RATE, 126)) < 0.05


def test_the_clock_is_ahead_by_the_round_trip():
    rig = Rig(signals.noise(), heard=playing(120)[None], **LISTENING)
    set_round_trip(rig.state.core.inputs, RATE // 10)
    rig.run(10)
    assert place_in_bar(rig, 0, 120) == pytest.approx(0.2, abs=0.04)


def test_noise_leaves_the_tempo_alone():
    heard = np.random.default_rng(0).normal(0, 0.1, (1, 10 * RATE)).astype("f4")
    rig = Rig(signals.noise(), heard=heard, **LISTENING, **{"clock/bpm": 77})
    rig.run(10)
    assert rig.state.core.clock.tempo == 77


def test_the_block_size_changes_nothing():
    settings = {"mode": "loop", "sync": 1, **LISTENING}
    outs = [
        Rig(signals.drums(), heard=playing(104)[None], **settings).run(6, n) for n in (37, 4096)
    ]
    assert np.array_equal(*outs)


def test_it_needs_an_input():
    with pytest.raises(WormwayError, match="there is no input"):
        Rig(signals.noise(), **LISTENING)
