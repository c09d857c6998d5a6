import dataclasses
import functools

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from tests.support.audio_samples import FORMAT_1
from wormway.api import snapshots as api
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.records import take_apart
from wormway_analysis.snapshot.schema import NO_CLUSTER, NO_LINK, Rhythm, SourceFile
from wormway_analysis.snapshot.unit_schema import Key
from wormway_analysis.store.files import open_snapshot


@pytest.fixture(scope="module")
def snapshot():
    return open_snapshot(FORMAT_1)


def changed(record, path, change):
    name, _, rest = path.partition(".")
    name = name if name in vars(record) else f"_{name}"
    old = getattr(record, name)
    return dataclasses.replace(
        record, **{name: changed(old, rest, change) if rest else change(old)}
    )


def put(value, index=None):
    """Sets one element: by default the greatest finite one, which is in use in every array."""

    def change(array):
        array = array.copy()
        greatest = np.where(np.isfinite(array), array, -1).argmax()
        array.flat[greatest if index is None else index] = value
        return array

    return change


def test_it_describes_its_source(snapshot):
    assert (snapshot.duration, snapshot.channels, snapshot.bpm) == (2, 1, pytest.approx(240))
    np.testing.assert_allclose(snapshot.onsets, np.arange(8) / 4, atol=0.01)
    np.testing.assert_allclose(np.diff(snapshot.beats), [0.25] * 7, atol=0.001)
    assert snapshot.beats[0] >= 0 and snapshot.beats[-1] < 2
    assert repr(snapshot) == "<Snapshot of '<array>': 2.00 s, 1 ch, 8000 Hz, 240.0 bpm>"


def test_without_a_beat(snapshot):
    plain = dataclasses.replace(
        snapshot, rhythm=Rhythm(snapshot.rhythm.attacks, None), _frames=None
    )
    assert plain.bpm is None and plain.beats.shape == (0,)


def test_nothing_in_it_can_be_changed(snapshot):
    assert not any(array.flags.writeable for array in take_apart(snapshot)[1].values())
    with pytest.raises(dataclasses.FrozenInstanceError):
        snapshot.sample_rate = 1


def test_the_graph_holds_every_link_even_at_distance_zero(snapshot):
    links = snapshot.frames.links
    rows, ranks = np.nonzero(links.targets != NO_LINK)
    found = snapshot.graph.toarray()[rows, links.targets[rows, ranks]]
    np.testing.assert_array_equal(found, links.distances[rows, ranks])
    zeroed = changed(snapshot, "frames.links.distances", lambda d: np.where(d <= 1, 0, d))
    assert zeroed.graph.nnz == len(rows)
    assert connected_components(zeroed.graph)[0] == connected_components(snapshot.graph)[0]


def test_similarity_is_one_less_the_distance(snapshot, monkeypatch):
    snapshot, spectra = api.public(snapshot), snapshot.frames.spectra
    in_bits = cdist(spectra, spectra, "jensenshannon") / np.sqrt(np.log(2))
    np.testing.assert_allclose(snapshot.similarity(), 1 - np.nan_to_num(in_bits), atol=2e-3)
    monkeypatch.setattr(api, "MAX_DENSE_FRAMES", 100)
    with pytest.raises(WormwayError, match="limit is 100 frames"):
        snapshot.similarity()


def test_a_sample_whose_square_overflows_is_still_finite(snapshot):
    assert changed(snapshot, "audio", put(1e30)).audio.max() == np.float32(1e30)


def reversed_rows(array):
    return np.ascontiguousarray(array[..., ::-1])


@pytest.mark.parametrize(
    ("path", "change"),
    [
        ("audio", lambda audio: audio[:, :8000]),
        ("audio", lambda audio: np.repeat(audio, 2, axis=1)[:, ::2]),
        ("audio", put(np.nan)),
        ("audio", put(-np.inf)),
        ("sample_rate", lambda _: 0),
        ("sample_rate", float),
        ("files", lambda _: ()),
        ("files", lambda files: (*files, SourceFile("late", 16000))),
        ("rhythm", lambda _: None),
        ("rhythm.beat", lambda _: None),
        ("frames.bar_links", lambda _: None),
        ("frames.hop", lambda _: 0),
        ("frames.window", lambda _: 1 << 20),
        ("frames.spectra", lambda spectra: spectra / 2),
        ("frames.links.targets", put(125)),
        ("frames.links.targets", put(-2)),
        ("frames.links.targets", put(NO_LINK)),
        ("frames.links.distances", reversed_rows),
        ("frames.links.distances", put(1.5)),
        ("frames.onsets", lambda _: np.array([9, 3], np.int32)),
        ("rhythm.attacks", put(16000)),
        ("frames.clusters", put(40)),
        ("frames.grains", lambda grains: grains[:0]),
        ("frames.grains", lambda grains: grains[:1]),
        ("frames.loops.starts", put(0)),
        ("frames.loops.ends", put(16001)),
        ("frames.loops.least_costs", put(0)),
        ("rhythm.beat.period", lambda _: np.nan),
        ("rhythm.beat.times", lambda times: times[:-3]),
        ("rhythm.beat.places", put(99, index=0)),
        ("rhythm.beat.metres", put(0, index=0)),
        ("rhythm.beat.certainty", put(np.nan, index=0)),
        ("rhythm.beat.profiles", lambda profiles: profiles[1:]),
        ("rhythm.sections.labels", put(99, index=0)),
        ("rhythm.beat.cycle", lambda _: 0),
        ("files", lambda files: (*files, SourceFile("inside a unit", 3000))),
        ("units.segments.method", lambda _: "guess"),
        ("units.segments.starts", reversed_rows),
        ("units.segments.ends", put(0, index=1)),
        ("units.segments.ends", put(3000, index=0)),
        ("units.segments.per_bar", lambda _: 1),
        ("units.segments.curve_hop", lambda _: 0),
        ("units.segments.curve_rows", reversed_rows),
        ("units.segments.curves.flux", lambda flux: flux[1:]),
        ("units.segments.descriptors.mfcc", lambda mfcc: mfcc[:, 1:].copy()),
        ("units.segments.key", lambda _: Key(12, is_minor=False)),
        ("units.segments.key", lambda _: Key(0, is_minor=2)),
        ("units.clusters", lambda _: np.array([0, 1, 1, 1, 1, 1, 1, 1], np.int32)),
        ("units.models.timbre.states", np.zeros_like),
        ("units.models.timbre.bounds", reversed_rows),
        ("units.models.timbre.probabilities", lambda chances: chances / 2),
        ("units.oracle.viewpoints.meter", lambda _: None),
        ("units.oracle.viewpoints.timbre", lambda _: np.nan),
        ("units.oracle.symbols", put(1, index=0)),
        ("units.oracle.suffix_links", put(8, index=8)),
        ("units.oracle.suffix_links", put(-1, index=1)),
        ("units.oracle.repeat_lengths", put(1, index=1)),
        ("units.oracle.reverse_suffix_links", put(0, index=0)),
        ("units.oracle.forward_links", put(0, index=0)),
        ("units.oracle.forward_bounds", put(1, index=0)),
        ("rhythm.sections.starts", put(1, index=0)),
    ],
)
def test_a_broken_promise_is_refused(snapshot, path, change):
    with pytest.raises(WormwayError, match="not valid"):
        changed(snapshot, path, change)


def test_no_link_leads_into_silence(snapshot):
    silent = np.flatnonzero(snapshot.frames.clusters == NO_CLUSTER)[0]
    with pytest.raises(WormwayError, match=r"frames\.links must join"):
        changed(snapshot, "frames.links.targets", put(silent))


def test_every_array_is_checked(snapshot):
    """So that an array added to the schema can't be forgotten."""
    for path, array in take_apart(snapshot)[1].items():
        out_of_range = put(np.nan if array.dtype.kind == "f" else 2**31 - 1)
        wrong_type = functools.partial(np.zeros_like, dtype=np.int16)
        for change in (out_of_range, wrong_type, lambda array: array[None]):
            with pytest.raises(WormwayError, match="not valid"):
                changed(snapshot, path, change)
