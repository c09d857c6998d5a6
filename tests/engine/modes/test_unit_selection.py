"""What every unit mode can be confined to, its envelope, and its key."""

import functools

import numpy as np
import pytest

import wormway
from tests.support import corpora, signals
from tests.support.corpora import SCALE, kit, play, scale
from tests.support.measures import tones
from tests.support.processes import write
from tests.support.signals import RATE, SELF_PLAYING
from wormway.modes.registry import MODES
from wormway_analysis.snapshot.parts import UNITS

pytestmark = pytest.mark.parametrize(
    "mode", [name for name in SELF_PLAYING if MODES[name].needs == UNITS]
)


def heard(source, mode, **settings):
    return play(source, 15, mode=mode, radius=1, **settings)[1]["unit"]


def test_clusters(mode):
    assert set(kit().units["cluster"][heard(kit(), mode, in_clusters=[0, 2])]) <= {0, 2}
    assert set(kit().units["cluster"][heard(kit(), mode, in_clusters=1)]) == {1}


def test_units_by_number(mode):
    assert set(heard(scale(), mode, in_units=[2, 5, 9])) <= {2, 5, 9}


def test_a_stretch_of_the_source(mode):
    units = set(heard(scale(), mode, start=0.5, end=0.75))
    assert len(units) > 1 and units <= set(range(18, 27))


def test_files(mode, tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    paths = [write(folder / f"{hertz}.wav", tones((hertz,), 1)) for hertz in (300, 1000, 500)]
    out = wormway.render(paths, mode=mode, seconds=3, in_files=1)
    assert corpora.centroid(out) == pytest.approx(1000, abs=15)


@functools.cache
def with_a_stray():
    pitches = [200] * 3 + [6000] + [200] * 3
    settings = {"unit_clustering": "qt", "cluster_by": ("centroid",), "cluster_size": 3}
    return corpora.of_notes(pitches, cluster_radius=0.5, **settings)


def test_outliers(mode):
    assert with_a_stray().units["cluster"].tolist() == [0, 0, 0, -1, 0, 0, 0]
    assert 3 not in heard(with_a_stray(), mode, outliers=0)
    assert 3 in np.concatenate([heard(with_a_stray(), mode, y=y) for y in np.linspace(0, 1, 7)])


def test_a_template_of_pitch_classes(mode):
    classes = np.rint(12 * np.log2(SCALE / 220) + 9).astype(int) % 12
    assert set(classes[heard(scale(), mode, pitch_classes="C eb 7")]) <= {0, 3, 7}


def test_choosing_nothing_is_an_error(mode):
    with pytest.raises(wormway.WormwayError, match="no unit is left"):
        heard(kit(), mode, in_clusters=7)


@functools.cache
def in_c_major():
    semitones = np.array([0, 4, 7, 0, 2, 4, 5, 7, 9, 11, 0, 7, 4, 0, 7, 0])
    return corpora.of_notes(261.63 * 2 ** (semitones / 12))


@pytest.mark.parametrize(
    ("key", "tonic", "hertz"), [("auto", "c", 261.63), ("D", "d", 293.66), (9, "a", 220)]
)
def test_key_transposes_from_the_detected_key_by_the_shorter_way(mode, key, tonic, hertz):
    out, _ = play(in_c_major(), 3, mode=mode, key=key, pitch_classes=tonic)
    assert corpora.centroid(out) == pytest.approx(hertz, rel=0.015)


def test_a_bell_envelope_takes_the_attack_off_each_unit(mode):

    def sharpness(bell):
        out = np.abs(play(kit(), 3, mode=mode, in_clusters=2, bell=bell, x=0, density=3)[0][:, 0])
        peaks = out[: len(out) // 100 * 100].reshape(-1, 100).max(axis=1)
        return np.diff(peaks).max() / peaks.max()

    has_bell = mode != "follow"
    assert (sharpness(1) < 0.15) == has_bell and sharpness(0) > 0.4
    assert signals.level(play(kit(), 3, mode=mode, bell=1)[0][RATE:]) > -45
