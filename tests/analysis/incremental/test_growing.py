"""A capture's analysis, against the ordinary analysis of the same audio."""

import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest

from tests.support.frame_signals import HOP, RATE, melody, noise, planar, scipy_distances, sine
from tests.support.growing_capture import Capture, as_a_file
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.schema import NO_LINK

TUNE = planar(melody(7))


@pytest.fixture(scope="module")
def steps():
    return Capture().play(TUNE)


@pytest.fixture(scope="module")
def file(steps):
    return as_a_file(steps[-1].audio, segment="onset")


@pytest.fixture(scope="module")
def base():
    return as_a_file(planar(melody(8, seed=1))[:, :-77], bpm=120, beats_per_bar=4, neighbours=16)


def recall(links, reference, rows):
    pairs = zip(links.targets[rows], reference.targets[rows, :8], strict=True)
    return np.mean([np.isin(nearest, row).mean() for row, nearest in pairs])


def assert_exact(frames, links):
    rows, slots = np.nonzero(links.targets != NO_LINK)
    true = scipy_distances(frames.spectra, frames.spectra)[rows, links.targets[rows, slots]]
    np.testing.assert_allclose(links.distances[rows, slots], true, atol=1e-3)


def test_the_frames_are_those_of_a_file(steps, file):
    grown, inner = steps[-1].frames, slice(-2)  # a file's last frames hang over its end
    np.testing.assert_allclose(grown.spectra[inner], file.frames.spectra[inner], atol=1e-6)
    np.testing.assert_allclose(grown.levels[inner], file.frames.levels[inner], atol=1e-3)
    np.testing.assert_array_equal(grown.onsets, file.frames.onsets[: len(grown.onsets)])
    assert len(grown.onsets) >= len(file.frames.onsets) - 1
    assert len(np.setxor1d(grown.grains, file.frames.grains)) < 5
    assert recall(grown.links, file.frames.links, inner) > 0.95
    assert_exact(grown, grown.links)
    assert_exact(grown, grown.grain_links)


def test_the_units_are_those_of_a_file(steps, file):
    grown = steps[-1]
    np.testing.assert_allclose(grown.rhythm.attacks, file.rhythm.attacks, atol=0.002 * RATE)
    np.testing.assert_allclose(grown.units["start"], file.units["start"], atol=0.002)
    for name, error in (("loudness", 0.1), ("mfcc", 0.3), ("centroid", 10)):
        np.testing.assert_allclose(grown.units[name], file.units[name], atol=error)
    curves, reference = (s.unit_analysis.segments.curves for s in (grown, file))
    for name in ("loudness", "flux", "fundamental"):
        ours, theirs = getattr(curves, name)[:-8], getattr(reference, name)[:-8]
        assert np.isclose(ours, theirs, rtol=1e-2).mean() > 0.98


def test_a_note_is_a_unit_at_once_and_keeps_its_bounds(steps):
    for number, (earlier, later) in enumerate(pairwise(steps), start=2):
        old, new = earlier.unit_analysis.segments, later.unit_analysis.segments
        np.testing.assert_array_equal(new.starts[: len(old.starts)], old.starts)
        assert len(new.starts) > (min(0.3 * number, 7) - 0.11) / 0.25
        assert new.ends[-1] == later.audio.shape[1]


def test_each_new_sound_gets_a_cluster_and_old_frames_stay_together():
    sounds = planar(np.concatenate([sine(200, 2), noise(1.5), sine(3000, 1)]))
    clusters = Capture().play(sounds)[-1].frames.clusters
    middles = [clusters[round(a * RATE / HOP) :][:60] for a in (0.5, 2.4, 3.7)]
    assert [set(middle.tolist()) for middle in middles] == [{0}, {1}, {2}]


def test_a_rolling_window_is_linked_like_a_file_of_what_is_left():
    capture, keep = Capture(neighbours=16), 3 * RATE
    rolled = capture.play(TUNE, keep=keep, seconds=0.5)[-1]
    assert 0.75 * keep <= capture.grown.kept <= keep + HOP
    assert capture.grown.dropped % HOP == 0
    assert rolled.units[0].duration == pytest.approx(0.25, abs=0.005)
    file, inner = as_a_file(rolled.audio, segment="onset", neighbours=16), slice(2, -2)
    np.testing.assert_allclose(rolled.frames.spectra[inner], file.frames.spectra[inner], atol=1e-6)
    assert recall(rolled.frames.links, file.frames.links, inner) > 0.9
    assert_exact(rolled.frames, rolled.frames.links)


def test_a_base_keeps_its_units_and_beat_and_is_linked_both_ways(base):
    capture, first = Capture(base), len(base.frames.levels)
    echo = planar(melody(8, seed=1)[: 4 * RATE] + noise(4) / 100)
    grown = capture.play(echo, keep=3 * RATE, seconds=0.5)[-1]
    assert [(f.name, f.start) for f in grown.files] == [("file", 0), ("<input>", capture.joint)]
    assert grown.bpm == base.bpm and grown.unit_analysis.segments.method == "beat"
    np.testing.assert_array_equal(grown.units["start"][: len(base.units)], base.units["start"])
    assert len(grown.units) >= len(base.units) + 10
    frames, cycle = grown.frames, grown.rhythm.beat.cycle * grown.rhythm.beat.period
    for links in (frames.links, frames.grain_links, frames.bar_links):
        assert (links.targets[:first] >= first).sum() > 100
        assert ((links.targets[first:] >= 0) & (links.targets[first:] < first)).sum() > 100
        assert_exact(frames, links)
    rows, slots = np.nonzero(frames.bar_links.targets != NO_LINK)
    cycles = (frames.bar_links.targets[rows, slots] - rows) * HOP / cycle
    assert np.abs(cycles - np.rint(cycles)).max() <= HOP / cycle
    beats = (frames.beat_loops.ends - frames.beat_loops.starts) / grown.rhythm.beat.period
    np.testing.assert_allclose(beats, np.rint(beats), atol=1e-3)
    for loops in (frames.loops, frames.beat_loops):
        assert (loops.starts >= capture.joint).any() and (loops.ends < capture.joint).any()


def test_a_base_gets_its_links_back_when_their_rivals_leave(base):
    capture, first = Capture(base), len(base.frames.levels)
    capture.add(base.audio[:, : 3 * RATE])
    capture.add(planar(np.zeros(RATE)), keep=RATE // 2)
    links = capture.add(planar(sine(4900, 0.2)), keep=RATE // 2).frames.links
    is_alone = (links.targets[:first] < first).all(axis=1)
    assert is_alone.mean() > 0.5
    np.testing.assert_array_equal(
        links.distances[:first][is_alone], base.frames.links.distances[is_alone]
    )


def test_a_whole_capture_is_analysed_as_a_file_and_can_then_grow():
    capture, file = Capture(), as_a_file(TUNE)
    whole = capture.add(TUNE, is_new_take=True)
    assert whole.bpm == file.bpm is not None
    np.testing.assert_array_equal(whole.frames.links.targets, file.frames.links.targets)
    assert capture.add(TUNE[:, :0]).bpm == whole.bpm
    grown = capture.add(planar(melody(1, seed=2)))
    assert grown.bpm is None and len(grown.units) >= len(whole.units) + 3
    assert np.isin(whole.units["start"], grown.units["start"]).all()


@pytest.mark.parametrize(
    ("segment", "longest"), [("auto", 0.25), ("uniform", 0.25), ("onset", 4), ("pitch", 4)]
)
def test_a_drone_gives_units(segment, longest):
    units = Capture(segment=segment).play(planar(sine(220, 5)), seconds=1)[-1].units
    assert units["duration"][:-1] == pytest.approx([longest] * (len(units) - 1), abs=0.05)
    assert len(units) > 1


def test_slurred_notes_are_cut_by_pitch():
    pitches = np.repeat([220, 247, 277, 330, 294], RATE // 2)
    glides = np.convolve(pitches, np.ones(800) / 800)[: len(pitches)]
    line = planar(0.5 * np.sin(2 * np.pi * np.cumsum(glides) / RATE))
    units = Capture(segment="pitch").play(line)[-1].units
    np.testing.assert_allclose(units["fundamental"], [220, 247, 277, 330, 294], rtol=0.01)


def test_a_take_begins_a_unit():
    capture, drone = Capture(), planar(sine(220, 1.2))
    capture.add(drone[:, :12345])
    grown = capture.add(drone[:, 12345:], is_new_take=True)
    assert grown.unit_analysis.segments.starts.tolist() == [0, 12345]


@pytest.mark.parametrize("offset", [0, 0.3])
def test_silence_is_not_playable_and_sound_is_again(offset):
    capture, hush = Capture(), planar(np.full(2 * RATE, offset))
    note = planar(offset + sine(440, 0.5) * np.hanning(RATE // 2))
    assert capture.add(np.tile(hush, 2), keep=RATE) is None
    for _ in range(2):
        assert capture.add(note, keep=RATE).units[-1].descriptors["fundamental"] > 430
        assert capture.play(hush, keep=RATE, seconds=0.5)[-1] is None


def test_under_a_tenth_of_a_second_is_not_playable():
    capture = Capture()
    assert capture.add(TUNE[:, : RATE // 11]) is None
    assert capture.add(TUNE[:, RATE // 11 : RATE // 5]) is not None


@pytest.mark.parametrize(
    ("audio", "keep", "message"),
    [
        (np.zeros((2, 9), np.float32), None, r"Give \(1, samples\)"),
        (planar([np.nan]), None, "not finite"),
        (planar([0]), -1, "keep is -1"),
    ],
)
def test_bad_input_is_refused_and_changes_nothing(audio, keep, message):
    capture = Capture()
    before = capture.add(TUNE[:, : RATE // 4])
    with pytest.raises(WormwayError, match=message):
        capture.growth.extend(audio, is_new_take=True, keep=keep)
    assert capture.add(TUNE[:, :0]).duration == before.duration


def test_taking_a_result_loads_no_analysis():
    code = (
        "import sys, wormway_analysis.incremental.grown\n"
        "print({'numba', 'sklearn'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
