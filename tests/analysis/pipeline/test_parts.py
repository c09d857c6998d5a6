import collections

import numpy as np
import pytest

from tests.support.audio_samples import saved
from tests.support.rhythms import RATE, drums
from wormway.api.snapshots import public
from wormway_analysis.frames import spectrogram as spectral_analysis
from wormway_analysis.pipeline import frames as frame_analysis
from wormway_analysis.pipeline import units as unit_analysis
from wormway_analysis.rhythm import stage as rhythm_analysis
from wormway_analysis.snapshot.parts import BOTH, FRAMES, UNITS
from wormway_analysis.snapshot.records import take_apart
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.sources.request import read_settings
from wormway_analysis.sources.snapshots import snapshot_file, snapshot_of, snapshot_of_array
from wormway_analysis.store.files import open_snapshot, save_snapshot

AUDIO = drums("rock", 140, 2).audio
DEFAULTS = Settings()
UNIFORM = Settings(segment="uniform", unit_seconds=0.5)


@pytest.fixture
def source(tmp_path, monkeypatch):
    monkeypatch.setenv("WORMWAY_CACHE", str(tmp_path / "cache"))
    return [saved(tmp_path / "a.wav", AUDIO, RATE)]


@pytest.fixture
def runs(monkeypatch):
    """How often each stage has run."""
    counts = collections.Counter()

    def count(module, stage):
        original = getattr(module, f"analyze_{stage}")

        def counted(*arguments):
            counts[stage] += 1
            return original(*arguments)

        monkeypatch.setattr(module, f"analyze_{stage}", counted)

    count(spectral_analysis, "spectra")
    count(rhythm_analysis, "rhythm")
    count(frame_analysis, "frames")
    count(unit_analysis, "units")
    return counts


@pytest.mark.parametrize("parts", [FRAMES, UNITS, BOTH], ids=["frames", "units", "both"])
def test_only_what_is_asked_is_made_and_only_once(source, runs, parts):
    assert snapshot_of(source, DEFAULTS, parts=parts).parts == parts
    assert snapshot_of(source, DEFAULTS, parts=parts).parts == parts
    assert runs == dict.fromkeys(["rhythm", *parts, *["spectra"] * (parts >= FRAMES)], 1)


@pytest.mark.parametrize("first", [FRAMES, UNITS], ids=["frames", "units"])
def test_a_part_made_on_demand_is_the_part_made_at_once(first, runs):
    snapshot = public(snapshot_of_array(AUDIO.T, RATE, DEFAULTS, parts=first))
    assert snapshot.parts == first
    assert snapshot.frames is snapshot.frames and snapshot.unit_analysis is snapshot.unit_analysis
    assert snapshot.parts == BOTH and runs["frames"] == runs["units"] == runs["rhythm"] == 1
    assert not any(array.flags.writeable for array in take_apart(snapshot)[1].values())
    whole = snapshot_of_array(AUDIO.T, RATE, DEFAULTS)
    np.testing.assert_equal(take_apart(snapshot), take_apart(whole))


def test_a_cached_snapshot_gains_its_missing_part(source, runs):
    snapshot_of(source, DEFAULTS, parts=FRAMES)
    assert open_snapshot(snapshot_file(source, DEFAULTS, parts=UNITS)[0]).parts == BOTH
    snapshot_of(source, DEFAULTS)
    assert runs.total() == 4


def test_a_saved_snapshot_gains_its_missing_part_in_the_cache(source, runs, tmp_path):
    path = tmp_path / "a.wormway"
    save_snapshot(snapshot_of(source, UNIFORM, parts=FRAMES), path)
    before = path.read_bytes()
    assert snapshot_file([path], DEFAULTS, parts=FRAMES)[0] == path
    whole = open_snapshot(snapshot_file([path], DEFAULTS)[0])
    assert whole.parts == BOTH and whole.units[0].duration == 0.5
    snapshot_of([path], DEFAULTS)
    assert runs.total() == 4 and path.read_bytes() == before


@pytest.mark.parametrize("is_saved", [False, True])
def test_a_setting_of_the_units_redoes_them_alone(source, runs, tmp_path, is_saved):
    if is_saved:
        save_snapshot(snapshot_of(source, DEFAULTS), tmp_path / "a.wormway")
        source = [tmp_path / "a.wormway"]
    for settings, method in [(DEFAULTS, "beat"), (UNIFORM, "uniform")] * 2:
        assert snapshot_of(source, settings).unit_analysis.segments.method == method
    assert runs == {"spectra": 1, "rhythm": 1, "frames": 1, "units": 2}


def test_a_given_tempo_redoes_the_units_too(source):
    snapshot_of(source, DEFAULTS)
    assert snapshot_of(source, Settings(bpm=60)).units[1].duration == pytest.approx(1, abs=1e-4)


def test_labels_count_by_their_content_and_are_needed_once(source, tmp_path):
    labels = tmp_path / "labels.txt"
    for end in (1, 2):
        labels.write_text(f"0.5\t{end}\tone\n")
        snapshot = snapshot_of(source, read_settings(labels=labels), parts=FRAMES)
        save_snapshot(snapshot, tmp_path / "a.wormway")
        labels.unlink()
        (unit,) = public(open_snapshot(tmp_path / "a.wormway")).units
        assert (unit.start, unit.duration) == (0.5, end - 0.5)
