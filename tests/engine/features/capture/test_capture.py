"""Sampling the input, with a recording standing in for it."""

import functools
import gc
import weakref

import numpy as np
import pytest

import wormway
from tests.support import signals
from tests.support.measures import click, tones
from tests.support.rig import Listener, Rig
from tests.support.signals import RATE
from wormway.features.capture.memory import ReusedMemory
from wormway.sources.prepared import Placement, guide_of, prepare_source

PITCHES = (400, 600, 900, 1350, 500, 750, 1100, 1650)


def notes(pitches=PITCHES):
    """One in each half second, with a rest after it."""
    ends = np.minimum(np.arange(RATE * 2 // 5) / 200, 1)
    sounds = [tones((hertz,), 0.4).ravel() * ends * ends[::-1] for hertz in pitches]
    return np.pad(sounds, ((0, 0), (0, RATE // 10))).reshape(1, -1).astype(np.float32)


def share_near(audio, hertz):
    powers = np.abs(np.fft.rfft(audio[:, 0] * np.hanning(len(audio)))) ** 2
    is_near = np.abs(np.fft.rfftfreq(len(audio), 1 / RATE)[:, None] / hertz - 1).min(axis=1) < 0.03
    return powers[is_near].sum() / powers.sum()


def played(rig, player=0):
    return rig.state.recording(player).snapshot


def as_if_growing(rig, seconds):
    """Its output, with the same source handed over four times a second."""
    pieces = []
    for _ in range(4 * seconds):
        pieces.append(rig.run(0.25))
        old = rig.state.recording(0).source
        placement = Placement(old.tag, old.timeline, old.fixed, 0, old.polarity)
        recording = prepare_source(played(rig), RATE, (), placement)
        rig.settle(recording)
    return np.concatenate(pieces)


@functools.cache
def hum():
    return signals.tone(150, seconds=2)


@pytest.mark.parametrize("mode", signals.SELF_PLAYING)
def test_what_is_captured_is_played_in_place_of_the_source(mode):
    rig = Rig(hum(), heard=notes(), mode=mode, capture=1, shift_range=0)
    rig.run(1.5)
    out = rig.run(1.5)
    assert signals.level(out) > -40
    assert share_near(out, [150]) < 0.01 and share_near(out, PITCHES) > 0.5


@pytest.mark.parametrize(
    "settings",
    [*({"mode": mode} for mode in signals.SELF_PLAYING), {"mode": "grain", "rebuild_phase": 1}],
    ids=lambda settings: "-".join(map(str, settings.values())),
)
def test_a_growing_source_loses_no_place_and_makes_no_seam(settings):
    """Handed one source again and again as if it had grown, a walk goes on as it would have."""
    source = signals.drums()
    expected = Rig(source, **settings).run(3)
    assert np.allclose(as_if_growing(Rig(source, **settings), 3), expected, atol=1e-4)


@pytest.mark.parametrize("forget", [0, 100], ids=["its wear", "its used links"])
def test_a_montage_keeps_its_memory_as_the_source_grows(forget):
    grown, still = (Rig(signals.low_then_high(), min_duration=0.05, forget=forget) for _ in "ab")
    as_if_growing(grown, 5)
    still.run(5)
    stay = np.argmax(still.jumps.lands > 4)  # later, each take has the way back planned anew
    assert stay > 10 and np.array_equal(grown.jumps.lands[:stay], still.jumps.lands[:stay])


@pytest.mark.parametrize("mode", [mode for mode in signals.SELF_PLAYING if signals.is_steady(mode)])
@pytest.mark.parametrize("adds", [0, 1])
def test_a_window_rolls_on_under_a_steady_tone_without_a_gap_or_a_click(mode, adds):
    tone = tones((440,), 6).reshape(1, -1).astype(np.float32)
    settings = {"capture/window": 1.5, "capture/add": adds}
    rig = Rig(signals.tone(440, seconds=1), heard=tone, mode=mode, capture=1, **settings)
    out = rig.run(5.5)[RATE:]
    assert 1 + adds <= played(rig).duration <= 1.55 + adds
    assert np.ptp(signals.levels(out, seconds=0.05)) < (3 if mode == "grain" else 1)
    assert click(out, RATE, 3000) < -65


def test_the_window_holds_the_latest_of_the_input_sample_for_sample():
    heard = signals.band_noise(200, 5000, 4, channels=2).T.astype(np.float32)
    rig = Rig(hum(), heard=heard, capture=1, **{"capture/window": 1, "capture/channels": 2})
    rig.run(3)
    (audio,), first = played(rig).audio, int(rig.state.recording(0).source.dropped)
    assert np.array_equal(audio, heard[1, first : first + len(audio)])
    assert first / RATE > 1.5 and (first + len(audio)) / RATE > 2.6


def test_only_what_comes_between_start_and_stop_is_kept_and_each_note_is_a_unit():
    rig = Rig(hum(), heard=notes(), mode="space", playing="trigger")
    for switch in (0, 1, 0, 1, 0):  # the second and third notes, then the fifth and sixth
        rig.set("capture", switch)
        rig.run(1 if switch else 0.5)
    starts = played(rig).units["start"]
    assert played(rig).duration == pytest.approx(2, abs=0.06)
    for start, hertz in zip((0, 0.5, 1, 1.5), (600, 900, 500, 750), strict=True):
        rig.send("trigger", int(np.argmin(np.abs(starts - start))))
        assert signals.pitch(rig.run(0.6)) == pytest.approx(hertz, rel=0.02)


def test_the_last_seconds_are_captured_after_the_fact_with_their_beat():
    rig = Rig(hum(), heard=signals.drum_audio().astype(np.float32)[None])
    rig.run(11)
    assert played(rig) is hum()
    rig.send("capture/last", 8)
    assert played(rig).duration == pytest.approx(8) and played(rig).bpm == pytest.approx(120, abs=1)


def test_added_to_a_source_at_another_rate_and_cleared_again():
    source = signals.snapshot_of(tones((150,), 2, 22_050).reshape(-1, 1) * [1, 1], 22_050)
    rig = Rig(source, sample_rate=RATE, heard=notes(), mode="grain", **{"capture/add": 1})
    rig.run(1)
    rig.send("capture/last", 1)
    assert played(rig).channels == 2 and played(rig).duration == pytest.approx(3, abs=0.06)
    rig.send("seek", 2.1)
    rig.run(0.2)
    assert signals.pitch(rig.run(0.3)) == pytest.approx(400, rel=0.02)
    rig.send("capture/clear")
    rig.run(0.2)
    assert played(rig) is source and signals.pitch(rig.run(0.3)) == pytest.approx(150, rel=0.02)


def test_cleared_when_alone_the_player_is_silent_until_the_next_sound():
    rig = Rig(hum(), heard=notes(), mode="grain", capture=1)
    rig.run(1)
    rig.set("capture", 0)
    rig.send("capture/clear")
    rig.run(0.5)
    assert not rig.run(0.5).any() and rig.state.recording(0) is None
    rig.set("capture", 1)
    assert share_near(rig.run(1), PITCHES[4:6]) > 0.9


def test_changing_to_added_keeps_what_has_been_captured():
    rig = Rig(hum(), heard=notes(), capture=1)
    rig.run(1)
    rig.set("capture/add", 1)
    rig.run(1)
    assert 3.6 < played(rig).duration <= 4 and len(played(rig).files) == 2


def test_silence_leaves_the_source_playing():
    rig = Rig(hum(), heard=np.zeros((1, RATE), np.float32), capture=1)
    assert np.array_equal(rig.run(2), Rig(hum()).run(2))


def test_a_capture_is_saved_as_a_snapshot_and_can_be_taken_up_again(tmp_path):
    rig = Rig(hum(), heard=notes(), capture=1, **{"capture/add": 1})
    rig.run(1.6)
    rig.send("capture/save", str(tmp_path / "notes"))
    saved = wormway.load(tmp_path / "notes.wormway")
    assert np.array_equal(saved.audio, played(rig).audio) and len(saved.units) >= 4
    later = Rig(hum())
    later.send("2/capture/load", str(tmp_path / "notes.wormway"))
    assert played(later, 1).duration == pytest.approx(saved.duration - 2, abs=0.06)
    (tmp_path / "take.wav").write_text("an earlier recording")
    with pytest.raises(wormway.WormwayError, match="no snapshot"):
        rig.send("capture/save", str(tmp_path / "take.wav"))


def test_the_block_changes_no_sample_of_a_capture():
    heard = signals.snapshot_of(notes()[0])
    render = functools.partial(
        wormway.render, hum(), seconds=2, mode="grain", input=heard, capture=1
    )
    assert np.array_equal(render(block=37), render(block=1024))


@pytest.mark.parametrize(
    ("message", "inputs", "reason"),
    [
        (("capture", 1), 0, "--inputs"),
        (("capture/last", 1), 0, "--inputs"),
        (("target", "input"), 0, "--inputs"),
        (("map", "input/pitch", "pan"), 0, "--inputs"),
        (("capture/channels", 2), 1, "past the last, 1"),
        (("target", "input 2"), 1, "past the last, 1"),
        (("capture/last", 500), 1, "to 120"),
        (("capture/take", 0, 5), 1, "not 5"),
    ],
)
def test_what_the_input_cannot_give_is_refused(message, inputs, reason):
    rig = Rig(hum(), heard=notes() if inputs else None)
    with pytest.raises(wormway.WormwayError, match=reason):
        rig.send(*message)


def test_each_source_is_freed_as_soon_as_the_next_has_taken_over():
    rig, audios = Rig(hum(), heard=notes(), mode="oracle", capture=1), []
    Listener(rig.host, before_swap=lambda *_: audios.append(weakref.ref(played(rig).audio)))
    gc.disable()  # it comes seldom, and each source may be hundreds of megabytes
    try:
        rig.run(2.1)
        assert [audio() is not None for audio in audios[1:]] == [False] * 6  # after the hum
    finally:
        gc.enable()


def test_memory_is_used_again_only_when_no_view_of_it_is_left():
    memory = ReusedMemory(2)
    first = memory.empty(100, most=200)
    address, tail = first.ctypes.data, first[1, 50:]
    del first
    second = memory.empty(100, most=200)
    assert not np.shares_memory(second, tail)
    del tail
    assert memory.empty(200, most=200).ctypes.data == address
    assert memory.empty(5000, most=200).shape == (2, 5000)


@pytest.mark.parametrize("adds", [0, 1])
@pytest.mark.parametrize("rate", [44_100, 48_000])
def test_a_guide_that_is_carried_on_equals_one_made_afresh(rate, adds):
    settings = {"capture/window": 1, "capture/add": adds}
    rig = Rig(hum(), heard=notes(), sample_rate=rate, capture=1, **settings)
    for _ in range(10):
        rig.run(0.25)
        source = rig.state.recording(0).source
        afresh = guide_of(source.audio, source.polarity, source.decimation)
        np.testing.assert_allclose(source.guide, afresh, atol=1e-6)
    assert source.dropped


def test_spare_memory_is_used_in_turn():
    memory = ReusedMemory(1)
    held = [memory.empty(10, most=10) for _ in range(2)]
    addresses = {each.ctypes.data for each in held}
    del held
    assert {memory.empty(10, most=10).ctypes.data for _ in range(2)} == addresses


def test_a_source_that_someone_keeps_is_never_written_over():
    rig = Rig(hum(), heard=notes(), capture=1, **{"capture/window": 1})
    rig.run(1.5)
    kept = played(rig).audio[0]
    before = kept.copy()
    rig.run(2)
    assert np.array_equal(kept, before) and not np.array_equal(played(rig).audio[0], before)


def test_quitting_in_the_middle_of_a_take_is_no_trouble(recwarn):
    with wormway.play(hum(), device="null", input=signals.drums(), capture=1) as engine:
        while not engine._host.players.lanes[
            0
        ].is_busy:  # the first take waits for the analysis to start
            engine.wait(0.01)
    assert not [each for each in recwarn if "capture" in str(each.message)]
