"""Mute and solo, waits of several bars, glides in beats, and tapping or resetting the clock."""

import numpy as np
import pytest

from tests.support import signals
from tests.support.measures import click
from tests.support.rig import Listener, Rig
from tests.support.signals import RATE
from wormway.control.callers import Request, StrictCaller
from wormway.timing.clock import beat_at_time
from wormway_analysis.base.errors import WormwayError


def when_obeyed(rig, name):
    """A list that fills with the seconds."""
    times = []
    Listener(
        rig.host, obeyed=lambda c: times.extend(c.obeyed_at / RATE for n, _ in c.lines if n == name)
    )
    return times


def at(rig, seconds, name, *arguments):
    request = Request(name, arguments, StrictCaller(), round(seconds * RATE))
    rig.host.scheduler.at_sample(request.at, lambda _: rig.host.dispatcher.post(request))


@pytest.mark.parametrize("silencer", ["mute", "2/solo"])
@pytest.mark.parametrize("mode", ["montage", "euclid"])
def test_a_silenced_player_keeps_its_place(silencer, mode):
    rigs = [Rig(signals.drums(), mode=mode, **{"2/play": 1, "2/gain": -120}) for _ in range(2)]
    whole, rig = rigs[0].run(6), rigs[1]
    for seconds, value in [(1.1, 1), (3.3, 0)]:
        at(rig, seconds, silencer, value)
    out = rig.run(6)
    assert not out[round(1.3 * RATE) : round(3.29 * RATE)].any()
    assert np.array_equal(out[round(3.6 * RATE) :], whole[round(3.6 * RATE) :])


def test_mute_makes_no_click_and_the_solo_of_an_empty_player_does_nothing():
    rig, out = Rig(signals.tone(220), **{"5/solo": 1}), []
    for value in (0, 1, 0):
        rig.set("mute", value)
        out.append(rig.run(0.5))
    assert signals.level(out[0]) > -10 and click(np.concatenate(out), RATE, 3000) < -70


@pytest.mark.parametrize("bpm", [120, "auto"])
@pytest.mark.parametrize(
    ("wait", "seconds"), [("4bars", 8), ("2bars", 8), ("3bars", 6), ("2beats", 5), ("1bar", 6)]
)
def test_a_message_waits_for_a_multiple_of_so_many(bpm, wait, seconds):
    source = signals.snapshot_of(signals.drum_audio(8), bpm=120, downbeat=0, beats_per_bar=4)
    rig = Rig(source, **{"clock/bpm": bpm})
    times = when_obeyed(rig, "gain")
    rig.run(4.3)
    rig.send(f"next/{wait}/gain", -6)
    rig.run(5)
    assert times == pytest.approx([seconds], abs=0.001)


@pytest.mark.parametrize("wait", ["0bars", "65bars", "1.5bars", "4", "٤bars"])
def test_a_wrong_wait_is_refused(wait):
    with pytest.raises(WormwayError, match="wait"):
        Rig(signals.drums()).send(f"next/{wait}/gain", 0)


@pytest.mark.parametrize(
    ("time", "beats"), [(["4beats"], 4), (["2bars"], 6), ([" 1.5 Beats"], 1.5), ([1, "bar"], 3)]
)
def test_a_glide_in_beats_or_bars(time, beats):
    rig = Rig(signals.tone(440), **{"clock/bpm": 90, "clock/meter": "3/4"})
    rig.send("gain", -20, *time)
    rig.run(beats * 60 / 90 / 2)
    assert rig.state.core.slots[0].gain.value == pytest.approx(-10, abs=0.1)


@pytest.mark.parametrize(
    ("time", "cause"), [("-1bars", "the bars of a glide"), ("1,5beats", "decimal point")]
)
def test_a_wrong_glide_is_refused(time, cause):
    with pytest.raises(WormwayError, match=cause):
        Rig(signals.tone(440)).send("gain", -20, time)


def test_taps_set_the_tempo_and_the_beat_and_a_pause_begins_anew():
    rig = Rig(signals.tone(440))
    for seconds in [0.5, 0.9, *(5.13 + 0.6 * np.arange(5) + [0.01, -0.01, 0, -0.01, 0.01])]:
        at(rig, seconds, "clock/tap")
    rig.run(2)
    assert rig.state.get(None, "clock/bpm") == 150
    rig.run(8)
    beat = beat_at_time(rig.state.core.clock, (5.13 + 0.6 * 8) * RATE)
    assert rig.state.get(None, "clock/bpm") == 100 and beat == pytest.approx(round(beat), abs=0.002)


@pytest.mark.parametrize(
    "settings", [{"mode": "euclid", "layer1/hits": 2}, {"mode": "oracle", "sync": 1}]
)
def test_a_reset_begins_the_bar_at_its_sample(settings):
    rig = Rig(signals.drums(), **settings, **{"clock/bpm": 120, "layer2/hits": 0, "layer3/hits": 0})
    at(rig, 1.37, "clock/reset")
    rig.run(3)
    step = 1 if settings["mode"] == "euclid" else 0.5
    assert rig.changes[rig.changes > 1.3][:2] == pytest.approx([1.37, 1.37 + step], abs=1e-4)


def test_stop_rests_only_the_players_that_follow_the_clock():
    rig = Rig(signals.drums(), mode="euclid", **{"2/play": 1})
    rig.send("clock/stop")
    rig.run(2)
    assert [slot.is_paused for slot in rig.state.core.slots[:2]] == [True, False]
