from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from tests.support.rhythms import HOP, RATE, drums, melody, spectra_of, steady_noise, tiled, tones
from wormway_analysis.base.errors import WormwayError, WormwayWarning
from wormway_analysis.frames.distance import links_from_candidates, no_links
from wormway_analysis.frames.spectrogram import Spectrogram
from wormway_analysis.frames.spectrum import sounding
from wormway_analysis.pipeline.frames import beat_aligned
from wormway_analysis.rhythm.attacks import find_attacks
from wormway_analysis.rhythm.stage import analyze_rhythm
from wormway_analysis.snapshot.schema import NO_LINK
from wormway_analysis.snapshot.settings import Settings

ROCK = drums("rock", 121.7, 6, noise=0.003)
ROCK_PERIOD = 60 * RATE / 121.7


def beat_of(audio, suggested=None, **settings):
    """The beat, with the links and the loops that keep to it."""
    spectra, levels = spectra_of(audio)
    links = no_links(len(spectra), 1)
    if suggested is not None:
        links = links_from_candidates(spectra, np.full((len(spectra), 1), suggested), 1)
    spectrogram = Spectrogram(4 * HOP, HOP, spectra, levels, RATE, audio.shape[1])
    rhythm = analyze_rhythm(audio, RATE, Settings(**settings))
    bar_links, loops = beat_aligned(spectrogram, links, rhythm)
    return rhythm.beat and SimpleNamespace(**vars(rhythm.beat), links=bar_links, loops=loops)


def link_lags(beat):
    """In beats."""
    frames, places = np.nonzero(beat.links.targets != NO_LINK)
    ends = np.stack([frames, beat.links.targets[frames, places]]) * HOP
    return np.diff(np.interp(ends, beat.times, np.arange(len(beat.times))), axis=0)[0]


@pytest.mark.parametrize(
    ("piece", "per_bar"),
    [
        (drums("waltz", 132, 8), 3),
        (drums("minuet", 105, 8), 3),
        (drums("funk", 110, 6), 4),
        (melody(118, 10, per_bar=3, attack=0.005), 3),
        (melody(104, 8, attack=0.005), 4),
        (melody(126, 10, per_bar=5, attack=0.005), 5),
    ],
)
def test_the_bar_is_found_in_a_source_that_starts_inside_one(piece, per_bar):
    cut = round(1.3 * piece.beats[1])
    beat = beat_of(piece.audio[:, cut:].copy())
    assert beat.per_bar == per_bar
    assert beat.cycle % per_bar == 0
    assert (
        np.abs(piece.beats[::per_bar] - cut - beat.times[beat.places == 0][1]).min() < 0.01 * RATE
    )


@pytest.mark.parametrize(("beats", "cycle"), [(8, 4), (4, 2), (3, 1)])
def test_the_cycle_shrinks_until_the_source_holds_two(beats, cycle):
    audio = ROCK.audio[:, : round(beats * ROCK_PERIOD)].copy()
    assert beat_of(audio, bpm=121.7, beats_per_bar=4).cycle == cycle


@pytest.mark.parametrize("pattern", ["rock", "funk", "clave"])
def test_a_slow_piece_jumps_by_real_bars_whatever_the_octave(pattern):
    beat = beat_of(drums(pattern, 62, 5).audio)
    bars = beat.cycle * beat.period / (4 * 60 * RATE / 62)
    assert bars == pytest.approx(max(1, round(bars)), abs=0.001)


def test_links_are_every_frame_at_the_same_place_in_other_bars_nearest_first():
    beat = beat_of(ROCK.audio, beats_per_bar=4)
    spectra, _ = spectra_of(ROCK.audio)
    for frame in (5, 333, 1000):
        others = np.rint(frame + np.r_[-6:0, 1:7] * 4 * beat.period / HOP).astype(int)
        others = others[(others >= 0) & (others < len(spectra))]
        distances = cdist(spectra[[frame]], spectra[others], "jensenshannon")[0]
        assert beat.links.targets[frame, :5].tolist() == others[distances.argsort()].tolist()


def test_links_follow_a_drifting_tempo_and_shun_silence():
    piece = drums("rock", 112, 12, drift=0.1)
    beat = beat_of(piece.audio)
    cycles = link_lags(beat) / beat.cycle
    assert (
        np.abs(cycles - np.rint(cycles)).max() * beat.cycle < 0.6 * HOP / np.diff(beat.times).min()
    )
    assert np.rint(cycles).all()
    silent = np.flatnonzero(~sounding(spectra_of(piece.audio)[1]))
    assert len(silent)
    assert (beat.links.targets[silent] == NO_LINK).all()
    assert not np.isin(beat.links.targets, silent).any()


def test_a_long_source_links_to_the_far_cycles_that_the_graph_suggests():
    audio = tiled(drums("rock", 180, 1, noise=0.01).audio, 0, 80 * RATE)
    far = 70 * RATE // HOP
    beat = beat_of(audio, suggested=far, bpm=180, beats_per_bar=4)
    bar = 4 * beat.period / HOP
    assert (np.abs(beat.links.targets[:500] - far).min(axis=1) <= bar / 2 + 1).all()


def test_loops_are_whole_beats_to_the_sample_and_free_from_an_attack():
    beat = beat_of(ROCK.audio, suggested=500)
    starts, ends, costs = beat.loops.starts, beat.loops.ends, beat.loops.costs
    beats = np.rint((ends - starts) / beat.period)
    np.testing.assert_array_equal(ends - starts, np.rint(beats * beat.period))
    assert beats.min() == 1
    assert ends.max() == ROCK.audio.shape[1]
    assert (costs > 0).any()
    assert costs[ends - starts == ROCK.audio.shape[1]].tolist() == [0]
    attack = find_attacks(ROCK.audio, RATE).samples[9]
    room = (ROCK.audio.shape[1] - attack) // beat.period
    assert sorted(beats[(starts == attack) & (costs == 0)]) == list(np.arange(1, room + 1))


def test_a_given_tempo_is_exact_and_falls_on_the_hits():
    beat = beat_of(ROCK.audio[:, 4000:].copy(), bpm=121.7)
    assert beat.period == ROCK_PERIOD
    np.testing.assert_allclose(beat.times[:20], ROCK.beats[:20] - 4000, atol=0.001 * RATE)


@pytest.mark.parametrize("bpm", [None, 100.0])
@pytest.mark.parametrize("per_bar", [None, 3])
def test_a_given_downbeat_begins_a_bar(bpm, per_bar):
    beat = beat_of(ROCK.audio, downbeat=3.21, bpm=bpm, beats_per_bar=per_bar)
    assert 60 * RATE / beat.period == pytest.approx(bpm or 121.7, rel=1e-4)
    assert beat.per_bar == (per_bar or beat.per_bar)
    assert np.abs(beat.times[beat.places == 0] - 3.21 * RATE).min() < 1e-6


@pytest.mark.parametrize("seconds", [0.1, 3])
@pytest.mark.parametrize("bpm", [20, 120, 999])
def test_any_source_can_be_given_a_tempo(bpm, seconds):
    beat = beat_of(tones([220], seconds), bpm=bpm)
    assert beat.period == 60 * RATE / bpm
    assert beat.times[0] <= 0 < seconds * RATE <= beat.times[-1]
    assert len(beat.places) == len(beat.times)


def test_a_downbeat_outside_the_source_is_refused():
    with pytest.raises(WormwayError, match=r"at 2 s.* 0 to 1\.000 s"):
        beat_of(steady_noise(1), downbeat=2.0)


def test_bars_without_a_beat_are_passed_over_with_a_warning():
    with pytest.warns(WormwayWarning, match="bpm"):
        assert beat_of(steady_noise(1), beats_per_bar=3) is None
