import functools
import itertools
import re

import numpy as np
import pytest

from tests.support.frame_signals import with_frames
from tests.support.rhythms import (
    RATE,
    as_audio,
    drums,
    melody,
    scattered_hits,
    steady_noise,
    tiled,
    tones,
)
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.loops.ranking import ranked_loops

BARS = drums("funk", 103.7, 2, noise=0.003)
BEAT = BARS.audio.shape[1] / 8
GROOVE = tiled(BARS.audio, 12345, round(27.4 * BEAT))


def ranker(audio, **settings):
    snapshot = with_frames(audio, RATE, **settings)
    return functools.partial(ranked_loops, audio, RATE, snapshot.frames, snapshot.rhythm)


@pytest.fixture(scope="module")
def groove_loops():
    return ranker(GROOVE)


def test_the_best_loop_is_the_pattern_to_the_sample(groove_loops):
    best = groove_loops()[0]
    patterns = (best.end - best.start) / BARS.audio.shape[1]
    assert patterns == pytest.approx(max(1, round(patterns)), abs=2 / BARS.audio.shape[1])


def test_loops_are_ranked_distinct_and_whole_beats(groove_loops):
    loops = groove_loops(count=7)
    scores = [loop.score for loop in loops]
    assert len(loops) == 7
    assert scores == sorted(scores, reverse=True)
    assert 0 < scores[-1] < scores[0] <= 1
    for loop in loops:
        beats = (loop.end - loop.start) / BEAT
        assert abs(beats - round(beats)) * BEAT < 0.001 * RATE
        assert 0 <= loop.start < loop.end <= GROOVE.shape[1]
    for one, other in itertools.combinations(loops, 2):
        assert abs(one.start - other.start) + abs(one.end - other.end) > 0.5 * BEAT


def test_a_ready_made_loop_is_best_whole():
    best = ranker(BARS.audio)()[0]
    assert (best.start, best.end) == (0, BARS.audio.shape[1])


def test_an_intro_and_a_fade_are_left_out():
    intro, body = melody(120, 2, seed=1).audio, drums("rock", 120, 2, noise=0.003).audio
    fade = body * np.linspace(1, 0, body.shape[1]) ** 4
    best = ranker(as_audio(np.hstack([intro, body, body, body, fade])))()[0]
    assert best.start >= intro.shape[1]
    assert best.end <= intro.shape[1] + 3 * body.shape[1]
    assert (best.end - best.start) % body.shape[1] == 0


@pytest.mark.parametrize(("low", "high"), [(None, 0.7), (1.5, 1.8), (14, None)])
def test_limits_hold_with_a_beat(groove_loops, low, high):
    for loop in groove_loops(min_seconds=low, max_seconds=high):
        assert (low or 0) <= (loop.end - loop.start) / RATE <= (high or np.inf)


@pytest.mark.parametrize(("low", "high"), [(None, 0.12), (1, 1), (2.99, None), (3, np.inf)])
def test_limits_hold_without_one(low, high):
    loops = ranker(steady_noise(3))(min_seconds=low, max_seconds=high)
    assert loops
    for loop in loops:
        assert (low or 0) <= (loop.end - loop.start) / RATE <= (high or np.inf)


@pytest.mark.parametrize(
    ("low", "high"), [(0.7, 1.0), (99, None), (np.inf, None), (3, 2), (None, -1), (np.nan, None)]
)
def test_impossible_limits_are_answered_with_a_range_that_works(groove_loops, low, high):
    with pytest.raises(WormwayError) as error:
        groove_loops(min_seconds=low, max_seconds=high)
    shortest, longest = re.search(r"from (\S+) to (\S+) s", str(error.value)).groups()
    assert float(shortest) == pytest.approx(BEAT / RATE, abs=0.001)
    assert groove_loops(max_seconds=float(shortest))
    assert groove_loops(min_seconds=float(longest))


@pytest.mark.parametrize("freqs", [[50], [441.3], [130.8, 164.8, 196]])
def test_tones_splice_without_a_click_on_any_channel(freqs):
    left = tones(freqs, 3)
    audio = np.vstack([left, -left, tones([1.5 * freqs[0]], 3)])
    best = ranker(audio)()[0]
    assert best.end - best.start > RATE / 2
    step = np.abs(audio[:, best.end] - audio[:, best.start]).max()
    assert step < np.abs(np.diff(audio)).max()


def test_whole_beats_of_a_tone_slide_to_where_its_two_sides_cross():
    audio = tones([111.1], 4)
    best = ranker(audio, bpm=100)(max_seconds=2)[0]
    assert (best.end - best.start) % (0.6 * RATE) == 0
    assert abs(audio[0, best.end] - audio[0, best.start]) < np.abs(np.diff(audio)).max()


def test_no_loop_cuts_or_doubles_an_attack():
    piece = scattered_hits(8, 5, gap=0.12, noise=0.001)
    for loop in ranker(piece.audio)():
        since = np.subtract.outer([loop.start, loop.end], piece.hits)
        assert not ((since > 0) & (since < 0.025 * RATE)).any()


def test_silence_around_a_sound_is_not_its_best_seam():
    audio = np.pad(steady_noise(3), ((0, 0), (2 * RATE, 2 * RATE)))
    best = ranker(audio)()[0]
    assert 2 * RATE <= best.start < best.end <= 5 * RATE


@pytest.mark.parametrize("settings", [{}, {"bpm": 60}])
def test_a_tenth_of_a_second_has_a_loop(settings):
    best = ranker(tones([440], 0.1), **settings)()[0]
    periods = (best.end - best.start) * 440 / RATE
    assert periods == pytest.approx(max(1, round(periods)), abs=0.02)
