"""`keys`: notes in tune, from their real attack, for as long as they are held."""

import functools

import numpy as np
import pytest
from scipy import signal

import wormway
from tests.support import midi, processes, signals
from tests.support.measures import click, tones
from tests.support.rig import Rig
from tests.support.shared import shared
from tests.support.signals import RATE, level, levels
from wormway.modes.common.events import UNIT
from wormway_analysis.base.errors import WormwayError


def hertz(key):
    return 440 * 2 ** ((key - 69) / 12)


def sung(key, seconds=0.8, partials=(1, 0.5, 0.25), glide=0.0, decay=0.0):
    """`glide` is in semitones over its length, and `decay` in dB."""
    time = np.arange(round(seconds * RATE)) / RATE
    phase = 2 * np.pi * np.cumsum(hertz(key + glide * time / seconds)) / RATE
    wave = sum(gain * np.sin((n + 1) * phase) for n, gain in enumerate(partials))
    edges = np.minimum(time / 0.003, 1) * np.minimum(time[::-1] / 0.03, 1)
    return np.append(0.2 * wave * edges * 10 ** (-decay * time / seconds / 20), np.zeros(RATE // 5))


@functools.cache
def voice():
    return signals.snapshot_of(sung(57.3, glide=0.8, decay=9))


def partial_of(audio, key, rate=RATE):
    """Its cents from the key and its level, in each quarter of a second."""
    time = np.arange(len(audio)) / rate
    turned = audio[:, 0] * np.exp(-2j * np.pi * hertz(key) * time)
    low = signal.sosfiltfilt(signal.butter(4, 12, fs=rate, output="sos"), turned)[rate // 4 :]
    low = low[: -rate // 4]
    turns = np.diff(np.unwrap(np.angle(low))[:: rate // 4]) * 4 / (2 * np.pi)
    return 1200 * np.log2(1 + turns / hertz(key)), levels(np.abs(low), rate)


def held(source, *notes, seconds=3, **settings):
    rig = Rig(source, mode="keys", **settings)
    for note in notes:
        rig.send("note", *np.atleast_1d(note).tolist(), *[127] * np.isscalar(note))
    return rig, rig.run(seconds)


def test_it_is_silent_until_a_note_and_after_it():
    rig = Rig(voice(), mode="keys", release=0.3)
    assert not rig.run(1).any()
    rig.send("note", 60, 100)
    rig.run(2)
    rig.send("note", 60, 0)
    out = rig.run(1)
    assert level(out[: RATE // 10]) > -30 and not out[round(0.31 * RATE) :].any()


@pytest.mark.parametrize("key", [33, 45, 57, 64.5, 81, 100])
@pytest.mark.parametrize("rate", [RATE, 48_000])
def test_a_note_is_in_tune_and_level_though_its_source_glides_and_decays(key, rate):
    cents, decibels = partial_of(
        held(voice(), key, seconds=6, sample_rate=rate)[1][rate:], key, rate
    )
    assert np.abs(cents).max() < 5 and np.ptp(decibels) < 1


def test_a_note_too_high_for_the_source_comes_down_by_octaves():
    assert signals.pitch(held(voice(), 120)[1]) == pytest.approx(hertz(96), rel=0.003)


def test_a_real_voice_holds_a_chord_for_30_seconds():
    chord = (55, 59, 62, 65)  # no partial of one lies on another's fundamental
    _, out = held(
        wormway.analyze(shared("audio/voice.wav")), *((key, 80) for key in chord), seconds=30
    )
    assert np.ptp(levels(out[24_000:], 48_000)) < 3
    for key in chord:
        cents, decibels = partial_of(out[24_000:], key, 48_000)
        assert np.abs(cents).max() < 5
        assert np.ptp(np.convolve(decibels, np.ones(4) / 4, "valid")) < 3


def test_the_sustain_has_no_cycle():
    """A loop would bring the same breath noise round again."""
    breath = signal.sosfilt(
        signal.butter(6, 5000, "high", fs=RATE, output="sos"),
        signals.band_noise(4000, 9000, 1)[:, 0],
    )
    source = sung(57) + 0.05 * breath * (np.abs(signal.hilbert(sung(57))) > 0.01)
    out = held(signals.snapshot_of(source), 57, seconds=21)[1][RATE:, 0]
    noise = signal.sosfilt(signal.butter(8, 4000, "high", fs=RATE, output="sos"), out)
    echoes = signal.correlate(noise, noise, "full", "fft")[len(noise) - 1 :]
    assert echoes[RATE // 50 :].max() < 0.2 * echoes[0]


def test_a_note_takes_the_nearest_unit_and_plays_its_attack():
    pitches = (48, 60, 72)
    source = signals.snapshot_of(audio := np.concatenate([sung(key) for key in pitches]))
    for key, start in [(40, 0), (53, 0), (56, 1), (65, 1), (68, 2), (90, 2)]:
        rig, _ = held(source, key, seconds=0.1)
        assert rig.events(UNIT)["first"] == pytest.approx([start], abs=0.01)
    rig, out = held(source, 60, seconds=0.05)
    own = audio[round(rig.events(UNIT)["first"][0] * RATE) :][: len(out)]
    assert np.cumsum(out[:, 0] ** 2)[200:] == pytest.approx(np.cumsum(own**2)[200:], rel=0.15)


def test_noise_is_played_as_recorded_on_middle_c():
    source = signals.snapshot_of(signals.band_noise(500, 5000, 2))

    def centroid(audio):
        frequencies, powers = signal.welch(audio, RATE)
        return np.average(frequencies, weights=powers)

    for key, ratio in [(60, 1), (72, 2)]:
        out = held(source, key, seconds=6)[1]
        assert centroid(out[:, 0]) == pytest.approx(ratio * centroid(source.audio[0]), rel=0.03)
        assert np.ptp(levels(out, seconds=1)) < 2


def test_velocity_and_attack():
    loud, soft = (held(voice(), (57, velocity))[1] for velocity in (127, 64))
    assert level(soft) - level(loud) == pytest.approx(40 * np.log10(64 / 127), abs=0.01)
    gains = levels(held(voice(), 57, attack=1)[1], seconds=0.05) - levels(loud, seconds=0.05)
    assert gains[0] < -40 and gains[10] == pytest.approx(-6, abs=1) and abs(gains[21:]).max() < 0.01


def test_the_pedal_holds_what_is_let_go_and_no_more():
    rig, _ = held(voice(), 57, 64, seconds=0.5)
    for message in [("sustain", 1), ("note", 57, 0), ("note", 64, 0), ("note", 64, 127)]:
        rig.send(*message)
    assert partial_of(rig.run(2), 57)[1].min() > -30
    rig.send("sustain", 0)
    out = rig.run(2)[RATE // 2 :]
    assert partial_of(out, 57)[1].max() < -70 and partial_of(out, 64)[1].min() > -30


def test_each_channel_has_its_own_bend_and_one_without_bends_all():
    rig, _ = held(voice(), (57, 100, 2), (66, 100, 3), seconds=0.5)
    rig.send("bend", -3, 2)
    rig.send("bend", 0.5)
    out = rig.run(2)
    for key in (54.5, 66.5):
        cents, decibels = partial_of(out, key)
        assert np.abs(cents).max() < 5 and decibels.min() > -35


@pytest.mark.parametrize("cap", [3, 256])
def test_stealing_takes_the_oldest_without_a_click(cap):
    source, most = signals.snapshot_of(sung(57, partials=(1,))), min(cap, 64)
    rig, out = Rig(source, mode="keys", attack=0.02, **{"master/max_voices": cap}), []
    for number in range(most + 20):
        rig.send("note", 45 + number % 14, 30, 1 + number // 14)
        out.append(rig.run(0.031))
    assert rig.state.core.voices == most
    assert click(np.concatenate(out), RATE, 2000) < -70
    for number in range(20, most + 20):
        rig.send("note", 45 + number % 14, 0, 1 + number // 14)
    assert not rig.run(0.5)[RATE // 4 :].any()


def test_no_flood_leaves_a_note_stuck():
    rig, random = Rig(voice(), mode="keys"), np.random.default_rng(0)
    for key in random.integers(30, 100, (3000, 2)).tolist():
        rig.send("note", key[0], 90)
        rig.send("note", key[1], 0)
        if random.random() < 0.02:
            assert np.isfinite(rig.run(0.01)).all()
    for key in range(30, 100):
        rig.send("note", key, 0)
    assert not rig.run(1)[RATE // 2 :].any()


def test_a_held_note_outlasts_a_load_a_pause_and_a_new_range_but_not_a_panic():
    rig, _ = held(voice(), 62, seconds=1)
    changes = [
        lambda: rig.load(signals.tone(300)),
        lambda: rig.set("end", 0.9),
        lambda: (rig.set("play", 0), rig.run(0.5), rig.set("play", 1)),
    ]
    for change in changes:
        change()
        cents, decibels = partial_of(rig.run(2)[RATE // 2 :], 62)
        assert np.abs(cents).max() < 5 and decibels.min() > -30 and rig.state.core.voices == 1
    rig.send("panic")
    rig.run(0.5)
    rig.set("play", 1)
    assert not rig.run(0.5).any()


def test_a_note_goes_on_unbroken_while_its_capture_grows():
    rig = Rig(voice(), heard=tones((220,), 6)[None], mode="keys", capture=1)
    rig.run(1)
    rig.send("note", 64, 127)
    out = rig.run(4)
    assert np.abs(partial_of(out, 64)[0]).max() < 5 and click(out, RATE, 3000) < -60
    assert len(rig.events(UNIT)) == 1


def test_a_kit_lays_files_on_the_keys_from_36_and_plays_them_whole(tmp_path):
    hits = [0.5 * signals.hit(each) for each in (100, 300, 700)]
    for name, sound in zip("abc", hits, strict=True):
        processes.write(tmp_path / f"{name}.wav", sound)
    events = [(n / 2, midi.on(35 + n)) for n in range(5)] + [
        (n / 2 + 0.01, midi.off(35 + n)) for n in range(5)
    ]
    file = midi.write_midi(tmp_path / "k.mid", events)
    out = wormway.render(tmp_path, mode="keys", keymap="kit", midi=file, seconds=2.5)[:, 0]
    below, *pads, above = np.split(out, 5)
    assert not below.any() and not above.any()
    for pad, sound in zip(pads, hits, strict=True):
        assert level(pad[2 : len(sound)] - sound[2:]) < level(sound) - 30


def test_a_kit_of_one_loop_has_its_slices():
    for pad in range(4):
        out = held(signals.drums(), 36 + pad, seconds=1, keymap="kit")[1][:, 0]
        own = 0.6 * signals.hit(signals.BAR_PITCHES[pad])
        assert (
            signal.correlate(out, own).max() > 0.95 * own @ own and not out[RATE * 3 // 5 :].any()
        )


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (("note", 128, 1), "the pitch must be"),
        (("note", 60, -1), "the velocity must be"),
        (("note", 60, 1, 17), "the channel must be"),
        (("note", 60), "note takes PITCH VELOCITY"),
        (("bend", "nan"), "bend must be"),
        (("2/note", 60, 1), "player 2 has no source"),
    ],
)
def test_a_wrong_note_is_refused(message, cause):
    with pytest.raises(WormwayError, match=cause):
        Rig(voice(), mode="keys").send(*message)


def test_another_mode_refuses_a_note_but_not_its_end():
    rig = Rig(voice())
    rig.send("note", 60, 0)
    with pytest.raises(WormwayError, match="montage plays no notes; set mode to keys"):
        rig.send("note", 60, 1)


def test_a_doubtful_pitch_loses_to_a_sure_one_that_is_farther():
    time = np.arange(RATE) / RATE
    blurred = np.sin(2 * np.pi * 880 * time) + np.random.default_rng(0).normal(0, 0.35, RATE)
    audio = np.concatenate([np.sin(2 * np.pi * 220 * time), np.zeros(RATE // 4), blurred]) / 4
    (rig := Rig(signals.snapshot_of(audio.astype(np.float32)), mode="keys")).send("note", 81, 100)
    rig.run(0.2)
    assert rig.events(UNIT)["first"].max() < 1
