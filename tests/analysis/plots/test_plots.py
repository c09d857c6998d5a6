import functools
import io
import sys
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.image import imread
from typer.testing import CliRunner

import wormway
from tests.support import corpora, signals
from tests.support.processes import run, write
from tests.support.songs import song
from wormway.cli.main import app
from wormway.modes.common.units.planes import LAYOUT_PARAMETERS, points_of
from wormway_analysis.plots.choices import VIEWS
from wormway_analysis.snapshot.schema import SourceFile
from wormway_analysis.snapshot.unit_axes import AXES
from wormway_analysis.views.colours import PALETTE

pytestmark = pytest.mark.filterwarnings("error")


def command(*words):
    CliRunner().invoke(app, ["plot", *map(str, words)], catch_exceptions=False)


def labelled(ax, label):
    return next(artist for artist in ax.get_children() if artist.get_label() == label)


@functools.cache
def blip():
    """As short as a source may be: one unit, and no beat."""
    return signals.snapshot_of(0.3 * np.sin(np.arange(4410) / 10))


@functools.cache
def tune():
    """Three notes, two others, and the three again; each note is a symbol."""
    snapshot = corpora.of_notes([220, 1200, 5000, 500, 2700, 220, 1200, 5000])
    object.__setattr__(snapshot.oracle, "symbols", np.array([0, 1, 2, 3, 4, 0, 1, 2], np.int32))
    return snapshot


@pytest.mark.parametrize("view", VIEWS)
def test_every_view_draws_the_least_source_with_labelled_axes(view):
    ax = wormway.plot(blip(), view, ax=Figure().add_subplot())
    ax.figure.draw_without_rendering()
    assert ax.get_xlabel() or view == "parallel"
    assert ax.get_ylabel() or view == "graph"
    assert np.isfinite([ax.get_xlim(), ax.get_ylim()]).all()


def test_the_waveform_has_each_units_peak_in_its_clusters_colour():
    kit = corpora.kit()
    ax = wormway.plot(kit, "waveform")
    for cluster, patch in enumerate(ax.patches):
        highs, edges, _ = patch.get_data()
        middles = (edges[:-1] + edges[1:])[np.isfinite(highs)] / 2
        assert set(kit.units["cluster"][(middles // corpora.UNIT).astype(int)]) == {cluster}
        assert to_hex(patch.get_facecolor()) == PALETTE[cluster]
    assert max(np.nanmax(patch.get_data().values) for patch in ax.patches) == kit.audio.max()
    bounds = [line[0, 0] for line in labelled(ax, "units").get_segments()]
    assert bounds == pytest.approx(np.arange(16) * corpora.UNIT)


def test_the_spectrogram_has_a_sines_pitch_and_level():
    sine = signals.snapshot_of(0.1 * np.sin(2 * np.pi * 1000 * np.arange(22_050) / signals.RATE))
    mesh = wormway.plot(sine, "spectrogram").collections[0]
    levels, edges = mesh.get_array()[:, 20], mesh.get_coordinates()[:, 0, 1]
    assert edges[levels.argmax()] < 1000 < edges[levels.argmax() + 1]
    assert np.sum(10 ** (levels / 10)) == pytest.approx(0.1**2 / 2, rel=0.01)


def test_the_matrices_are_the_snapshots():
    kit = corpora.kit()
    shown = wormway.plot(kit, "similarity").collections[0].get_array()
    assert np.allclose(shown, kit.similarity(), atol=1e-5)
    graph, dots = kit.graph.tocoo(), wormway.plot(kit, "recurrence", threshold=0.02).images[0]
    assert np.array_equal(dots.get_array().filled(0)[graph.coords], graph.data <= 0.02)
    lanes = wormway.plot(kit, "clusters").images[0].get_array()[..., 3]
    assert np.array_equal(lanes, np.arange(len(lanes))[:, None] == kit.frames.clusters)
    alike = wormway.plot(kit, "unit-similarity", descriptors=["centroid"]).collections[0]
    clusters = kit.units["cluster"]
    assert np.array_equal(alike.get_array() > 0.9, clusters[:, None] == clusters)


def test_what_lies_between_labelled_regions_is_blank(tmp_path):
    (labels := tmp_path / "labels.txt").write_text("0.1\t0.3\ta\n0.6\t0.9\tb\n")
    source = signals.snapshot_of(signals.band_noise(200, 4000, 1), labels=labels)
    mesh = wormway.plot(source, "unit-similarity").collections[0]
    assert np.allclose(mesh.get_coordinates()[0, :, 0], [0.1, 0.3, 0.6, 0.9])
    assert mesh.get_array().mask[0].tolist() == [False, True, False]


def test_onsets_and_beats_lie_on_the_hits():
    ax = wormway.plot(signals.drums(), "onsets")
    hits = np.arange(24) * signals.BEAT
    assert labelled(ax, "attacks").get_xdata() == pytest.approx(hits, abs=0.005)
    assert np.abs(labelled(ax, "peaks").get_xdata() - hits[1:, None]).min(axis=1).max() < 0.03
    ax = wormway.plot(signals.drums(), "beats")
    lags, means = labelled(ax, "beat spectrum").get_data()
    bars = [line[0, 0] for line in labelled(ax, "bars").get_segments()]
    assert bars[:3] == pytest.approx([2, 4, 6], abs=0.01)
    assert lags[np.argmax(means * (abs(lags - 2) < 1))] == pytest.approx(2, abs=0.02)


def test_the_graphs_chords_join_the_times_of_its_links():
    kit = corpora.kit()
    graph = kit.graph.tocoo()
    threshold = float(np.unique(graph.data)[40])
    ax = wormway.plot(kit, "graph", threshold=threshold)
    one_second = next(text for text in ax.texts if text.get_text() == "1").get_position()
    ends = np.array(ax.collections[0].get_segments())[:, [0, -1]]
    seconds = np.arctan2(ends[..., 0], ends[..., 1]) % (2 * np.pi) / np.arctan2(*one_second)
    drawn = np.array(sorted((seconds * kit.sample_rate / kit.frames.hop).tolist()))
    links = np.column_stack(graph.coords)[graph.data <= threshold]
    assert drawn.shape == links.shape
    assert np.sort(drawn, axis=0) == pytest.approx(np.sort(links, axis=0), rel=0.01, abs=0.01)


def test_an_arc_stands_on_a_passage_and_its_repeat():
    (band,) = wormway.plot(tune(), "arcs").collections[0].get_paths()
    feet = np.unique(band.vertices[np.abs(band.vertices[:, 1]) < 1e-9, 0].round(6))
    assert feet == pytest.approx(np.array([0, 3, 5, 8]) * corpora.UNIT)


def test_the_oracles_suffix_links_hang_below():
    drums = signals.drums()
    curves = labelled(wormway.plot(drums, "oracle"), "suffix").get_segments()
    drawn = {tuple(np.rint(curve[[0, -1], 0] / signals.BEAT)) for curve in curves}
    assert drawn == {pair for pair in enumerate(drums.oracle.suffix_links) if pair[1] > 0}
    assert drawn and all(curve[:, 1].max() <= 0 for curve in curves)


def test_the_planes_are_those_that_space_plays():
    scale = corpora.scale()
    segments, units = scale.unit_analysis.segments, np.arange(len(scale.units))
    ax = wormway.plot(scale, "space", descriptors=["fundamental", "loudness"])
    hertz, levels = ax.collections[0].get_offsets().data.T
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("fundamental (Hz)", "loudness (dBFS)")
    assert hertz == pytest.approx(corpora.SCALE, rel=0.01)
    assert np.ptp(levels - 20 * np.log10(corpora.GAINS)) < 0.5

    turns = wormway.plot(scale, "harmony").collections[0].get_offsets().data
    played = points_of(segments, units, {"plane": "harmonic"}, by_colour=False)
    assert np.exp(2j * np.pi * turns) == pytest.approx(
        played[:, ::2] + 1j * played[:, 1::2], abs=1e-4
    )

    choices = {parameter.name: parameter for parameter in LAYOUT_PARAMETERS}
    assert choices["x_axis"].options == AXES
    assert choices["star_axes"].default == VIEWS["star"].descriptors


def test_the_stars_arms_turn_and_weigh():
    arms = {"descriptors": ["time", "mfcc_2"], "angles": [90, 0], "weights": [2, 0]}
    dots = wormway.plot(corpora.scale(), "star", **arms).collections[0].get_offsets().data
    assert dots == pytest.approx(np.linspace([0, -1], [0, 1], 36))


def test_parallel_coordinates_and_dynamics_follow_the_units():
    scale = corpora.scale()
    loudness = scale.units["loudness"]
    ax = wormway.plot(scale, "parallel", descriptors="time,loudness")
    times, levels = np.array(ax.collections[0].get_segments())[..., 1].T
    assert times == pytest.approx(np.linspace(0, 1, 36))
    assert levels * np.ptp(loudness) + loudness.min() == pytest.approx(loudness)
    ax = wormway.plot(scale, "dynamics")
    assert labelled(ax, "in order").get_data().values == pytest.approx(loudness)
    quarters = [line[0, 1] for line in labelled(ax, "quarters").get_segments()]
    assert np.bincount(np.digitize(loudness, quarters)).tolist() == [9] * 4


def test_it_keeps_to_the_callers_axes_and_marks_a_corpus():
    files = SourceFile("/a/one.wav", 0), SourceFile("/a/two.wav", signals.RATE)
    figure, before = Figure(), matplotlib.rcParams.copy()
    ours, theirs = figure.subplots(2)
    place = ours.get_position().bounds
    corpus = replace(corpora.kit(), files=files, rhythm=replace(corpora.kit().rhythm, files=None))
    assert wormway.plot(corpus, "spectrogram", ax=ours) is ours
    assert figure.axes == [ours, theirs] and ours.get_position().bounds == place
    assert matplotlib.rcParams.copy() == before and not theirs.has_data()
    assert ours.get_title("left").startswith("one.wav and 1 other file\n")
    assert [line.get_xdata()[0] for line in ours.lines] == [1]


@pytest.mark.parametrize(
    ("view", "options", "said"),
    [
        ("wave", {}, "no view 'wave'; choose from waveform"),
        ("arcs", {"threshold": 0.2}, "takes no threshold; that is for recurrence, graph"),
        ("graph", {"threshold": float("nan")}, "threshold is nan"),
        ("space", {"descriptors": ["flux"]}, "takes 2 descriptors, not 1"),
        ("space", {"descriptors": ["flux", "mfcc"]}, "no descriptor 'mfcc'.*mfcc_1"),
        ("star", {"angles": [0, 90]}, "must be 5 numbers"),
        ("star", {"ax": "left"}, "ax is one of"),
    ],
)
def test_a_mistake_is_named_before_the_source_is_read(view, options, said):
    with pytest.raises(wormway.WormwayError, match=said):
        wormway.plot("missing.wav", view, **options)


def test_the_command_writes_a_png_of_the_size_without_pyplot(tmp_path):
    blip().save(saved := tmp_path / "blip.wormway")
    python = sys.executable, "-X", "importtime", "-m", "wormway"
    done = run("plot", saved, "-o", tmp_path / "a.PNG", "--size", "701x333", command=python)
    assert done.returncode == 0 and imread(tmp_path / "a.PNG", "png").shape[:2] == (333, 701)
    assert "matplotlib.figure" in done.stderr and "pyplot" not in done.stderr


def test_a_files_name_stays_text_and_the_settings_count(tmp_path):
    source = write(tmp_path / "$\\x{$ <b>&雨\x1b.wav", signals.band_noise(200, 4000, 1))
    command(source, "-o", tmp_path / "a.svg", "--segment", "uniform", "--unit-seconds", 0.2)
    words = list(ElementTree.parse(tmp_path / "a.svg").getroot().itertext())
    assert "$\\x{$ <b>&雨\ufffd.wav" in words and "Waveform: 5 units, by uniform" in words


def test_the_command_overwrites_no_source_and_leaves_nothing_behind(tmp_path):
    source = write(tmp_path / "a.wav", signals.band_noise(200, 4000, 0.2))
    (tmp_path / "link.png").symlink_to(source)
    before = source.read_bytes()
    for name, more, said in (
        ("link.png", (), "would overwrite the source"),
        ("a.jpg", (), "Use .png or .svg"),
        ("a.png", ("--size", "big"), "size is 'big'"),
    ):
        with pytest.raises(wormway.WormwayError, match=said):
            command(source, "-o", tmp_path / name, *more)
    assert source.read_bytes() == before and len(list(tmp_path.iterdir())) == 2


def test_a_letter_that_the_font_lacks_comes_from_another(recwarn):
    named = replace(corpora.scale(), files=(SourceFile("\u2316 \U0001d49c.wav", 0),))
    wormway.plot(named).figure.savefig(io.BytesIO(), format="png")  # it warns of each box
    assert not recwarn


def test_the_waveform_shows_bars_and_sections():
    piece = song("ABA", {"A": 4, "B": 4})
    snapshot = wormway.analyze(piece.audio[0], sample_rate=22050, bpm=120, downbeat=0, only="units")
    ax = wormway.plot(snapshot, "waveform")
    assert [(x.get_position()[0], x.get_text().strip()) for x in ax.texts] == [
        (0, "A"),
        (8, "B"),
        (16, "A"),
    ]
    (bars,) = (each for each in ax.collections if each.get_label() == "bars")
    assert [line[0, 0] for line in bars.get_segments()] == list(range(0, 24, 2))
