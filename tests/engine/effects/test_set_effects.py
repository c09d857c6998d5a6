"""The high-pass against scipy, and the delay against the clock."""

import numpy as np
import pytest
from scipy import signal

from tests.support import signals
from tests.support.effect_rig import RATE, EffectRig
from tests.support.rig import Rig


@pytest.mark.parametrize("cutoff", [40, 200, 5000])
def test_the_high_pass_is_a_butterworth(cutoff):
    response = EffectRig("highpass", cutoff=cutoff).impulse_response(1)[:, 0]
    expected = signal.lfilter(
        *signal.butter(2, cutoff, "high", fs=RATE), np.eye(1, len(response))[0]
    )
    assert np.abs(response - expected).max() < 1e-3


def test_each_echo_is_the_feedback_times_the_last():
    response = EffectRig("delay", beats=0.5, feedback=0.5).impulse_response(1.1)[:, 0]
    echoes = response[:RATE].reshape(4, -1)
    assert echoes.sum(axis=1) / echoes[1, 0] == pytest.approx([0, 1, 0.5, 0.25], abs=1e-4)


def test_the_echoes_follow_the_clock_and_ring_out_across_their_gaps():
    source = signals.snapshot_of(signals.hit(300) / 2)
    rig = Rig(
        source, mode="space", playing="trigger", **{"bus1/delay": 1, "bus1/delay/feedback": 0.7}
    )
    for bpm in (100, 150):
        rig.set("clock/bpm", bpm)
        rig.run(0.3)
        rig.send("trigger", 0)
        rig.run(0.1)
        rig.set("bus1/delay", 0)
        times = signals.hits_in(3 * rig.run(20))[:3] / signals.RATE + 0.1
        assert times == pytest.approx(np.arange(1, 4) * 45 / bpm, abs=0.004)
        rig.set("bus1/delay", 1)
