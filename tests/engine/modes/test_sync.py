"""`sync` in `loop` and `montage`: a source's bars on the clock's, at its own pitch."""

import functools

import numpy as np
import pytest
from scipy import signal

import wormway
from tests.support import signals
from tests.support.measures import tones
from tests.support.rig import Listener, Rig
from tests.support.shared import shared
from tests.support.signals import BAR_PITCHES, RATE
from wormway.modes.common.events import BEAT
from wormway.timing.clock import beat_at_time

both_modes = pytest.mark.parametrize("mode", ["loop", "montage"])


@functools.cache
def drums(bpm, bars=8):
    return signals.snapshot_of(signals.drum_audio(bars, bpm), bpm=bpm, downbeat=0, beats_per_bar=4)


def hits(out, since=0.0):
    """The time of each, and its place in its own bar; which only a whole one at its pitch shows."""
    starts = signals.hits_in(out)
    starts = starts[(starts >= since * RATE) & (starts < len(out) - 1000)]
    shapes = [signals.hit(hertz)[:600] for hertz in BAR_PITCHES]
    heard = [out[max(at - 40, 0) : at + 1000, 0] for at in starts]
    likeness = np.array(
        [[signal.correlate(x, y, "valid").max() / (0.6 * y @ y) for y in shapes] for x in heard]
    )
    assert likeness.max(axis=1).min() > 0.9
    return starts / RATE, likeness.argmax(axis=1)


def with_beats(audio, times, places, folder):
    (path := folder / "a.beats").write_text(
        "".join(f"{t} {n + 1}\n" for t, n in zip(times, places, strict=True))
    )
    return signals.snapshot_of(audio, beats=path)


def assert_in_time(out, bpm, began=0.0, since=0.0):
    """One hit on each beat, in its place in the bar."""
    times, places = hits(out, since)
    numbers = np.rint(beats := (times - began) * bpm / 60).astype(int)
    assert np.abs(beats - numbers).max() * 60 / bpm < 0.004
    assert (np.diff(numbers) == 1).all() and (places == numbers % 4).all()
    assert len(numbers) >= (len(out) / RATE - since) * bpm / 60 - 2


@both_modes
@pytest.mark.parametrize("bpm", [70, 104, 120, 141, 200])
def test_stretched_drums_keep_single_sharp_attacks_on_the_beat(mode, bpm):
    rig = Rig(drums(120), mode=mode, sync=1, quantize=0, speed=3, **{"clock/bpm": bpm})
    assert_in_time(rig.run(45), bpm)
    assert len(rig.jumps.times)


@both_modes
def test_a_tone_keeps_its_pitch_and_level(mode):
    source = signals.snapshot_of(tones((220,), 16), bpm=120, downbeat=0)
    out = wormway.render(source, mode=mode, sync=1, seconds=30, **{"clock/bpm": 85})
    assert signals.pitch(out) == pytest.approx(220, abs=0.2)
    assert np.ptp(signals.levels(out, seconds=0.05)[1:]) < 1


def test_a_loop_at_the_clocks_tempo_is_left_as_it_is():
    plain, synced = (wormway.render(drums(120), mode="loop", sync=n, seconds=40) for n in (0, 1))
    assert np.abs(plain - synced).max() < 1e-3


@both_modes
def test_it_comes_in_on_the_clocks_bar_whenever_it_is_started_sent_or_loaded(mode):
    rig = Rig(drums(100), mode=mode, **{"clock/bpm": 132})
    changes = [
        lambda: rig.set("sync", 1),
        lambda: rig.send("seek", 7.77),
        lambda: rig.load(drums(150)),
        lambda: (rig.set("play", 0), rig.run(0.77), rig.set("play", 1)),
        lambda: rig.set("mode", "montage" if mode == "loop" else "loop"),
        lambda: rig.set("hold", 1),
    ]
    for change in changes:
        rig.run(0.61)
        change()
        rig.run(0.15)
        began = -rig.state.core.delivered / RATE
        assert_in_time(rig.run(5)[: 5 * RATE], 132, began, since=0.1)


@both_modes
def test_it_follows_a_leap_of_the_clock(mode):
    rig = Rig(drums(100), mode=mode, sync=1, **{"clock/bpm": 132})
    rig.run(3.3)
    rig.send("clock/beat", 41.5, 90)
    began = (rig.state.core.now - rig.state.core.delivered) / RATE - 41.5 * 60 / 90
    out = rig.run(8)[RATE // 5 :]
    assert_in_time(out, 90, began - 0.2, since=0.1)


def test_an_odd_bar_is_made_up_so_that_the_next_is_on_the_clocks(tmp_path):
    places = [*range(4)] * 3 + [0, 1, 2] + [*range(4)] * 5
    audio = 0.01 * signals.band_noise(100, 8000, len(places) / 2)[:, 0]
    for beat, place in enumerate(places):
        audio[beat * RATE // 2 :][: RATE // 5] += 0.6 * signals.hit(BAR_PITCHES[place])
    source = with_beats(audio, np.arange(len(places)) / 2, places, tmp_path)
    times, heard = hits(Rig(source, sync=1, min_duration=60, **{"clock/bpm": 132}).run(13))
    beats = np.rint(times * 132 / 60)
    assert (np.diff(beats) == 1).all() and (beats[heard == 0] % 4 == 0).all()


def test_a_loop_of_three_beats_turns_against_the_bar():
    source = signals.snapshot_of(
        signals.drum_audio(1)[: 3 * RATE // 2], bpm=120, downbeat=0, beats_per_bar=4
    )
    places = hits(Rig(source, mode="loop", sync=1, **{"clock/bpm": 100}).run(9))[1]
    assert places.tolist() == [0, 1, 2] * 5


def test_on_auto_it_follows_the_very_beats_of_the_first_player(tmp_path):
    """They slow down, so the right tempo alone would not do."""
    times = 0.3 + np.cumsum(np.append(0, np.linspace(0.5, 0.56, 63)))
    audio = 0.01 * signals.band_noise(100, 8000, times[-1] + 0.5)[:, 0]
    leader = with_beats(audio, times, np.arange(64) % 4, tmp_path)
    rig = Rig(leader, min_duration=600, **{"2/sync": 1})
    rig.load(drums(150), 1)
    heard, places = hits(rig.run(25)[RATE:])
    beats = np.abs(heard[:, None] + 1 - times).argmin(axis=1)
    assert np.abs(heard + 1 - times[beats]).max() < 0.005 and (places == beats % 4).all()
    assert len(beats) > 44


def test_two_real_songs_play_bar_against_bar_for_an_hour():
    songs = [wormway.analyze(shared(f"audio/{name}")) for name in ("song.ogg", "garzul.flac")]
    settings = {"sync": 1, "2/sync": 1, "2/mode": "loop", "clock/bpm": 110}
    rig, lags = Rig(songs[0], sample_rate=8000, channels=1, **settings), {0: [], 1: []}

    def hear(events):
        for player, time, place in events[events["kind"] == BEAT][
            ["player", "time", "first"]
        ].tolist():
            lags[player].append((beat_at_time(rig.state.core.clock, time) - place + 3) % 4 - 2)

    rig.load(songs[1], 1)
    Listener(rig.host, hear=hear)
    for turn in range(6):
        rig.run(300)
        rig.set("clock/bpm", (95, 140)[turn % 2], 20)
        rig.run(300)
        rig.load(songs[(turn + 1) % 2])
    for own in lags.values():
        assert len(own) > 6500 and np.abs(own).max() < 0.02
    assert len(rig.jumps.times) > 500


@both_modes
def test_stop_rests_it_and_a_reset_takes_it_from_the_top(mode):
    rig = Rig(drums(100), mode=mode, sync=1, **{"clock/bpm": 132})
    rig.run(3)
    rig.send("clock/stop")
    assert not rig.run(1)[RATE // 4 :].any()
    rig.send("clock/reset")
    rig.send("clock/start")
    began = (rig.state.core.now - rig.state.core.delivered) / RATE
    assert_in_time(out := rig.run(3), 132, began)
    assert hits(out)[0][0] < 0.01 and rig.state.core.slots[0].position == pytest.approx(
        3.96, abs=0.02
    )


def test_a_finish_stays_in_time():
    rig = Rig(drums(100, 16), sync=1, **{"clock/bpm": 132})
    out = [rig.run(3)]
    rig.send("finish", 10)
    out = np.concatenate([*out, rig.run(12)])
    assert_in_time(out[: 11 * RATE], 132)
    assert np.flatnonzero(out[:, 0])[-1] / RATE == pytest.approx(13, abs=1)


def test_a_source_with_no_beat_plays_as_it_is_and_that_is_told():
    with pytest.warns(wormway.WormwayWarning, match="player 1 has no beat, so sync"):
        synced = wormway.render(signals.noise(), sync=1, seconds=3, **{"clock/bpm": 77})
    assert np.array_equal(synced, wormway.render(signals.noise(), seconds=3))


@pytest.mark.parametrize("span", [(0, 1), (0.2, 0.6), (0.13, 0.97)])
def test_a_loop_that_it_chooses_is_whole_bars(span):
    source = signals.snapshot_of(
        signals.drum_audio(8)[: 31 * RATE // 2 - 999], bpm=120, downbeat=0, beats_per_bar=4
    )
    rig = Rig(
        source, mode="loop", sync=1, start=span[0], end=span[1], threshold=0, **{"clock/bpm": 200}
    )
    assert_in_time(rig.run(25), 200, since=0.1)
