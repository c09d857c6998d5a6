"""Weeks of running: the counts of samples pass what 32 bits can hold."""

import numpy as np
import pytest

import wormway
from tests.support import signals
from tests.support.measures import click
from tests.support.rig import Rig
from tests.support.signals import RATE
from wormway.app import startup
from wormway.modes.registry import MODES

BEFORE = 64 * 700  # a second


def wind(core, sample):
    """As if it had been silent for so long, with a beat of the clock just now."""
    core.now = core.delivered = core.clock.anchor_time = sample
    core.cursor = 128


def played(mode, first, source):
    rig = Rig(
        source, **signals.sounding(mode), heard=np.zeros((1, 1), np.float32), **{"bus1/reverb": 0.2}
    )
    if mode == "mosaic":
        rig.set("target", "player 2")
        rig.load(source, 1)
    wind(rig.state.core, first)
    return rig.run(2), rig


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("bits", [31, 32])
def test_the_clock_passes_a_power_of_two_unheard(mode, bits):
    out, rig = played(mode, 2**bits - BEFORE, signals.tone(440))
    usual, _ = played(mode, BEFORE, signals.tone(440))
    assert signals.level(out[RATE:]) == pytest.approx(signals.level(usual[RATE:]), abs=4)
    assert click(out, RATE, 3000) < max(click(usual, RATE, 3000) + 6, -80)
    assert rig.state.core.delivered == 2**bits - BEFORE + 2 * RATE


@pytest.mark.parametrize("bits", [31, 32])
def test_status_captures_and_recordings_stay_right(monkeypatch, tmp_path, bits):
    def new_state(*arguments, new=startup.EngineState):
        wind((state := new(*arguments)).core, 2**bits - BEFORE // 4)
        return state

    monkeypatch.setattr(startup, "EngineState", new_state)
    with wormway.play(signals.tone(440), device="null", inputs=1) as engine:
        engine.send("record", tmp_path / "out.wav")
        while not 24_000 < (status := engine.status())["frames"] < 2**30:
            assert 0 <= status["frames"] < 2**31 and status["uptime"] < 100
            engine.wait(0.02)
        engine.send("capture/last", 0.2)
        engine.send("next/beat/gain", -6)
        while engine.get("gain") != -6:
            assert engine.status()["uptime"] < 100
            engine.wait(0.02)
    out = wormway.analyze(tmp_path / "out.wav", only="frames").audio.T
    assert click(out[4800:], 48_000, 3000) < -70
