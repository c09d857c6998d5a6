"""`finish` takes any mode to the source's real ending, in time, and pauses there."""

import functools

import numpy as np
import pytest
import soundfile
from scipy import signal

import wormway
from tests.support import measures, signals
from tests.support.cue_songs import KINDS, song
from tests.support.processes import PATIENCE, playing
from tests.support.rig import Rig
from tests.support.signals import BEAT, RATE
from wormway import WormwayError
from wormway.modes.common.events import FINISHED
from wormway.modes.registry import MODES
from wormway_analysis.base.errors import WormwayWarning


@functools.cache
def ended_drums():
    """Five bars, and a gong that rings for the sixth and a little more."""
    audio, time = signals.drum_audio()[: 10 * RATE], np.arange(round(2.8 * RATE)) / RATE
    gong = 0.5 * np.cos(2 * np.pi * 700 * time) * np.exp(-1.5 * time) * (1 - time / 2.8)
    return signals.snapshot_of(np.concatenate([audio, gong]))


def end_of_the_ending(out):
    """In seconds of `out`: where the sound stops. The gong's strike must be there, unchanged."""
    strike = ended_drums().audio[0, 10 * RATE :][: RATE // 8]
    at = np.argmax(signal.correlate(out[:, 0], strike, "valid"))
    assert np.allclose(out[at : at + len(strike), 0], strike, atol=1e-4), "no ending was played"
    return np.flatnonzero(out[:, 0])[-1] / RATE


@pytest.mark.parametrize("mode", MODES)
def test_every_mode_reaches_the_ending_in_time_and_pauses(mode):
    rig = Rig(ended_drums(), **signals.sounding(mode))
    rig.run(0.7)
    rig.send("finish", 4)
    assert end_of_the_ending(rig.run(4.6)) == pytest.approx(4, abs=BEAT)
    assert rig.state.get(0, "play") == 0 and rig.state.get(0, "mode") == mode


@pytest.mark.parametrize("mode", ["montage", "loop", "walk"])
def test_the_changeover_is_not_heard(mode):
    rig = Rig(signals.tone(440, seconds=8), **signals.sounding(mode))
    before = rig.run(1.23)
    rig.send("finish", 4)
    out = np.concatenate([before, rig.run(1.9)])
    assert measures.level_excursion(out[:, 0], signals.tone(440).audio[0], RATE) < 0.5
    assert measures.click(out, RATE, 2000) < -60


@pytest.mark.parametrize("seconds", [1.9, 3, 3.5, 4, 4.5, 7, 19])
def test_a_loop_with_no_ending_keeps_the_beat_and_stops_on_time(seconds):
    rig = Rig(signals.drums())
    before = rig.run(1.3)
    rig.send("finish", seconds)
    out = rig.run(seconds + 1)
    gaps = np.diff(signals.hits_in(np.concatenate([before, out]))) / RATE
    assert np.abs(gaps - BEAT).max() < 0.026 and abs(np.sum(gaps - BEAT)) < 0.02 * seconds
    assert np.flatnonzero(out[:, 0])[-1] / RATE == pytest.approx(seconds, abs=BEAT)
    assert signals.level(out[np.flatnonzero(out[:, 0])[-1] - 50 :][:50]) < -50


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("bar", "seconds"), [(6, 9), (6, 9.7), (6, 10.4), (15, 21), (38, 45), (30, 170)]
)
def test_a_song_keeps_its_bars_and_ends_within_a_beat(kind, bar, seconds):
    made = song(kind)
    rig = Rig(made.snapshot, seek=made.bars[bar], min_duration=100)
    rig.run(0.3)
    rig.send("finish", seconds)
    out, jumps = rig.run(seconds + 0.2), rig.jumps[rig.jumps.times > 0.3]
    assert seconds - made.beat < np.flatnonzero(out[:, 0])[-1] / rig.rate <= seconds
    assert seconds - made.beat < rig.events(FINISHED)["time"][0] / rig.rate - 0.3 <= seconds
    assert len(jumps.times) and made.slips(jumps.leaves, jumps.lands).max() < 0.02
    assert max(jumps.lands.max(), jumps.leaves.max()) < made.bars[-2] + 0.05
    chord = made.snapshot.audio[0, round(made.bars[-1] * rig.rate) :][: rig.rate // 8]
    last = out[-5 * rig.rate :, 0]
    at = np.argmax(signal.correlate(last, chord, "valid"))
    assert np.corrcoef(last[at : at + len(chord)], chord)[0, 1] > 0.99


@pytest.mark.parametrize("speed", [0.7, 1.4])
def test_it_is_on_time_at_another_speed(speed):
    rig = Rig(song().snapshot, speed=speed, seek=20)
    rig.run(0.3)
    rig.send("finish", 20)
    assert 20 - song().beat / speed < np.flatnonzero(rig.run(21)[:, 0])[-1] / rig.rate <= 20


def test_with_no_time_given_it_keeps_the_bar_and_the_whole_decay():
    made = song("waltz")
    rig = Rig(made.snapshot, seek=made.bars[5], min_duration=100)
    rig.run(0.3)
    rig.send("finish")
    out, jumps = rig.run(30), rig.jumps[rig.jumps.times > 0.3]
    assert rig.state.get(0, "play") == 0 and made.slips(jumps.leaves, jumps.lands).max() < 0.02
    chord_at = jumps.times[-1] - 0.3 + made.bars[-1] - jumps.lands[-1]
    assert np.flatnonzero(out[:, 0])[-1] / rig.rate > chord_at + 3


def test_with_time_enough_it_plays_on():
    rig = Rig(signals.noise(), min_duration=100)
    before = rig.run(1)
    rig.send("finish")
    out = np.concatenate([before, rig.run(5.5)])
    assert np.array_equal(out[: 6 * RATE], signals.noise().audio.T)


def test_it_is_in_time_though_the_speed_falls():
    rig = Rig(ended_drums())
    rig.send("finish", 8)
    rig.run(1)
    rig.set("speed", 0.5)
    rig.run(7)
    assert rig.state.get(0, "play") == 0


def keeps_out(jumps, start, end):
    return ((np.append(jumps.leaves, np.inf) < start) | (np.append(0, jumps.lands) > end)).all()


def test_it_leaves_before_an_avoided_stretch_and_shuns_a_banned_jump():
    def way(**settings):
        rig = Rig(signals.drums(), avoid="3 4", **settings)
        rig.send("finish", 20)
        rig.run(20.6)
        assert rig.state.get(0, "play") == 0 and keeps_out(rig.jumps, 3, 4)
        return np.column_stack([rig.jumps.leaves, rig.jumps.lands])

    first = way()[0]
    assert np.abs(way(banned=first.tolist()) - first).max(axis=1).min() > 0.25


@pytest.mark.filterwarnings("error::wormway_analysis.base.errors.WormwayWarning")
@pytest.mark.parametrize("message", [("ban",), ("avoid", 6, 7), ("2/play", 1), ("align", 0)])
def test_it_ends_on_time_whatever_is_curated_on_the_way(message):
    rig = Rig(ended_drums(), min_duration=0.3, **{"2/gain": -120})
    rig.run(2)
    rig.send("seek", 1)
    rig.run(0.2)
    rig.send("finish", 6)
    rig.run(0.5)
    rig.send(*message)
    assert 5.5 - BEAT < end_of_the_ending(rig.run(5.7)) <= 5.5
    assert rig.state.get(0, "play") == 0


def test_what_is_avoided_on_the_way_is_not_played():
    rig = Rig(signals.drums(), min_duration=100)
    rig.send("finish", 20)
    rig.run(1)
    rig.send("avoid", 3, 4)
    rig.run(19.6)
    assert keeps_out(rig.jumps, 3, 4) and rig.state.get(0, "play") == 0


@pytest.mark.parametrize("message", [("play", 1), ("play", 0), ("mode", "loop"), ("seek", 2)])
def test_calling_it_off_gets_a_notice(message):
    rig = Rig(signals.drums())
    rig.send("finish", 3)
    rig.run(1)
    why = ", since it is paused" * (message == ("play", 0))
    with pytest.warns(WormwayWarning, match=f"finish of player 1 is called off{why}[.]"):
        rig.send(*message)
        rig.run(0.1)


@pytest.mark.filterwarnings("ignore:.*called off")
@pytest.mark.parametrize("wait", [1, 3.6])
@pytest.mark.parametrize("message", [("play", 1), ("mode", "loop"), ("seek", 2), ("load",)])
def test_the_player_can_be_taken_back(message, wait):
    rig = Rig(ended_drums())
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
