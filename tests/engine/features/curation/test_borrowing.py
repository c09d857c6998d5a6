"""A player that shares the first's source avoids what the first avoids."""

from pathlib import Path

import numpy as np
import pytest

import wormway
from tests.support import signals
from tests.support.rig import Rig
from tests.support.signals import RATE


def with_a_cough():
    audio = 0.02 * signals.band_noise(100, 8000, 4)
    audio[2 * RATE : 3 * RATE] *= 20
    return signals.snapshot_of(audio[:, 0])


def is_coughing(out):
    return signals.level(out[round(2.2 * RATE) : round(2.8 * RATE)]) > signals.level(out[:RATE]) + 6


@pytest.mark.parametrize("order", [1, -1])
def test_whether_it_joins_before_or_after(order):
    rig = Rig(with_a_cough(), gain=-120, **{"2/min_duration": 100})
    for message in [("avoid", 2, 3), ("2/play", 1)][::order]:
        rig.send(*message)
    assert not is_coughing(rig.run(3))


def test_it_can_be_told_otherwise():
    rig = Rig(with_a_cough(), gain=-120, avoid="2 3", **{"2/min_duration": 100})
    rig.send("2/play", 1)
    rig.send("2/avoid", "none")
    assert is_coughing(rig.run(3))


def test_it_keeps_its_own_and_follows_the_firsts():
    rig = Rig(with_a_cough(), avoid="2 3", **{"2/avoid": "0.5 0.7"})
    rig.send("2/play", 1)
    assert np.ravel(rig.state.get(1, "avoid")).tolist() == [0.5, 0.7, 2, 3]
    rig.send("avoid", "none")
    assert np.ravel(rig.state.get(1, "avoid")).tolist() == [0.5, 0.7]


def test_one_with_another_source_is_left_alone():
    rig = Rig(with_a_cough())
    rig.load(signals.noise(), 1)
    rig.send("avoid", 2, 3)
    assert rig.state.get(1, "avoid") == "none"


def test_in_a_preset(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("two.toml").write_text(
        'format = "wormway preset"\n[player.1]\navoid = [2, 3]\ngain = -120\n'
        "[player.2]\nmin_duration = 100\n"
    )
    assert not is_coughing(wormway.render(with_a_cough(), preset="two", seconds=3))
    rig = Rig(with_a_cough())
    rig.send("preset/recall", "two")
    assert not is_coughing(rig.run(3.5)[RATE // 10 :])
