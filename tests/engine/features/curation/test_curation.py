"""Avoided stretches and banned jumps."""

import functools
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import wormway
from tests.support import processes, signals
from tests.support.rig import Rig
from tests.support.signals import BEAT, RATE
from wormway import modekit as kit
from wormway.control.callers import Request, StrictCaller
from wormway.features.scores.log import logging
from wormway.modes.common.curation import BAN_REACH_SECONDS
from wormway.modes.common.events import ACTIVATION
from wormway.modes.common.nearest import least_costs_of
from wormway.modes.common.units.bounds import unit_bounds
from wormway.modes.registry import MODES
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.settings import Settings

MARKER = 9000  # Hz; all else is under 1500, so the two stay apart when transposed
STRETCHES = (0, 0.3, 2.1, 3.3, 5.8, 6)
UNHEARD_DB = -90
NOTES = [{"mode": "oracle", "sync": 1}, {"mode": "soundscape", "bell": 1, "x": 0}]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def with_marker(audio, stretches=STRETCHES):
    """It fills each stretch to the very edges."""
    audio = np.array(audio).reshape(-1)
    for start, end in np.reshape(stretches, (-1, 2)):
        at = np.arange(round(start * RATE), round(end * RATE))
        audio[at] += 0.3 * np.sin(2 * np.pi * MARKER * at / RATE)
    return audio


@functools.cache
def marked():
    low = signal.butter(12, 1200, fs=RATE, output="sos")
    audio = signal.sosfilt(low, signals.band_noise(100, 1000, 6), axis=0)
    return signals.snapshot_of(with_marker(audio))


def marker_level(out):
    """In the loudest 20 ms, past the very start. A click would show too."""
    high = signal.sosfilt(signal.butter(16, 4000, "high", fs=RATE, output="sos"), out[:, 0])
    return signals.levels(high, seconds=0.02)[2:].max()


def is_avoided(places):
    return np.searchsorted(STRETCHES, places, "right") % 2 == 1


def provoke(rig, mode):
    """Send it at the stretches in every way."""
    pieces = [rig.run(3)]
    for place, transpose, speed in ((2.0, 0, 1), (2.5, 5, 0.5), (3.31, -7, 3), (5.7, 0, 1)):
        rig.set("transpose", transpose)
        rig.set("speed", speed)
        rig.send("seek", place)
        pieces.append(rig.run(0.7))
    if "units" in MODES[mode].needs:
        starts = marked().unit_analysis.segments.starts
        rig.send("trigger", int(np.searchsorted(starts, 2.5 * RATE)) - 1)
    return np.concatenate([*pieces, rig.run(0.5)])


@pytest.mark.parametrize(
    "settings",
    [
        *({"mode": mode} for mode in signals.SELF_PLAYING),
        *NOTES,
        {"mode": "grain", "rebuild_phase": 1},
    ],
    ids=str,
)
def test_an_avoided_stretch_never_sounds_and_leaves_no_gap(settings):
    mode = settings["mode"]
    assert marker_level(provoke(Rig(marked(), **settings), mode)) > -40
    rig = Rig(marked(), avoid=STRETCHES, **settings)
    out = provoke(rig, mode)
    assert marker_level(out) < -70
    if signals.is_steady(mode) and len(settings) == 1:
        assert signals.levels(out, seconds=0.05)[1:].min() > signals.level(out) - 7
    places = np.append(rig.units["second"], rig.events(ACTIVATION)["first"])
    assert len(places) and not is_avoided(places).any()


@pytest.mark.parametrize("mode", ["montage", "grain", "space"])
def test_a_finish_from_within_a_patch_sounds_nothing_avoided(mode):
    rig = Rig(marked(), mode=mode, avoid=STRETCHES[:4], seek=2.0, min_duration=100)
    before = rig.run(0.5)
    rig.send("finish", 5)
    assert marker_level(np.concatenate([before, rig.run(1)])) < -70
    assert marker_level(rig.run(4)) > -40  # the last stretch, which marks the ending here
    assert rig.state.get(0, "play") == 0


def test_a_mode_of_ones_own_has_no_way_to_it():
    """Its voices can read nothing but the synth's source."""
    heard = Rig(marked(), avoid=STRETCHES).state.built[0].patched
    materials = kit.Materials(marked(), heard.source, {}, {"avoid": STRETCHES}, None, heard.patches)
    graph, units = kit.graph_of(materials), kit.units_of(materials)
    assert marker_level(heard.source.audio.T) < UNHEARD_DB
    assert not is_avoided(graph.targets[graph.targets >= 0] * graph.hop / RATE).any()
    assert not is_avoided(units.starts[units.playable] / RATE).any() and graph.counts.any()


def test_a_patch_keeps_the_pulse_and_the_bar():
    source = signals.snapshot_of(with_marker(signals.drum_audio(), (4.4, 5.7)))
    out = wormway.render(source, seconds=8, min_duration=100, avoid="4.4 5.7")
    hits = signals.hits_in(out)
    assert np.allclose(hits / RATE, np.arange(16) * BEAT, atol=0.002)
    for beat in range(8, 12):
        hit = signals.hit(signals.BAR_PITCHES[beat % 4])
        assert np.corrcoef(hit, out[hits[beat] :][: len(hit), 0])[0, 1] > 0.9


def test_a_patch_in_a_tone_keeps_its_phase_and_level():
    out = wormway.render(signals.tone(233), seconds=2, min_duration=100, avoid=(0.7, 1.23))
    assert np.ptp(np.abs(signal.hilbert(out[:, 0]))[10000:-10000]) < 0.01


def test_little_need_be_left():
    rig = Rig(marked(), avoid=(0, 4, 4.6, 100))
    out = rig.run(4)
    assert marker_level(out) < UNHEARD_DB and signals.levels(out, seconds=0.05)[1:].min() > -27


@pytest.mark.parametrize("mode", signals.SELF_PLAYING)
def test_a_change_elsewhere_is_not_heard(mode):
    """The two synths play the same voices, so their crossfade changes nothing."""
    away = {"end": 0.8} if "units" in MODES[mode].needs else {}  # from the stretch that changes
    plain, changed = (Rig(marked(), mode=mode, avoid=STRETCHES, **away) for _ in range(2))
    plain.run(0.52), changed.run(0.52)
    changed.set("avoid", (*STRETCHES[:4], 5.75, 6))
    expected, out = plain.run(0.02), changed.run(0.02)
    assert signals.level(out - expected) < signals.level(expected) - 12
    assert marker_level(np.concatenate([out, changed.run(0.3)])) < -70


@pytest.mark.parametrize("settings", [{"mode": "loop"}, {"mode": "oracle", "bell": 1}], ids=str)
def test_avoiding_what_is_sounding_fades_it_at_once(settings):
    rig = Rig(marked(), seek=2.4, **settings)
    before = rig.run(0.15)
    rig.set("avoid", STRETCHES)
    after = rig.run(0.5)
    assert marker_level(before) > -40 and marker_level(after[RATE // 10 :]) < -70
    if settings["mode"] == "loop":
        assert rig.state.core.slots[0].position == pytest.approx(3.05, abs=0.02)
        assert signals.levels(after, seconds=0.05).min() > -26


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ("0 6", "leaves nothing"),
        ("0 3 2.9 99", "leaves nothing"),
        ("7 8", "past the source's end"),
        ("2 1", "must end after"),
        ("1 2 3", "START END"),
        ("1 nan", "must be a number"),
        ("lost.txt", "missing"),
    ],
)
def test_a_bad_list_is_refused(given, reason):
    with pytest.raises(WormwayError, match=reason):
        wormway.render(marked(), seconds=0.1, avoid=given)


def test_a_refused_list_changes_nothing():
    rig = Rig(marked(), avoid=STRETCHES)
    with pytest.raises(WormwayError, match="leaves nothing"):
        rig.set("avoid", "0 6")
    assert rig.state.get(0, "avoid") == STRETCHES


def test_a_label_file_gives_its_stretches():
    labels = "2,100000\t3,300000\tcar, near\r\n\\\t100.0\t900.0\r\n4.0\t4.0\tpoint\r\n5\t5.5\t\r\n"
    Path("my labels.txt").write_text(labels, encoding="utf-8-sig")
    assert Rig(marked(), avoid="my labels.txt").state.get(0, "avoid") == (2.1, 3.3, 5, 5.5)


def test_the_lists_belong_to_one_recording():
    processes.write("a.wav", marked().audio.T)
    processes.write("b.wav", signals.band_noise(100, 900, 1))
    rig = Rig(signals.tone(440), load="a.wav")
    rig.send("load", "a.wav")
    rig.set("avoid", STRETCHES)
    rig.set("banned", "4 1")

    def lists():
        return [rig.state.get(0, name) for name in ("avoid", "banned")]

    rig.send("preset/save", "kept")
    rig.send("load", "a.wav")
    with pytest.raises(WormwayError):
        rig.send("load", "lost.wav")
    assert lists() == [STRETCHES, (4, 1)]
    rig.send("load", "b.wav")
    assert lists() == ["none", "none"]
    rig.send("preset/recall", "kept")
    assert lists() == [STRETCHES, (4, 1)] and marker_level(rig.run(4)) < -70
    assert marker_level(wormway.render(preset="kept", seconds=3)) < -70
    other = functools.partial(wormway.render, "b.wav", seconds=0.3)
    assert np.array_equal(other(preset="kept"), other())


def test_the_state_file_and_a_dump_have_the_lists():
    processes.write("a.wav", marked().audio.T)
    lists = {"avoid": [2.125, 3.25], "banned": [4, 1]}
    command = "a.wav", "--device", "null", "--no-web", "--state", "state.toml"
    with processes.playing(*command) as (process, client, _):
        for name, pairs in lists.items():
            client.send(name, *pairs)
            assert client.get(name) == pairs
        client.send("quit")
        assert process.wait(processes.PATIENCE) == 0
    with processes.playing(*command) as (_, client, _):
        client.send("dump")
        client.expect("load")  # which would clear them, if it came later
        assert {name: client.expect(name) for name in lists} == lists


def test_they_hold_for_the_source_that_a_capture_is_added_to():
    heard = signals.band_noise(100, 400, 2).T.astype(np.float32)
    rig = Rig(marked(), heard=heard, avoid=STRETCHES, mode="loop", capture=1, **{"capture/add": 1})
    out = rig.run(3.5)
    assert rig.state.recording(0).snapshot.duration > 8 and marker_level(out) < -70


class Asker(StrictCaller):
    def reply(self, *message):
        self.told = message


def jumps_of(rig):
    built = rig.state.built[0]
    if not built.plan.plays_notes:
        return np.column_stack([rig.jumps.leaves, rig.jumps.lands])
    bounds, units = unit_bounds(built.recording.snapshot, built.recording.source), rig.units["unit"]
    jumps = np.column_stack([bounds.ends[units[:-1]], bounds.starts[units[1:]]]) / RATE
    return jumps[jumps[:, 0] != jumps[:, 1]]


@pytest.mark.parametrize(
    "settings",
    [*({"mode": mode} for mode in signals.SELF_PLAYING if mode != "mosaic"), *NOTES],
    ids=str,
)
def test_a_banned_jump_is_not_made_again(settings):
    def rig_with(**more):
        return Rig(signals.drums(), **settings, **more, end=0.5)

    def count(rig, jump):
        return (np.abs(jumps_of(rig) - jump).max(axis=1) < BAN_REACH_SECONDS - 0.03).sum()

    rig, asker = rig_with(), Asker()
    rig.run(seconds := 29.1 if settings["mode"] == "montage" else 9.1)
    rig.host.dispatcher.obey(Request("ban", [], asker))
    jump = rig.state.get(0, "banned")
    assert asker.told == ("done", "ban", 1, *jump)
    assert np.abs(jumps_of(rig)[-2:] - jump).max(axis=1).min() < 1e-3
    again = rig_with(banned=jump)  # by the same random numbers, it would make that jump
    again.run(seconds + 6)
    assert count(again, jump) == 0 and len(jumps_of(again)) >= 2


@pytest.mark.parametrize("mode", ["montage", "mosaic"])
def test_there_must_be_a_jump_to_ban(mode):
    rig = Rig(marked(), mode=mode)
    rig.run(0.2)
    with pytest.raises(WormwayError, match="no jump"):
        rig.send("ban")


def test_a_log_has_the_lists_and_replays_to_the_same_samples():
    processes.write("a.wav", marked().audio.T)
    rig, pieces = Rig(marked(), min_duration=0.2), []
    with logging(Path("log"), rig.host, (), Settings()):
        steps = [("min_duration", 0.2), ("avoid", 2, 3), ("ban",), ("preset/save", "p"), ("ban",)]
        for message in [*steps, ("banned", "none"), ("load", "a.wav"), ("ban",)]:
            rig.send(*message)
            pieces.append(rig.run(0.8))
    assert "/wormway/ban\n" not in Path("log").read_text()
    replayed = wormway.render(marked(), score="log", seconds=6.4, min_duration=0.2)
    assert np.array_equal(replayed, np.concatenate(pieces))


@pytest.mark.parametrize("count", [0, 1, 2, 7, 8, 100])
def test_each_node_of_a_tree_has_the_least_cost_of_its_range(count):
    costs = np.random.default_rng(count).random(count, np.float32)
    least, ranges = least_costs_of(costs), [(0, count)]
    for low, high in ranges:
        if low < high:
            middle = (low + high) // 2
            assert least[middle] == costs[low:high].min()
            ranges += [(low, middle), (middle + 1, high)]
