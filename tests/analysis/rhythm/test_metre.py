"""Bars of any length, tempi that change, and music that begins in free time."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr

import wormway
from tests.support.rhythms import RATE, as_audio, drum, drums, mix, note, tiled, tones
from tests.support.shared import shared
from wormway_analysis.audio.read import read_audio

SONIC_PI = Path("/usr/share/sonic-pi/samples")


def analysed(audio, rate=RATE):
    return wormway.analyze(audio.T, sample_rate=rate, only="frames")


def share_met(found, true, seconds=0.03):
    return np.mean(np.abs(np.subtract.outer(true, found)).min(axis=1) < seconds)


def band(metres, bpm, *, has_drums=True, seed=0):
    """A bass note and a new chord for each bar, under a tune. With its beats and downbeats."""
    rng, span, sounds, beat, downbeats = np.random.default_rng(seed), 60 / bpm, [], 0, []
    for metre in metres:
        root = 55 * 2 ** (rng.choice([0, 2, 4, 5, 7, 9]) / 12)
        downbeats.append(beat * span)
        for place in range(metre):
            at = round((beat + place) * span * RATE)
            freqs, gain = ([root], 0.7) if place == 0 else (root * np.array([4, 5, 6]), 0.2)
            sounds += [(at, gain * note(freq, span, 0.005)) for freq in freqs]
            sounds += [(at, 0.5 * drum("hat" if place else "kick", rng))] * has_drums
            for half in (0, round(span * RATE / 2)):
                freq = root * rng.choice([8, 9, 10, 12, 13.5])
                sounds.append((at + half, note(freq, span / 2, 0.005)))
        beat += metre
    return as_audio(mix(sounds, round(beat * span * RATE))), np.arange(beat) * span, downbeats


@pytest.mark.parametrize("bpm", [96, 150, 180])
def test_a_waltz_under_a_loud_tune_is_in_three_at_its_own_tempo(bpm):
    audio, _, downbeats = band([3] * 32, bpm, has_drums=False)
    snapshot = analysed(audio)
    assert snapshot.bpm == pytest.approx(bpm, rel=1e-3) and snapshot.rhythm.beat.per_bar == 3
    assert snapshot.downbeats == pytest.approx(downbeats, abs=0.01)


@pytest.mark.parametrize("metre", [2, 4, 5, 6, 7])
def test_bars_of_two_to_seven_after_a_pickup(metre):
    audio, beats, downbeats = band([metre] * (64 // metre), 116)
    cut = beats[metre - 1]
    snapshot = analysed(audio[:, round(cut * RATE) :])
    assert snapshot.rhythm.beat.per_bar == metre
    assert snapshot.downbeats == pytest.approx(downbeats[1:] - cut, abs=0.01)


@pytest.mark.parametrize(
    "metres", [[4] * 10 + [3] * 12, [4] * 8 + [2] + [4] * 8, [5] * 8 + [4] * 9]
)
def test_the_bar_may_change(metres):
    audio, _, downbeats = band(metres, 124)
    assert analysed(audio).downbeats == pytest.approx(downbeats, abs=0.01)


def test_an_intro_in_free_time_has_no_beats():
    piece, intro = drums("rock", 108, 12), tones([220, 277, 330], 9, vibrato=0.2, partials=4)
    snapshot = analysed(np.hstack([intro * np.hanning(9 * RATE).astype("f4"), piece.audio]))
    assert snapshot.beats == pytest.approx(9 + piece.beats / RATE, abs=0.005)
    assert snapshot.downbeats[0] == pytest.approx(9, abs=0.005)


def test_each_file_of_a_folder_has_its_own_tempo_and_bar(tmp_path):
    pieces = band([4] * 8, 100), band([3] * 12, 141)
    for name, (audio, _, _) in zip("ab", pieces, strict=True):
        soundfile.write(tmp_path / f"{name}.wav", audio[0, :-3000], RATE)
    snapshot, joint = wormway.analyze(tmp_path, only="frames"), (pieces[0][0].size - 3000) / RATE
    assert snapshot.beats == pytest.approx([*pieces[0][1], *(joint + pieces[1][1])], abs=0.005)
    assert snapshot.downbeats == pytest.approx(
        [*pieces[0][2], *np.add(joint, pieces[1][2])], abs=0.005
    )


@pytest.mark.parametrize("bpm", [90, 100, 150, 160])
def test_each_side_of_a_step_in_tempo_has_its_own_beats(bpm):
    loop, rate = read_audio(shared("audio/garzul.flac"))
    changed = soxr.resample(np.tile(loop, 2).T, bpm, 120).T
    snapshot = analysed(np.hstack([loop, loop, changed]), rate)
    true = np.r_[np.arange(32) / 2, 16 + np.arange(32) * 60 / bpm]
    assert share_met(snapshot.beats, true) > 0.95 and len(snapshot.beats) == pytest.approx(
        64, abs=2
    )


@pytest.mark.skipif(not SONIC_PI.exists(), reason="needs Debian's sonic-pi-samples")
def test_a_loosely_played_loop_has_the_tempo_of_its_repeats():
    loop, rate = read_audio(SONIC_PI / "loop_perc2.flac")
    cut = round(0.16 * rate)
    bpm = analysed(tiled(loop, cut, 6 * loop.shape[1] - cut), rate).bpm
    assert bpm == pytest.approx(240 * rate / loop.shape[1], abs=0.01)


def test_beats_inside_words_are_marked():
    speech, rate = read_audio(shared("audio/speech.ogg"))
    song, song_rate = read_audio(shared("audio/song.ogg"))
    mixed = soxr.resample(song[0], song_rate, rate)[20 * rate : 50 * rate]
    mixed[: speech.shape[1]] += speech[0] * mixed.std() / speech.std()
    beat = analysed(mixed[None], rate).rhythm.beat
    levels = np.array([speech[0, max(int(at) - 400, 0) :][:800].var() for at in beat.times[:32]])
    assert beat.voice[:32][levels > speech.var() / 2].mean() > 0.6 > 3 * beat.voice[36:].mean()
