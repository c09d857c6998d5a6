"""What starts on `next/bar` sounds on that bar's first sample, with its own downbeat there."""

import functools

import numpy as np
import pytest
import soundfile

import wormway
from tests.support import signals
from tests.support.rig import Rig
from tests.support.shared import shared
from tests.support.signals import BAR_PITCHES, BEAT, RATE
from wormway.spec.limits import QUANTUM

pytestmark = pytest.mark.filterwarnings("ignore:.*which ignores")

BAR = 4 * BEAT
SYNCED = [
    {"mode": "oracle", "sync": 1, "continuation": 1},
    {"mode": "infinite", "sync": 1, "characteristics": "meter"},
]
FREE = [
    {"mode": "loop"},
    {"mode": "montage", "min_duration": 100},
    {"mode": "walk", "min_duration": 100},
    {"mode": "oracle", "continuation": 1},
]
GRIDS = [{"mode": "euclid"}, {"mode": "meter"}]


def names(settings):
    return settings["mode"] + " synced" * ("sync" in settings)


@functools.cache
def with_a_pickup():
    """It begins a beat and a half before its first downbeat."""
    audio = signals.drum_audio(7)[round(2.5 * BEAT * RATE) :]
    return signals.snapshot_of(audio, bpm=120, beats_per_bar=4, downbeat=1.5 * BEAT)


def rig_of(snapshot=None, **settings):
    return Rig(snapshot or signals.drums(), **{"clock/bpm": 120, "gain": -6, **settings})


def heard(rig, *timed, until=2 * BAR + 2 * BAR):
    """The output from time 0, with these messages sent at their times."""
    pieces = []
    for seconds, *message in (*timed, (until,)):
        if (left := seconds - sum(map(len, pieces)) / RATE) > 0:
            pieces.append(rig.run(left))
        if message:
            rig.send(*message)
    return np.concatenate(pieces)[:, 0]


def beats_from(out, seconds, count=6):
    """For each beat: its place in the bar by its pitch, and its attack's lateness in samples."""
    places, lateness = [], []
    for beat in range(count):
        at = round((seconds + beat * BEAT) * RATE)
        places.append(int(np.abs(np.array(BAR_PITCHES) - lowest(out[at : at + 4410])).argmin()))
        near = np.abs(out[at - 1000 : at + 1000])
        lateness.append(int(np.argmax(near > near.max() / 2)) - 1000)
    return places, lateness


def lowest(hit):
    spectrum = np.abs(np.fft.rfft(hit, RATE))
    return np.argmax(spectrum > 0.9 * spectrum[:600].max())


def attack_level(out, seconds):
    """Of the first 5 ms, against the downbeat of the source at the rig's gain."""
    at, span = round(seconds * RATE), round(0.005 * RATE)
    return signals.level(out[at : at + span]) - signals.level(signals.drum_audio()[:span]) + 6


def assert_launched(out, seconds, leeway=48):
    places, lateness = beats_from(out, seconds)
    assert places == [0, 1, 2, 3, 0, 1]
    assert np.abs(lateness).max() < leeway
    assert attack_level(out, seconds) == pytest.approx(0, abs=1.5)


@pytest.mark.parametrize("settings", SYNCED + FREE, ids=names)
@pytest.mark.parametrize("source", [signals.drums, with_a_pickup])
def test_play(settings, source):
    out = heard(rig_of(source(), play=0, **settings), (3.1, "next/bar/play", 1))
    assert not out[: round(2 * BAR * RATE) - QUANTUM].any()
    assert_launched(out, 2 * BAR)


@pytest.mark.parametrize("settings", SYNCED + FREE, ids=names)
@pytest.mark.parametrize("stop", ["next/bar/play", "play"])
def test_a_player_that_is_stopped_comes_back_on_the_bar_each_time(settings, stop):
    messages = [(0.7, stop, 0), (3, "next/bar/play", 1), (7.3, stop, 0), (9, "next/bar/play", 1)]
    out = heard(rig_of(**settings), *messages, until=14)
    assert_launched(out, 2 * BAR)
    assert_launched(out, 5 * BAR)


@pytest.mark.parametrize("settings", SYNCED + FREE, ids=names)
@pytest.mark.parametrize("source", [signals.drums, with_a_pickup])
def test_a_seek_to_the_top(settings, source):
    rig = rig_of(source(), **settings)
    assert_launched(heard(rig, (1.2, "seek", 1.0), (3.1, "next/bar/seek", 0)), 2 * BAR)


@pytest.mark.parametrize("settings", FREE, ids=names)
def test_any_other_seek_keeps_its_place_and_lands_on_its_sample(settings):
    places, lateness = beats_from(heard(rig_of(**settings), (3.1, "next/bar/seek", 1.0)), 2 * BAR)
    assert places == [2, 3, 0, 1, 2, 3] and np.abs(lateness).max() < 48


@pytest.mark.parametrize("settings", SYNCED + FREE, ids=names)
def test_a_load_and_a_preset(settings, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with_a_pickup().save("pickup.wormway")
    lines = [f"{name} = {value!r}" for name, value in {**settings, "gain": -6}.items()]
    text = 'format = "wormway preset"\n[engine]\n"clock/bpm" = 120\n'
    text += '[player.1]\nsource = "pickup.wormway"\n'
    (tmp_path / "next.toml").write_text(text + "\n".join(lines))
    quiet = signals.snapshot_of(signals.drum_audio(bpm=100) / 1000)
    for message in (("next/bar/load", "pickup.wormway"), ("next/bar/preset/recall", "next")):
        assert_launched(heard(rig_of(quiet, **settings), (3.1, *message)), 2 * BAR)


@pytest.mark.parametrize("settings", SYNCED + FREE, ids=names)
@pytest.mark.parametrize("before", ["grain", "montage", "soundscape", "infinite"])
def test_a_mode(settings, before):
    if before == settings["mode"]:
        before = "loop"
    rig = rig_of(**{**settings, "mode": before})
    out = heard(rig, (1.2, "seek", 1.0), (3.1, "next/bar/mode", settings["mode"]))
    assert_launched(out, 2 * BAR, leeway=0.003 * RATE)  # the shortest seam, of either mode


@pytest.mark.parametrize("settings", SYNCED, ids=names)
@pytest.mark.parametrize("message", [("play", 1), ("sync", 1)])
def test_a_synced_player_joins_the_clocks_bar_whenever_it_starts(settings, message):
    rig = rig_of(with_a_pickup(), **{**settings, message[0]: 0})
    places, lateness = beats_from(heard(rig, (2.7, *message)), 3)
    assert places == [2, 3, 0, 1, 2, 3] and np.abs(lateness).max() < 48


@pytest.mark.parametrize("settings", GRIDS, ids=names)
@pytest.mark.parametrize("way", ["play", "mode", "a time"])
def test_the_first_step_sounds(settings, way, tmp_path):
    line = {"play": "3 /wormway/next/bar/play 1", "a time": "4 /wormway/play 1"}.get(way)
    (score := tmp_path / "score").write_text(line or f"3 /wormway/next/bar/mode {settings['mode']}")
    first = {**settings, "play": 0} if line else {"mode": "space", "playing": "trigger"}
    out = wormway.render(signals.drums(), score=score, seconds=4.2, gain=-6, **first)[:, 0]
    assert not out[: 4 * RATE - QUANTUM].any()
    assert -1.5 < attack_level(out, 4) < 4  # three layers may strike at once


def test_a_cycle_of_steps_begins_at_its_launch():
    layers = {"layer1/hits": 1, "layer2/hits": 0, "layer3/hits": 0}
    rig = rig_of(mode="euclid", play=0, steps=5, **layers)
    heard(rig, (1, "next/bar/play", 1), (2.5, "outliers", 0), until=5)
    assert rig.changes == pytest.approx([2, 3.25, 4.5], abs=1e-4)


def test_a_setting_bears_on_the_first_step_of_its_bar():
    rig = rig_of(mode="euclid", **{f"layer{n}/hits": 0 for n in (1, 2, 3)})
    heard(rig, (1, "next/bar/layer1/hits", 2), (3.5, "next/bar/layer1/hits", 0))
    assert rig.changes == pytest.approx([2, 3], abs=1e-4)


def test_a_free_clock_moves_to_the_bar_that_a_source_is_playing():
    rig = Rig(with_a_pickup(), min_duration=100, **{"2/mode": "meter", "2/division": 4})
    heard(rig, (1, "next/bar/2/play", 1), until=4)
    assert rig.changes == pytest.approx([2.75, 3.25, 3.75], abs=0.002)


def test_a_new_meter_counts_its_bars_from_the_one_that_it_waited_for():
    rig = rig_of(mode="meter", play=0)
    heard(rig, (1, "next/bar/clock/meter", "3/4"), (2.2, "next/bar/play", 1), until=3.6)
    assert rig.changes == pytest.approx([3.5], abs=1e-4)


@pytest.mark.parametrize("settings", [FREE[0], SYNCED[0]], ids=names)
@pytest.mark.parametrize(
    ("name", "off", "on"), [("gain", -120, -6), ("send1", 0, 1), ("master/gain", -120, 0)]
)
def test_a_mute_that_opens_on_an_attack_keeps_it(settings, name, off, on, tmp_path):
    (score := tmp_path / "score").write_text(f"4 /wormway/{name} {on}")
    settings = {**settings, "gain": -6, name: off}
    out = wormway.render(signals.drums(), score=score, seconds=4.2, **settings)[:, 0]
    assert not out[: 4 * RATE - QUANTUM].any()
    assert attack_level(out, 4) == pytest.approx(0, abs=0.5)


def test_a_launch_in_a_score_does_what_next_bar_does(tmp_path):
    def rendered(text, block=None):
        (score := tmp_path / "score").write_text(text)
        return wormway.render(with_a_pickup(), score=score, seconds=5, play=0, block=block)

    waiting = rendered("3 /wormway/next/bar/play 1")
    assert np.array_equal(waiting, rendered("4 /wormway/launch bar\n4 /wormway/play 1", 97))
    assert not np.array_equal(waiting, rendered("4 /wormway/play 1"))


@pytest.mark.parametrize("settings", SYNCED[:1] + FREE, ids=names)
def test_on_a_real_loop(settings):
    path = shared("audio/garzul.flac")
    source = soundfile.read(path)[0][:, 0] / 2
    out = heard(rig_of(wormway.analyze(path), play=0, **settings), (3.1, "next/bar/play", 1))
    for beat in range(8):
        at, span = round(beat * BEAT * RATE), RATE // 50
        ours = out[4 * RATE + at :][:span]
        assert signals.level(ours) == pytest.approx(signals.level(source[at:][:span]), abs=1)
