import numpy as np
import pytest
from safetensors.numpy import load_file

from tests.support.audio_samples import FORMAT_1
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.records import take_apart
from wormway_analysis.store import container
from wormway_analysis.store.files import open_snapshot, save_snapshot
from wormway_analysis.store.migrations import MIGRATIONS


def halve_audio(stored):
    contents, arrays = stored
    return contents, {**arrays, "audio": arrays["audio"] / 2}


def note_peak(stored):
    """What it writes shows whether the migration before it has run."""
    contents, arrays = stored
    contents["snapshot"]["files"][0]["name"] = str(arrays["audio"].max())
    return contents, arrays


@pytest.fixture
def format_4(monkeypatch):
    """A later release, with two more formats."""
    monkeypatch.setattr(container, "MIGRATIONS", (*MIGRATIONS, halve_audio, note_peak))


def test_every_array_of_the_first_released_format_is_opened():
    opened = open_snapshot(FORMAT_1)
    assert opened.parts == {"frames", "units"}
    old, new = load_file(FORMAT_1), take_apart(opened)[1]
    firsts = old.pop("units.oracle.sections")  # they are the rhythm's now
    np.testing.assert_equal({name: new[name] for name in old}, old)
    starts = [0, *old["units.segments.starts"][firsts[1:]]]
    assert opened.rhythm.sections.starts.tolist() == starts


def test_every_array_of_the_second_format_is_opened():
    path = FORMAT_1.with_name("snapshot_format_2.safetensors")
    old, new = load_file(path), take_apart(open_snapshot(path))[1]
    np.testing.assert_equal({name: new[name] for name in old}, old)


def test_opening_runs_the_migrations_in_turn(format_4):
    halved, opened = load_file(FORMAT_1)["audio"] / 2, open_snapshot(FORMAT_1)
    np.testing.assert_array_equal(opened.audio, halved)
    assert opened.files[0].name == str(halved.max())


def test_a_file_is_saved_in_the_latest_format_and_not_migrated_twice(format_4, tmp_path):
    opened = open_snapshot(FORMAT_1)
    save_snapshot(opened, tmp_path / "a.wormway")
    np.testing.assert_equal(take_apart(open_snapshot(tmp_path / "a.wormway")), take_apart(opened))


def test_a_file_of_a_later_release_is_refused(format_4, monkeypatch, tmp_path):
    save_snapshot(open_snapshot(FORMAT_1), tmp_path / "a.wormway")
    monkeypatch.setattr(container, "MIGRATIONS", (*MIGRATIONS, halve_audio))
    with pytest.raises(WormwayError, match=r"a\.wormway .* format 4, .* up to 3\. Upgrade Wormway"):
        open_snapshot(tmp_path / "a.wormway")


def test_a_version_that_never_was_is_damage(tmp_path):
    changed = FORMAT_1.read_bytes().replace(b'\\"version\\":1', b'\\"version\\":0')
    (tmp_path / "a.wormway").write_bytes(changed)
    with pytest.raises(WormwayError, match="damaged snapshot: there is no format 0"):
        open_snapshot(tmp_path / "a.wormway")
