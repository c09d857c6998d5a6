import json
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st
from safetensors.numpy import load_file

from tests.support.audio_samples import FORMAT_1, noise, saved
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.records import take_apart
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.sources.snapshots import snapshot_of, snapshot_of_array
from wormway_analysis.store import container
from wormway_analysis.store.files import open_snapshot, save_snapshot


@pytest.fixture(scope="module")
def snapshot():
    return snapshot_of_array(noise(2, 8000).T, 8000, Settings(bands=8, neighbours=4, bpm=240))


@pytest.fixture(scope="module")
def file(snapshot, tmp_path_factory):
    path = tmp_path_factory.mktemp("store") / "a.wormway"
    save_snapshot(snapshot, path)
    return path


def assert_same(one, other):
    (plain, arrays), (other_plain, other_arrays) = take_apart(one), take_apart(other)
    assert plain == other_plain
    np.testing.assert_equal(arrays, other_arrays)


def opened_from(data, folder):
    (folder / "changed.wormway").write_bytes(data)
    return open_snapshot(folder / "changed.wormway")


def test_what_is_saved_comes_back_and_saves_the_same(snapshot, file, tmp_path):
    opened = open_snapshot(file)
    assert_same(opened, snapshot)
    save_snapshot(opened, tmp_path / "again")
    assert (tmp_path / "again").read_bytes() == file.read_bytes()


def test_it_is_a_plain_safetensors_file_with_ordinary_permissions(snapshot, file, tmp_path):
    np.testing.assert_equal(load_file(file), take_apart(snapshot)[1])
    (tmp_path / "ordinary").touch()
    assert file.stat().st_mode == (tmp_path / "ordinary").stat().st_mode


def test_a_file_of_the_first_format_still_opens():
    opened = open_snapshot(FORMAT_1)
    assert (opened.duration, opened.sample_rate, opened.bpm) == (2, 8000, pytest.approx(240))
    assert opened.parts == {"frames", "units"} and len(opened.units) == 8
    assert opened.settings == Settings(bands=8, neighbours=4, bpm=240, clusters=2)


@pytest.mark.parametrize("share", [0, 1])
def test_an_open_snapshot_outlives_its_file_being_overwritten(snapshot, file, tmp_path, share):
    opened = opened_from(file.read_bytes(), tmp_path)
    (tmp_path / "changed.wormway").write_bytes(bytes(share * file.stat().st_size))
    assert_same(opened, snapshot)


def test_a_large_one_does_so_too(tmp_path):
    container.write_container(tmp_path / "a", {}, {"audio": np.ones(70_000_000, np.float32)})
    audio = container.read_container(tmp_path / "a")[1]["audio"]
    with (tmp_path / "a").open("r+b") as same:
        same.write(bytes(1 << 20))
    (tmp_path / "a").unlink()
    assert audio.min() == 1


def test_saving_never_overwrites_a_source(tmp_path):
    source = saved(tmp_path / "a.wav", noise())
    with pytest.raises(WormwayError, match="would overwrite the source"):
        save_snapshot(snapshot_of([source], Settings()), source)


def test_newer_foreign_and_missing_files_are_told_apart(file, tmp_path):
    newer = file.read_bytes().replace(b'\\"version\\":2', b'\\"version\\":3')
    with pytest.raises(WormwayError, match=r"format 3.*Upgrade"):
        opened_from(newer, tmp_path)
    with pytest.raises(WormwayError, match="is not a snapshot"):
        open_snapshot(saved(tmp_path / "a.wav", noise()))
    with pytest.raises(WormwayError, match="missing can't be read"):
        open_snapshot(tmp_path / "missing")


@given(st.data())
def test_a_file_cut_anywhere_is_refused(file, data):
    whole = file.read_bytes()
    length = data.draw(st.integers(0, 100) | st.integers(0, len(whole) - 1))
    with pytest.raises(WormwayError, match="cut short" if length > 64 else "snapshot"):
        opened_from(whole[:length], file.parent)


@hypothesis_settings(max_examples=300)
@given(st.data())
def test_a_changed_byte_is_refused_or_changes_nothing(snapshot, file, data):
    damaged = bytearray(file.read_bytes())
    header_end = 8 + int.from_bytes(damaged[:8], "little")
    place = data.draw(st.integers(0, header_end) | st.integers(0, len(damaged) - 1))
    damaged[place] ^= data.draw(st.integers(1, 255))
    try:
        opened = opened_from(damaged, file.parent)
    except WormwayError as refusal:
        assert "changed.wormway" in str(refusal)
    else:
        assert place < header_end
        assert_same(opened, snapshot)


def places_in(tree):
    for key, value in tree.items() if isinstance(tree, dict) else enumerate(tree):
        yield tree, key
        if isinstance(value, dict | list):
            yield from places_in(value)


@hypothesis_settings(max_examples=200)
@given(st.data())
def test_a_right_checksum_does_not_excuse_a_wrong_description(snapshot, file, data):
    plain, arrays = take_apart(snapshot)
    parent, key = data.draw(st.sampled_from(list(places_in(plain))))
    parent[key] = data.draw(st.sampled_from([[[]], {"x": []}, True, float("nan"), -(10**400)]))
    path = file.with_name("forged.wormway")
    container.write_container(path, {"snapshot": plain, "notes": None}, arrays)
    try:
        opened = open_snapshot(path)
    except WormwayError as refusal:
        assert "forged.wormway is a damaged snapshot" in str(refusal)
    else:  # a record whose fields are all left to their defaults, or a flag
        assert key in ("settings", "metadata", "zone", "is_float", "is_one_whole_file")
        assert key != "settings" or opened.settings == Settings()


def test_a_right_checksum_does_not_excuse_a_wrong_index(snapshot, tmp_path):
    plain, arrays = take_apart(snapshot)
    arrays["frames.grains"] = arrays["frames.grains"] + 1000
    container.write_container(tmp_path / "a", {"snapshot": plain, "notes": None}, arrays)
    with pytest.raises(WormwayError, match=r"damaged snapshot: frames\.grains must be from 0"):
        open_snapshot(tmp_path / "a")


def test_opening_and_cache_hits_import_nothing_heavy(file, tmp_path):
    source = saved(tmp_path / "a.wav", noise())
    snapshot_of([source], Settings())
    script = """
import json, sys
from wormway_analysis.sources.snapshots import Settings, snapshot_of
for path in sys.argv[1:]:
    snapshot_of([path], Settings())
print(json.dumps(list(sys.modules)))
"""
    modules = json.loads(subprocess.check_output([sys.executable, "-c", script, file, source]))
    assert not {"numba", "scipy", "sklearn", "soundfile", "av", "soxr"} & set(modules)
