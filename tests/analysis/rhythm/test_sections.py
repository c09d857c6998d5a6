from string import ascii_uppercase

import numpy as np
import pytest

import wormway
from tests.support.rhythms import RATE, drums, steady_noise
from tests.support.songs import CONTRASTS, boundary_f, label_f, random_song, song
from wormway_analysis.rhythm.sections import find_sections, label_sections
from wormway_analysis.rhythm.stage import analyze_rhythm
from wormway_analysis.snapshot.given_beats import GivenBeats
from wormway_analysis.snapshot.schema import SourceFile
from wormway_analysis.snapshot.settings import Settings

EIGHTS = dict.fromkeys("ABCD", 8)


def rhythm_of(piece, files=()):
    """On its true beats, so that these tests are of the sections alone."""
    settings = Settings(beats=(GivenBeats(*zip(*piece.beats, strict=True)),))
    return analyze_rhythm(piece.audio, RATE, settings, files)


def letters(labels):
    return "".join(ascii_uppercase[label] for label in labels)


@pytest.mark.parametrize(
    "piece",
    [
        lambda: song("ABAB", EIGHTS, "chords"),
        lambda: song("ABA", EIGHTS, "loudness"),
        lambda: song("ABCAB", {"A": 7, "B": 4, "C": 13}),
        lambda: song("ABA", {"A": 8, "B": 16}, pickup=2),
        lambda: song("ABCA", EIGHTS, metres={"B": 3, "C": 7}),
    ],
    ids=["chords", "loudness", "odd lengths", "pickup", "changing metres"],
)
def test_parts_begin_on_their_downbeats_and_repeats_share_a_letter(piece):
    sections = rhythm_of(piece := piece()).sections
    assert sections.starts.tolist() == np.rint(piece.starts * RATE).tolist()
    assert letters(sections.labels) == piece.form


@pytest.mark.parametrize("contrast", CONTRASTS)
def test_random_songs_with_the_beats_that_are_heard(contrast):
    scores = []
    for piece in (random_song(seed, contrast) for seed in range(50, 56)):
        rhythm = analyze_rhythm(piece.audio, RATE, Settings())
        starts, labels = rhythm.sections.starts, rhythm.sections.labels
        assert np.isin(starts[1:], np.rint(rhythm.beat.times[rhythm.beat.places == 0])).all()
        scores.append((boundary_f(piece, starts / RATE), label_f(piece, starts / RATE, labels)))
    assert np.mean(scores, axis=0).min() > 0.7


@pytest.mark.parametrize(
    "audio",
    [
        lambda: song("A" * 16, {"A": 4}).audio,
        lambda: song("AAAA", {"A": 12}, seed=2).audio,
        lambda: drums("funk", 100, 60, jitter=0.008).audio,
        lambda: steady_noise(150, slope=1),
    ],
    ids=["four bars", "twelve bars", "drums", "noise"],
)
def test_what_never_changes_is_one_section(audio):
    assert analyze_rhythm(audio(), RATE, Settings()).sections.starts.tolist() == [0]


def test_a_source_with_no_beat_has_sections_too():
    audio = np.hstack([steady_noise(20, slope=x, seed=n) for n, x in enumerate((0, 2, 0))])
    snapshot = wormway.analyze(audio[0], sample_rate=RATE, only="units")
    assert snapshot.sections == [(0, "A"), (20, "B"), (40, "A")]
    assert not len(snapshot.downbeats)


def test_an_intro_in_free_time_is_a_section():
    piece = song("AB", EIGHTS)
    audio = np.hstack([0.2 * steady_noise(11.3, slope=2), piece.audio])
    sections = analyze_rhythm(audio, RATE, Settings()).sections
    assert sections.starts / RATE == pytest.approx([0, 11.3, 27.3], abs=2.1)
    assert letters(sections.labels) == "ABC"


def test_each_file_starts_a_section_even_under_one_list_of_beats():
    files = [SourceFile("a", 0), SourceFile("b", 16 * RATE + 5)]
    sections = rhythm_of(song("AA", EIGHTS), files).sections
    assert (sections.starts.tolist(), letters(sections.labels)) == ([0, 16 * RATE + 5], "AA")


def test_given_starts_are_labelled():
    beat = rhythm_of(piece := song("ABCBA", dict.fromkeys("ABC", 4))).beat
    starts = np.rint(piece.starts * RATE).astype(np.int64)
    assert letters(label_sections(starts, beat.times, beat.places, beat.profiles)) == "ABCBA"


@pytest.mark.parametrize("beats_in_a_file", [2, 100_000])
def test_every_file_begins_a_section(beats_in_a_file):
    profiles = np.random.default_rng(0).normal(0, 0.07, (1001, 100)).astype(np.float32)
    counts, edges = np.arange(1001), [*range(0, 100_000, 100 * beats_in_a_file)]
    sections = find_sections(100.0 * counts, counts % 4, profiles, [*edges, 100_000])
    assert np.isin(edges, sections.starts).all()
