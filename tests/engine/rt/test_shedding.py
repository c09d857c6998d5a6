"""Shedding work near the deadline. The callback's times are given here, never measured."""

import numpy as np
import pytest

import wormway
from tests.support import signals
from tests.support.rig import Rig
from tests.support.signals import RATE
from wormway.features.scores.log import logging
from wormway.rt.shedding import DEEPEST, Shedding, weigh_block
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.settings import Settings

BLOCK = 64 / RATE
CROWDS = {"mode": "grain", "voices": 32, "2/mode": "grain", "2/voices": 32, "2/play": 1}


def after(shedding, load, seconds):
    for _ in range(round(seconds / BLOCK)):
        weigh_block(shedding, load * BLOCK, BLOCK)
    return shedding.wanted


def test_a_lone_stall_or_a_safe_load_sheds_nothing():
    shedding = Shedding()
    assert after(shedding, 0.6, 3) == 0
    weigh_block(shedding, 0.2, BLOCK)
    assert after(shedding, 0.6, 1) == 0


def test_it_deepens_quickly_holds_and_eases_slowly():
    shedding = Shedding()
    assert 2 <= after(shedding, 0.95, 0.2) <= 5
    level = after(shedding, 0.7, 0.2)
    assert after(shedding, 0.7, 5) == level
    assert after(shedding, 0.5, 1) == level - 1
    assert after(shedding, 3, 2) == DEEPEST and after(shedding, 0.5, 2.5 * DEEPEST) == 0


@pytest.mark.parametrize("block", [16, 1024])
def test_the_block_size_makes_no_difference(block):
    shedding, lasts = Shedding(), block / RATE
    for turn in range(round(0.5 / lasts)):
        weigh_block(shedding, lasts * (2 if turn == 9 else 0.7), lasts)
    assert shedding.wanted == 0
    for turn in range(round(0.5 / lasts)):  # a small one renders only now and then
        weigh_block(shedding, max(lasts, BLOCK) * 2 * (turn * block % 64 == 0), lasts)
    assert shedding.wanted > 3


def test_a_level_that_is_needed_is_tried_without_ever_more_seldom():
    shedding, levels = Shedding(), []
    for _ in range(2400):
        levels.append(after(shedding, 0.35 if shedding.wanted else 0.85, 0.05))
    assert 3 < np.count_nonzero(np.diff(levels) < 0) < 8


def test_no_drum_hit_is_shed():
    rigs = [Rig(signals.drums(), mode="euclid") for _ in range(2)]
    rigs[1].state.core.shedding.wanted = DEEPEST
    assert np.array_equal(*(rig.run(4) for rig in rigs))


def test_the_quiet_player_loses_its_aligning_and_its_voices_first_and_gets_them_back():
    rig = Rig(signals.noise(), **CROWDS, **{"gain": -30, "3/play": 1})
    core, seen = rig.state.core, []
    for level in (0, 1, 2, 4, DEEPEST, 0):
        core.shedding.wanted = level
        out = rig.run(0.5)
        seen.append([(slot.voices, slot.may_align) for slot in core.slots[:3]])
        assert signals.level(out) > -25
    whole, lone = (32, True), (1, True)
    assert seen[0] == seen[-1] == [whole, whole, lone]
    assert seen[1] == [(32, False), whole, lone] and seen[2] == [(23, False), whole, lone]
    assert seen[3] == [(11, False), (23, False), lone] and seen[4] == [(1, False), (1, False), lone]


def test_a_log_replays_what_was_shed(tmp_path):
    rig, outs = Rig(signals.noise()), []
    with logging(log := tmp_path / "log.txt", rig.host, [], Settings()):
        for name, value in CROWDS.items():
            rig.set(name, value)
        for level in (0, 3, 6, 2, 0):
            rig.state.core.shedding.wanted = level
            outs.append(rig.run(0.31))
    heard = np.concatenate(outs)
    assert np.array_equal(wormway.render(signals.noise(), score=log, seconds=1.55), heard)
    log.write_text("".join(x for x in log.read_text().splitlines(True) if "/shed" not in x))
    assert not np.array_equal(wormway.render(signals.noise(), score=log, seconds=1.55), heard)


def test_only_a_log_may_ask_for_it():
    with pytest.raises(WormwayError, match="only for logs"):
        Rig(signals.noise()).send("shed", 3)


def test_a_device_that_cant_keep_up_sheds_and_says_so():
    """Sixteen players of 64 rebuilt voices two octaves up are too much for any computer."""
    heavy = {"mode": "grain", "voices": 64, "rebuild_phase": 1, "transpose": 23, "play": 1}
    settings = {f"{n}/{name}": value for n in range(1, 17) for name, value in heavy.items()}
    with (
        pytest.warns(wormway.WormwayWarning, match="can't keep up"),
        wormway.play(
            signals.noise(), device="null", **settings, **{"master/max_voices": 1024}
        ) as engine,
    ):
        for _ in range(600):
            engine.wait(0.1)
            core = engine._host.state.core
            if core.shedding.level > 3 and core.voices < 512:
                break
        assert core.shedding.level > 3 and core.voices < 512
