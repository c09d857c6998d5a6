"""`finish` takes any mode to the source's real ending, in time, and pauses there."""

import numpy as np
import pytest
import soundfile

import wormway
from tests.support import measures, signals
from tests.support.processes import PATIENCE, playing
from tests.support.rig import Rig
from tests.support.signals import BEAT, RATE
from wormway import WormwayError
from wormway.modes.registry import MODES
from wormway_analysis.base.errors import WormwayWarning


def end_of_the_ending(out, snapshot, seconds=0.5):
    """In seconds of `out`: where the source's last samples are, unchanged, with silence after."""
    ending = snapshot.audio[0, -round(seconds * RATE) :]
    last = np.flatnonzero(out[:, 0])[-1]
    ends = [
        end
        for end in range(last - 600, last + 2)
        if np.array_equal(out[end - len(ending) : end, 0], ending)
    ]
    assert ends, "the ending was not played"
    return ends[0] / RATE


@pytest.mark.parametrize("mode", MODES)
def test_every_mode_reaches_the_ending_in_time_and_pauses(mode):
    rig = Rig(signals.drums(), mode=mode)
    rig.run(0.7)
    rig.send("finish", 4)
    assert end_of_the_ending(rig.run(4.2), signals.drums()) <= 4
    assert rig.state.get(0, "play") == 0 and rig.state.get(0, "mode") == mode


@pytest.mark.parametrize("mode", ["montage", "loop", "walk"])
def test_the_changeover_is_not_heard(mode):
    rig = Rig(signals.tone(440, seconds=8), mode=mode)
    before = rig.run(1.23)
    rig.send("finish", 4)
    out = np.concatenate([before, rig.run(1.9)])
    assert measures.level_excursion(out[:, 0], signals.tone(440).audio[0], RATE) < 0.5
    assert measures.click(out, RATE, 2000) < -60


@pytest.mark.parametrize("seconds", [1.9, 3, 7])
def test_it_keeps_the_beat(seconds):
    rig = Rig(signals.drums())
    before = rig.run(1.3)
    rig.send("finish", seconds)
    out = rig.run(seconds + 0.1)
    gaps = np.diff(signals.hits_in(np.concatenate([before, out]))) / RATE
    assert np.abs(gaps - BEAT).max() < 0.012
    assert seconds - 2.1 < end_of_the_ending(out, signals.drums()) <= seconds


def test_with_time_enough_it_plays_on():
    rig = Rig(signals.noise(), min_duration=100)
    before = rig.run(1)
    rig.send("finish")
    out = np.concatenate([before, rig.run(5.5)])
    assert np.array_equal(out[: 6 * RATE], signals.noise().audio.T)


def test_it_is_in_time_though_the_speed_falls():
    rig = Rig(signals.drums())
    rig.send("finish", 8)
    rig.run(1)
    rig.set("speed", 0.5)
    rig.run(7)
    assert rig.state.get(0, "play") == 0


def test_it_leaves_before_an_avoided_stretch_and_shuns_a_banned_jump():
    def way(**settings):
        rig = Rig(signals.drums(), avoid="3 4", **settings)
        rig.send("finish", 20)
        rig.run(12)
        assert rig.state.get(0, "play") == 0
        (jump,) = zip(rig.jumps.leaves, rig.jumps.lands, strict=True)
        assert jump[0] < 3 and jump[1] > 4
        return np.array(jump)

    first = way()
    assert np.abs(way(banned=first.tolist()) - first).max() > 0.25


@pytest.mark.filterwarnings("error::wormway_analysis.base.errors.WormwayWarning")
@pytest.mark.parametrize("message", [("ban",), ("avoid", 6, 7), ("2/play", 1), ("align", 0)])
def test_it_ends_on_time_whatever_is_curated_on_the_way(message):
    rig = Rig(signals.drums(), min_duration=0.3, **{"2/gain": -120})
    rig.run(2)
    rig.send("seek", 1)
    rig.run(0.2)
    rig.send("finish", 6)
    rig.run(0.5)
    rig.send(*message)
    assert 3 < end_of_the_ending(rig.run(5.7), signals.drums()) <= 5.5
    assert rig.state.get(0, "play") == 0


def test_what_is_avoided_on_the_way_is_not_played():
    rig = Rig(signals.drums(), min_duration=100)
    rig.send("finish", 20)
    rig.run(1)
    rig.send("avoid", 3, 4)
    rig.run(12)
    (jump,) = zip(rig.jumps.leaves, rig.jumps.lands, strict=True)
    assert jump[0] < 3 and jump[1] > 4 and rig.state.get(0, "play") == 0


@pytest.mark.parametrize("message", [("play", 1), ("play", 0), ("mode", "loop"), ("seek", 2)])
def test_calling_it_off_gets_a_notice(message):
    rig = Rig(signals.drums())
    rig.send("finish", 3)
    rig.run(1)
    with pytest.warns(WormwayWarning, match="called off the finish of player 1"):
        rig.send(*message)
        rig.run(0.1)


@pytest.mark.filterwarnings("ignore:.*called off")
@pytest.mark.parametrize("wait", [1, 3.2])
@pytest.mark.parametrize("message", [("play", 1), ("mode", "loop"), ("seek", 2), ("load",)])
def test_the_player_can_be_taken_back(message, wait):
    rig = Rig(signals.drums())
    rig.send("finish", 3)
    rig.run(wait)
    rig.load(signals.noise()) if message == ("load",) else rig.send(*message)
    if wait > 3:
        assert rig.state.get(0, "play") == (message[0] == "play")
        rig.set("play", 1)
    assert signals.level(rig.run(15)[-RATE:]) > -40 and rig.state.get(0, "play") == 1


def test_a_refusal_says_why_and_changes_nothing():
    rig, untouched = Rig(signals.drums()), Rig(signals.drums())
    with pytest.raises(WormwayError, match=r"the ending takes 1\.9 s"):
        rig.send("finish", 1)
    with pytest.raises(WormwayError, match="no source"):
        rig.send("2/finish")
    assert np.array_equal(rig.run(2), untouched.run(2))
    with pytest.raises(WormwayError, match="avoided"):
        Rig(signals.drums(), avoid="11 12").send("finish")


def test_subscribers_are_told_and_the_log_replays(tmp_path):
    signals.drums().save(source := tmp_path / "drums.wormway")
    kept = "--record", tmp_path / "live.wav", "--log", tmp_path / "log.txt"
    with playing(source, "--device", "null", "--no-web", *kept) as (process, client, _):
        client.send("notify", 1)
        client.send("finish", 2.5)
        client.expect("finished")
        assert client.get("play") == [0]
        for message in (("play", 1), ("finish",), ("seek", 3.0)):
            client.send(*message)
            client.let_play(0.3)
        client.send("quit")
        assert process.wait(PATIENCE) == 0
    live = soundfile.read(tmp_path / "live.wav", dtype="float32")[0]
    assert np.array_equal(live, wormway.render(source, score=tmp_path / "log.txt")[: len(live)])
