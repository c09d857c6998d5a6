import numpy as np
import pytest

from tests.support.placed_hits import beat_scores, cut_kit, onset_scores, performances
from tests.support.rhythms import RATE, drum, drums, mix, scattered_hits, steady_noise, tones
from tests.support.shared import shared
from tests.support.unit_signals import chord, segments_of, slurred
from wormway_analysis.base.errors import WormwayError, WormwayWarning

ROCK = drums("rock", 120, 4, noise=0.002)
BEAT = RATE // 2
HITS = scattered_hits(8, 3, gap=0.1)
NOISE = steady_noise(4)
MILLISECONDS = 0.003 * RATE


def spans(segments):
    return (np.stack([segments.starts, segments.ends], axis=1) / RATE).round(3).tolist()


def test_a_pulse_is_cut_at_its_beats():
    segments = segments_of(ROCK.audio)
    assert (segments.method, segments.per_bar) == ("beat", 4)
    np.testing.assert_allclose(segments.starts, ROCK.beats, atol=MILLISECONDS)
    assert segments.bar_places.tolist() == [0, 1, 2, 3] * 4


@pytest.mark.parametrize(("pickup", "is_unit"), [(0.05, False), (0.5, True)])
def test_part_of_a_beat_is_a_unit_only_if_it_is_long_enough(pickup, is_unit):
    extra = round(pickup * BEAT)
    audio = ROCK.audio[:, BEAT - extra : 13 * BEAT + extra]
    segments = segments_of(audio, bpm=120, downbeat=(3 + pickup) / 2, beats_per_bar=4)
    assert (segments.starts[0], segments.ends[-1]) == (0, audio.shape[1])
    assert segments.bar_places.tolist() == [0] * is_unit + [1, 2, 3, 0] * 3 + [1] * is_unit


def test_without_a_pulse_each_hit_is_a_unit_and_the_opening_silence_is_none():
    segments = segments_of(HITS.audio)
    assert (segments.method, segments.per_bar) == ("onset", 1)
    np.testing.assert_allclose(segments.starts, HITS.hits, atol=MILLISECONDS)


def test_beats_asked_of_a_source_without_any_give_way_to_onsets():
    with pytest.warns(WormwayWarning, match="no beat.*bpm"):
        segments = segments_of(HITS.audio, segment="beat")
    assert (segments.method, len(segments.starts)) == ("onset", len(HITS.hits))


@pytest.mark.parametrize("audio", [NOISE, tones([110, 165], 4)], ids=["noise", "drone"])
def test_a_steady_sound_is_divided_unless_onsets_are_asked_for(audio):
    assert len(segments_of(audio).starts) == 16
    assert len(segments_of(audio, unit_seconds=0.4).starts) == 10
    assert spans(segments_of(audio, segment="onset")) == [[0, 4]]


def test_the_pause_after_a_hit_is_not_divided():
    hit = drum("snare", np.random.default_rng(0))
    audio = mix([(0, hit), (5 * RATE, hit)], 9 * RATE) + steady_noise(9) / 100
    assert spans(segments_of(audio)) == [[0, 5], [5, 9]]


@pytest.mark.parametrize(("seconds", "last"), [(1.51, [1, 1.51]), (1.7, [1.5, 1.7])])
def test_uniform_units_leave_no_sliver(seconds, last):
    found = spans(segments_of(steady_noise(seconds), segment="uniform", unit_seconds=0.5))
    assert (found[:2], found[-1]) == ([[0, 0.5], [0.5, 1]], last)


@pytest.mark.parametrize(("seconds", "vibrato"), [(0.15, 0), (0.6, 0.5)])
def test_each_slurred_note_is_a_unit(seconds, vibrato):
    notes = [57, 58, 57, 60, 62, 74, 62, 61, 45, 47]
    segments = segments_of(slurred(notes, seconds, vibrato=vibrato), segment="pitch")
    np.testing.assert_allclose(segments.starts / RATE, seconds * np.arange(10), atol=0.04)
    assert segments.bass.tolist() == [note % 12 for note in notes]


def test_a_wide_vibrato_is_one_note():
    assert len(segments_of(slurred([64], 3, vibrato=0.8), segment="pitch").starts) == 1


def test_a_note_after_a_rest_begins_at_its_attack():
    places = np.array([0.3, 0.9, 1.5]) * RATE
    audio = mix([(round(place), chord([60], 0.35)) for place in places], 2 * RATE)
    np.testing.assert_allclose(
        segments_of(audio, segment="pitch").starts, places, atol=MILLISECONDS
    )


@pytest.mark.parametrize("segment", ["auto", "onset", "uniform", "pitch"])
def test_units_tile_the_source_and_never_cross_a_joint(segment):
    joints = [BEAT * 3 + 200, BEAT * 3 + 210, round(BEAT * 9.4)]
    segments = segments_of(ROCK.audio, joints=joints, segment=segment)
    assert set(joints) <= set(segments.starts)
    assert [*segments.starts, ROCK.audio.shape[1]] == [0, *segments.ends]
    assert np.sort(segments.ends - segments.starts)[1] >= 0.04 * RATE
    assert all(np.isfinite(values).all() for values in vars(segments.descriptors).values())


@pytest.mark.parametrize("segment", ["auto", "onset", "uniform", "pitch"])
def test_the_shortest_source_is_one_unit(segment):
    assert spans(segments_of(steady_noise(0.1), segment=segment)) == [[0, 0.1]]


@pytest.mark.parametrize(
    ("markers", "expected"),
    [
        ([(1, 1), (2.5, 2.5), (2.501, 2.501), (4, 4)], [[0, 1], [1, 2.5], [2.5, 4]]),
        ([(0.5, 1), (2, 3), (3, 9)], [[0.5, 1], [2, 3], [3, 4]]),
        ([(1, 2.5), (2, 3)], [[1, 2], [2, 2.5], [2.5, 3]]),
        ([(0.5, 0.5), (1, 2), (1.5, 1.5), (3, 3)], [[0.5, 1], [1, 1.5], [1.5, 2], [3, 4]]),
        ([(1, 2), (2, 2)], [[1, 2], [2, 4]]),
    ],
    ids=["points", "regions", "overlapping", "mixed", "a point that ends a region"],
)
def test_markers_make_the_units(markers, expected):
    segments = segments_of(NOISE, markers=markers)
    assert (segments.method, spans(segments)) == ("labels", expected)


def test_a_region_is_split_at_a_joint():
    assert spans(segments_of(NOISE, joints=[2 * RATE], markers=[(1, 3)])) == [[1, 2], [2, 3]]


def test_markers_past_the_end_are_passed_over_unless_they_are_all():
    with pytest.warns(WormwayWarning, match=r"4\.000 s"):
        assert spans(segments_of(NOISE, markers=[(1, 2), (5, 6)])) == [[1, 2]]
    with pytest.raises(WormwayError, match=r"at 5 s.* ends at 4\.000 s"):
        segments_of(NOISE, markers=[(5, 6)])


@pytest.mark.parametrize("drift", [0, 0.15])
def test_real_hits_are_cut_at_least_as_well_as_by_librosa(drift):
    played = list(performances(cut_kit(lambda name: shared(f"audio/{name}")), 6, drift=drift))
    for scores, least in ((onset_scores, 0.98), (beat_scores, 0.8)):
        ours, theirs = np.mean([scores(performance) for performance in played], axis=0)
        assert ours >= max(theirs, least)
