"""What has no effect says so."""

from pathlib import Path

import pytest

import wormway
from tests.support import signals
from tests.support.rig import Rig
from wormway_analysis.base.errors import WormwayWarning

pytestmark = pytest.mark.filterwarnings("error::wormway_analysis.base.errors.WormwayWarning")


def test_a_setting_of_another_mode_is_named_once_and_kept():
    rig = Rig(signals.noise(), mode="loop")
    with pytest.warns(WormwayWarning, match="in loop, which ignores voices.*grain") as told:
        for count in (2, 3, 4):
            rig.send("voices", count)
            rig.run(0.05)
    assert len(told) == 1 and rig.state.get(0, "voices") == 4


def test_at_the_start_of_a_render():
    with pytest.warns(WormwayWarning, match="in montage, which ignores bell"):
        wormway.render(signals.noise(), seconds=0.1, bell=1)


def test_not_if_its_mode_comes_with_it_or_another_player_uses_it():
    rig = Rig(signals.noise(), mode="loop", **{"2/mode": "grain", "2/play": 1})
    rig.send("*/voices", 2)
    rig.run(0.05)
    rig.send("randomness", 0.9)
    rig.send("mode", "grain")
    rig.run(0.05)
    assert rig.state.get(0, "randomness") == 0.9


def test_a_preset_may_hold_the_settings_of_every_mode(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("p.toml").write_text('format = "wormway preset"\n[player.1]\nmode = "loop"\nvoices = 3')
    assert wormway.render(signals.noise(), preset="p", seconds=0.1).any()
    rig = Rig(signals.noise())
    rig.send("preset/recall", "p")
    rig.run(0.05)
    assert rig.state.get(0, "voices") == 3


def test_a_trigger_while_paused():
    rig = Rig(signals.drums(), mode="space", play=0)
    with pytest.warns(WormwayWarning, match="paused, so its trigger is not heard"):
        rig.send("trigger", 1)


def test_a_recall_that_ends_a_capture(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("p.toml").write_text('format = "wormway preset"')
    rig = Rig(signals.noise(), heard=signals.noise().audio * 0, capture=1)
    with pytest.warns(WormwayWarning, match="ended the capture of player 1"):
        rig.send("preset/recall", "p")
