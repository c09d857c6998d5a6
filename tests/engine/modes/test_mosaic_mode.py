"""The live mosaic. What all modes must do is in test_every_mode.py."""

import functools

import numpy as np
import pytest
import soundfile
import soxr
from scipy import signal

import wormway
from tests.support import mosaics, signals
from tests.support.growing import grow
from tests.support.imitation import Imitator, pitch_lags, rise_lags
from tests.support.measures import tones
from tests.support.shared import shared
from tests.support.signals import RATE
from wormway.dsp.profiles import BINS
from wormway.modes.common.events import ACTIVATION
from wormway.modes.mosaic.activations import UPDATES, fit, new_column
from wormway.modes.mosaic.diagonals import MOST_SOUNDING, new_diagonals


def note(hertz, seconds):
    return (0.3 * tones((hertz, 2 * hertz, 3 * hertz), seconds, RATE)).ravel().astype(np.float32)


@functools.cache
def one_note():
    return signals.snapshot_of(note(300, 4))


@functools.cache
def swarm():
    """Noisy enough that no stretch is a perfect match, so that the rules have work to do."""
    return signals.snapshot_of(sum(signals.band_noise(n * 270, n * 330, 3, n) for n in (1, 2, 3)))


def voices_in_each_hop(rig):
    return np.unique(rig.events(ACTIVATION)["time"], return_counts=True)[1]


@pytest.mark.parametrize("is_live", [True, False], ids=["from a feed", "from a file"])
@pytest.mark.parametrize(("name", "least"), [("melody", 0.6), ("song", 0.3)])
def test_bees_sing_the_targets_notes_in_their_own_voice(name, least, is_live):
    bees = wormway.analyze(shared("audio/bees.flac"), only="frames")
    rate, source, target = bees.sample_rate, bees.audio.T, mosaics.melody(bees.sample_rate)
    if name == "song":
        song, its_rate = soundfile.read(shared("audio/song.ogg"), dtype="float32", always_2d=True)
        target = soxr.resample(song[10 * its_rate : 22 * its_rate].mean(axis=1), its_rate, rate)
    out = Imitator(bees).hear(target) if is_live else Imitator(bees, target).run(len(target) / rate)
    assert mosaics.chroma_agreement(source, rate, target, rate) < 0.1
    assert mosaics.chroma_agreement(out, rate, target, rate) > least
    to_source, to_target = (mosaics.timbre_distance(out, rate, x, rate) for x in (source, target))
    assert to_source < to_target


def test_the_updates_are_the_papers():
    """Equations 5 and 7 in one column, with the losers scaled by 1 - n / L."""
    random, polyphony = np.random.default_rng(0), 3
    templates, target = random.random((BINS, MOST_SOUNDING)) ** 8, random.random(BINS)
    expected = random.random(MOST_SOUNDING)
    column, diagonals = new_column(), new_diagonals()
    column.target[:], diagonals.profiles[:MOST_SOUNDING] = target, templates.T
    diagonals.rows["activation"][:MOST_SOUNDING] = expected
    fit(column, diagonals, polyphony)
    for update in range(1, UPDATES + 1):
        expected[np.argsort(expected)[:-polyphony]] *= 1 - update / UPDATES
        expected *= templates.T @ (target / (templates @ expected + 1e-9)) / templates.sum(axis=0)
    assert np.count_nonzero(expected) == polyphony
    assert np.allclose(diagonals.rows["activation"][:MOST_SOUNDING], expected, rtol=1e-3)


def test_one_note_sings_a_melody_in_tune():
    hertz = (220, 311, 417, 555)
    out = Imitator(one_note()).hear(np.concatenate([note(each, 0.5) for each in hertz]))
    for index, wanted in enumerate(hertz):
        held = out[round((index / 2 + 0.2) * RATE) : round((index / 2 + 0.49) * RATE), 0]
        spectrum = np.abs(np.fft.rfft(held * np.hanning(len(held)), 4 * RATE))
        assert np.argmax(spectrum[: 6 * wanted]) / 4 == pytest.approx(wanted, rel=0.01)


def test_shift_range_bounds_the_transposition():
    rig = Imitator(one_note(), shift_range=3)
    rig.hear(mosaics.melody(RATE, note_seconds=0.2))
    assert 2 < np.abs(rig.events(ACTIVATION)["offset"]).max() <= 3


def test_it_has_the_targets_loudness_and_its_rests():
    target = np.concatenate([gain * note(330, 0.5) for gain in (1, 0.1, 0, 0.5)])
    out = Imitator(swarm()).hear(np.pad(target, (0, 64)))
    ours, theirs = (signals.levels(each)[1::2] for each in (out, target))
    assert np.abs(ours - theirs)[[0, 1, 3]].max() < 2 and ours[2] < -120


def test_it_follows_within_the_stated_latency():
    assert 0.01 < np.median(rise_lags(Imitator(one_note()), 8)) < 0.045
    assert 0.02 < np.median(pitch_lags(Imitator(one_note()), 8)) < 0.09


def test_polyphony_is_a_live_limit():
    rig, chord = Imitator(swarm()), note(220, 1) + note(277, 1) + note(415, 1)
    for polyphony in (4, 1, 2):
        rig.set("polyphony", polyphony)
        before = len(voices_in_each_hop(rig))
        rig.hear(chord)
        assert voices_in_each_hop(rig)[before + 1 :].max() == polyphony


def test_continuity_lengthens_the_diagonals():
    rig, hops = Imitator(swarm()), []
    for continuity in (0, 0.5):
        rig.set("continuity", continuity)
        active, begun = len(rig.events(ACTIVATION)), len(rig.units)
        rig.hear(note(330, 3))
        hops.append((len(rig.events(ACTIVATION)) - active) / (len(rig.units) - begun))
    assert hops[1] > 2 * hops[0]


def test_repetition_keeps_a_place_from_coming_back():
    def share_repeated(repetition):
        rig = Imitator(swarm(), continuity=0, polyphony=2)
        rig.set("repetition", repetition)
        rig.hear(note(330, 4))
        events = rig.events(ACTIVATION)
        since, place, shift = (
            events[name][:, None] - events[name] for name in ("time", "first", "offset")
        )
        is_soon = (since > 0.05 * RATE) & (since < 0.9 * RATE)
        return np.mean((is_soon & (np.abs(place) < 0.01) & (np.abs(shift) < 0.5)).any(axis=1))

    assert share_repeated(1) < share_repeated(0) / 4


def test_it_finds_the_one_passage_that_suits():
    noise = signals.band_noise(100, 8000, 10)[:, 0]
    rig = Imitator(signals.snapshot_of(np.concatenate([noise, note(300, 1), noise])))
    rig.hear(note(330, 3))
    events = rig.events(ACTIVATION)
    is_inside = np.abs(events["first"] - 10.5) < 0.6
    assert np.average(is_inside, weights=events["second"] ** 2) > 0.7


def test_changes_of_note_make_no_click():
    out = Imitator(signals.tone(300)).hear(mosaics.melody(RATE, (60, 67, None, 55, 70), 0.3))
    above = signal.sosfilt(signal.butter(8, 4000, "highpass", fs=RATE, output="sos"), out[:, 0])
    assert np.abs(above).max() < 1e-3 * np.abs(out).max()


def test_a_broken_feed_does_no_lasting_harm():
    rig = Imitator(one_note())
    bad = rig.hear(np.resize(np.float32([np.nan, np.inf, 1e30, 1e-40, 9e3]), RATE // 4))
    assert np.isfinite(bad).all()
    after = rig.hear(note(330, 1.5))[RATE:]
    assert signals.level(after) == pytest.approx(signals.level(note(330, 1)), abs=2)


def test_resuming_at_any_point_of_a_hop_changes_no_sample():
    target, rig = mosaics.melody(RATE, note_seconds=0.15), Imitator(swarm())
    pieces = []
    for piece in np.split(target, range(47 * 64, len(target), 47 * 64)):
        pieces.append(rig.hear(piece))
        grow(rig, swarm())
    assert np.array_equal(np.concatenate(pieces), Imitator(swarm()).hear(target))


def test_the_diagonals_keep_their_places_when_a_window_rolls_on():
    audio, rig = swarm().audio[0], Imitator(swarm(), continuity=1)
    rig.hear(note(330, 0.5))
    events = rig.events(ACTIVATION)
    before = events["first"][events["time"] == events["time"][-1]]
    grow(rig, signals.snapshot_of(np.concatenate([audio[RATE // 4 :], audio])), RATE // 4)
    rig.hear(note(330, 0.03))
    after = rig.events(ACTIVATION)["first"][len(events) :]
    kept = before[before > 0.25] - 0.25
    assert len(kept) > 1 and (np.abs(after[:, None] - kept).min(axis=0) < 0.04).all()


def test_what_has_just_been_captured_is_played_at_once_even_after_a_silence():
    noise = signals.band_noise(2000, 8000, 12)[:, 0]
    rig = Imitator(signals.snapshot_of(noise))
    rig.hear(note(330, 0.5))
    grow(rig, signals.snapshot_of(np.concatenate([noise, np.zeros(5 * RATE), note(300, 0.4)])))
    rig.hear(note(330, 0.15))
    assert rig.events(ACTIVATION)["first"].max() > 16.9
