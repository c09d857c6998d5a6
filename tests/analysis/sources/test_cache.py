import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from tests.support.audio_samples import noise, saved
from wormway_analysis.base.errors import WormwayError, WormwayWarning
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.sources import cache
from wormway_analysis.sources.cache import cache_usage, clear_cache
from wormway_analysis.sources.entries import Entry, keep, recall
from wormway_analysis.sources.snapshots import snapshot_file, snapshot_of
from wormway_analysis.store.files import open_snapshot

DEFAULTS = Settings()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("WORMWAY_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def source(tmp_path):
    return saved(tmp_path / "a.wav", noise())


def is_a_hit(path, settings=DEFAULTS):
    stages = []
    snapshot_of([path], settings, lambda stage, _: stages.append(stage))
    return not stages


def test_the_key_is_content_settings_and_code(source, monkeypatch):
    assert not is_a_hit(source) and is_a_hit(source)
    assert not is_a_hit(source, Settings(bands=20))
    before = source.stat()
    os.utime(saved(source, noise(seed=1)), ns=(before.st_atime_ns, before.st_mtime_ns))
    assert not is_a_hit(source)
    monkeypatch.setattr(cache, "_code_digest", lambda: "another release")
    assert not is_a_hit(source)


def test_a_hit_under_another_name_uses_that_name_and_still_warns(source, tmp_path):
    source.write_bytes(source.read_bytes()[:-1001])
    with pytest.warns(WormwayWarning, match=r"a\.wav is cut short"):
        snapshot_of([source], DEFAULTS)
    copy = shutil.copy(source, tmp_path / "b.wav")
    with pytest.warns(WormwayWarning, match=r"b\.wav is cut short"):
        assert snapshot_of([copy], DEFAULTS).files[0].name == str(copy)
    assert cache_usage().entries == 1


def test_a_damaged_entry_is_rebuilt(source):
    entry = snapshot_file([source], DEFAULTS)[0]
    entry.write_bytes(entry.read_bytes()[:-1])
    assert not is_a_hit(source) and is_a_hit(source)


def test_a_file_that_changes_while_it_is_read_is_not_cached(source):
    def replace_once(stage, _done):
        if stage == "reading":
            saved(source, noise(2, 30000))

    assert snapshot_of([source], DEFAULTS, replace_once).audio.shape == (2, 30000)
    np.testing.assert_array_equal(snapshot_of([saved(source, noise())], DEFAULTS).audio, noise())


def test_a_cache_that_cannot_be_written_stops_nothing(source, folder):
    folder.write_text("a file in the way")
    with pytest.warns(WormwayWarning, match="Set WORMWAY_CACHE"):
        assert snapshot_of([source], DEFAULTS).duration == 0.5
        assert open_snapshot(snapshot_file([source], DEFAULTS)[0]).duration == 0.5


def test_the_least_recently_used_entry_goes_first(tmp_path, monkeypatch):
    old, unused, new = (saved(tmp_path / f"{seed}.wav", noise(seed=seed)) for seed in range(3))
    entries = [snapshot_file([path], DEFAULTS)[0] for path in (old, unused)]
    for age, entry in enumerate(entries):
        os.utime(entry, (1000 + age, 1000 + age))
    assert is_a_hit(old)
    monkeypatch.setenv("WORMWAY_CACHE_LIMIT", str(1.25 * cache_usage().bytes / 1e9))
    snapshot_of([new], DEFAULTS)
    assert [entry.exists() for entry in entries] == [True, False]
    assert cache_usage().bytes <= cache_usage().limit


def test_the_entry_just_made_stays_whatever_the_limit(source, monkeypatch):
    monkeypatch.setenv("WORMWAY_CACHE_LIMIT", "0")
    snapshot_of([source], Settings(bands=20))
    assert snapshot_file([source], DEFAULTS)[0].exists() and cache_usage().entries == 1


@pytest.mark.parametrize("limit", ["lots", "-1", "nan", "inf", "2,5"])
def test_a_limit_that_is_no_size_is_refused(source, monkeypatch, limit):
    monkeypatch.setenv("WORMWAY_CACHE_LIMIT", limit)
    with pytest.raises(WormwayError, match=f"WORMWAY_CACHE_LIMIT is '{limit}'"):
        snapshot_of([source], DEFAULTS)


def test_clearing_deletes_only_what_the_cache_made(source, folder):
    entry = snapshot_file([source], DEFAULTS)[0]
    own = {shutil.copy(entry, folder / name) for name in ("a.wormway", f"{entry.stem}.wormway")}
    abandoned, busy = (folder / f".{entry.name}.{token}.unfinished" for token in ("aa", "bb"))
    abandoned.mkdir(), busy.mkdir()
    os.utime(abandoned, (1000, 1000))
    usage = cache_usage()
    assert (usage.folder, usage.entries, usage.bytes) == (folder, 1, entry.stat().st_size)
    clear_cache()
    assert set(folder.iterdir()) == own | {busy}


@pytest.mark.filterwarnings("error::wormway_analysis.base.errors.WormwayWarning")
def test_writers_readers_and_clearing_may_overlap(source, folder):
    snapshot = snapshot_of([source], DEFAULTS)
    entry = snapshot_file([source], DEFAULTS)[0]

    def churn(_):
        keep(entry, Entry(snapshot))
        found = recall(entry)
        clear_cache()
        return found is None or np.array_equal(found.snapshot.audio, snapshot.audio)

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(churn, range(40)))
    assert not list(folder.iterdir())


@pytest.mark.parametrize(("module", "look"), [(Path, "exists"), (os, "access")])
def test_an_entry_may_be_deleted_while_it_is_looked_at(source, monkeypatch, module, look):
    snapshot, entry = snapshot_of([source], DEFAULTS), snapshot_file([source], DEFAULTS)[0]
    real = getattr(module, look)

    def deleting(path, *rest):
        if path != entry:
            return real(path, *rest)
        entry.unlink()
        return look == "exists"  # each answer was true at one moment

    with monkeypatch.context() as patch:
        patch.setattr(module, look, deleting)
        keep(entry, Entry(snapshot))
    assert recall(entry)
