"""The effects in the engine. `test_effects.py` tests each by itself."""

import numpy as np
import pytest

import wormway
from tests.support import corpora, signals
from tests.support.rig import Rig
from tests.support.signals import RATE
from wormway.control.command_queue import AudioCommand
from wormway.effects.registry import EFFECTS
from wormway.rt.commands import HUSH


def test_a_player_is_heard_through_the_buses_that_it_sends_to():
    shifted = {"bus3/shift": 1, "bus3/shift/hz": 100}

    def strengths(**sends):
        out = wormway.render(signals.tone(400), seconds=1.5, **shifted, **sends)[RATE // 2 :, 0]
        return np.abs(np.fft.rfft(out))[[400, 500]] / (RATE / 4)

    assert strengths() == pytest.approx([1, 0], abs=0.02)
    assert strengths(send1=0.25, send3=0.5) == pytest.approx([0.25, 0.5], abs=0.02)


def test_an_effect_is_built_only_once_it_is_on_and_leaves_no_trace_when_off_again():
    plain, rig = Rig(signals.noise()), Rig(signals.noise())
    assert not rig.host.effects.stages
    for amount, is_same in ((0.5, False), (0, True)):
        for effect in EFFECTS:
            rig.set(f"bus1/{effect.name}", amount)
        assert np.array_equal(rig.run(10)[-RATE:], plain.run(10)[-RATE:]) == is_same
    assert len(rig.host.effects.stages) == len(EFFECTS)


def test_effects_are_the_same_at_every_block_size():
    settings = {f"bus1/{effect.name}": 0.5 for effect in EFFECTS}
    renders = (wormway.render(signals.drums(), seconds=1, block=n, **settings) for n in (7, 512))
    assert np.array_equal(*renders)


def test_a_tail_rings_on_after_a_pause_under_the_master_gain_until_it_is_hushed():
    rig = Rig(corpora.kit(), **{"bus1/reverb": 0.5, "bus1/reverb/decay": 20})
    rig.run(1)
    rig.set("play", 0)
    tail = signals.level(rig.run(0.5)[RATE // 4 :])
    rig.set("master/gain", -20)
    assert tail > -50 and signals.level(rig.run(0.5)[RATE // 4 :]) == pytest.approx(
        tail - 21, abs=3
    )
    rig.state.commands.send(AudioCommand(HUSH))
    assert not rig.run(1)[RATE // 2 :].any()
