"""A folder of files: each is itself, and is analysed once."""

import shutil
import time
import warnings
from pathlib import Path

import numpy as np
import pytest
import soundfile

from tests.support.libraries import HITS, RATE, drum, needs_hits, write_kit
from wormway_analysis.base.errors import WormwayWarning
from wormway_analysis.snapshot.parts import BOTH, UNITS
from wormway_analysis.snapshot.records import take_apart
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.sources import library, snapshots
from wormway_analysis.sources.cache import cache_usage, clear_cache
from wormway_analysis.sources.entries import open_entry
from wormway_analysis.sources.snapshots import snapshot_file, snapshot_of


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("WORMWAY_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def kit(tmp_path):
    return write_kit(tmp_path / "kit", 5)


@pytest.fixture
def analysed(monkeypatch):
    """The names of the files that this process has had to analyse."""
    names, real = [], library._read_and_analyze
    monkeypatch.setattr(
        library, "_read_and_analyze", lambda task: names.append(Path(task.name).name) or real(task)
    )
    return names


def opened(folder, parts=UNITS, **settings):
    return snapshot_of([folder], Settings(**settings), parts=parts)


def assert_same(one, other):
    np.testing.assert_equal(take_apart(one), take_apart(other))


def loop(bpm, beats=8, rate=RATE):
    period = 60 * rate / bpm
    audio = np.zeros(round(beats * period) + rate, np.float32)
    for step in range(2 * beats):
        hit = drum(("kick", "hat", "snare", "hat")[step % 4], rate=rate)
        audio[round(step * period / 2) :][: len(hit)] += hit
    return audio[: round(beats * period)]


def test_a_one_shot_is_one_unit_from_its_attack_to_the_end_of_its_tail(tmp_path):
    cymbal = drum("cymbal")
    soundfile.write(
        write_kit(tmp_path / "kit") / "late.wav", np.pad(cymbal, (RATE // 2, RATE)), RATE, "FLOAT"
    )
    for source, unit in ((tmp_path / "kit", 3), (tmp_path / "kit/late.wav", 0)):
        snapshot = opened(source)
        assert snapshot.bpm is None and len(snapshot.units) == len(snapshot.files)
        start = snapshot.units[unit].start - snapshot.files[unit].start / RATE
        assert 0.498 < start <= 0.5
        assert snapshot.units[unit].duration == pytest.approx(len(cymbal) / RATE, abs=0.003)


def test_loops_keep_their_own_tempi_among_one_shots_and_recordings(kit):
    soundfile.write(kit / "a slow.wav", loop(96), RATE)
    soundfile.write(kit / "b quick.wav", loop(132, rate=22050), 22050)
    soundfile.write(kit / "c rain.wav", np.random.default_rng(0).normal(0, 0.1, 12 * RATE), RATE)
    snapshot = opened(kit)
    np.testing.assert_allclose(snapshot.rhythm.files.tempi[:4], [96, 132, 0, 0], atol=0.05)
    counts = np.bincount(snapshot.units["file"])
    assert counts[:2].tolist() == [8, 8] and counts[2] > 20 and (counts[3:] == 1).all()
    np.testing.assert_allclose(snapshot.units["duration"][8:16], 60 / 132, atol=0.002)
    assert snapshot.bpm is None
    assert len(opened(kit, segment="file").units) == len(snapshot.files)


def test_a_files_descriptors_do_not_depend_on_its_neighbours(kit):
    all_of_them, some = opened(kit), opened(kit / "snares")
    clear_cache()
    for name in ("loudness", "mfcc", "chroma", "fundamental"):
        np.testing.assert_array_equal(
            all_of_them.units[name][-5:], opened(kit / "snares").units[name]
        )
    assert_same(some, opened(kit / "snares"))


def test_a_one_shot_is_described_as_the_same_sound_is_by_itself(kit):
    among, alone = opened(kit).units[15], opened(kit / "snares/snare 1.wav").units[0]
    for name in ("loudness", "centroid", "flatness", "mfcc", "bark"):
        np.testing.assert_allclose(
            among.descriptors[name], alone.descriptors[name], rtol=0.15, atol=0.3
        )


@pytest.mark.parametrize("samples", [1, 20, 300])
def test_tiny_and_silent_files_stop_nothing(kit, samples):
    soundfile.write(kit / "a click.wav", np.resize([0.5, -0.5], samples), RATE)
    soundfile.write(kit / "b silence.wav", np.zeros(RATE), RATE)
    files = opened(kit, BOTH).units["file"]
    assert files.tolist() == [0] * (samples > 1) + list(range(2, 22))


def test_adding_a_file_analyses_only_that_one_and_gives_what_a_fresh_run_does(kit, analysed):
    opened(kit)
    before = cache_usage().bytes
    soundfile.write(kit / "hats/added.wav", added := drum("hat", 9), RATE, "FLOAT")
    analysed.clear()
    grown = opened(kit)
    assert analysed == ["added.wav"]
    assert cache_usage().bytes - before < 3 * added.nbytes
    assert_same(grown, opened(kit))
    clear_cache()
    assert_same(grown, opened(kit))


def test_other_settings_and_other_orders_keep_no_second_copy_of_the_audio(kit):
    size = opened(kit).audio.nbytes
    before = cache_usage().bytes
    opened(kit, segment="file")
    snapshot_of(sorted(kit.iterdir(), reverse=True), Settings(), parts=UNITS)
    assert size < before and cache_usage().bytes - before < 0.6 * size


def test_an_interrupted_run_keeps_what_it_did(kit, analysed, monkeypatch):
    def interrupt(stage, _done):
        if stage.startswith("8 of 20"):
            raise KeyboardInterrupt

    monkeypatch.setattr(library, "_BATCH_SECONDS", 0)
    with pytest.raises(KeyboardInterrupt):
        snapshot_of([kit], Settings(), interrupt, UNITS)
    opened(kit)
    assert len(analysed) == len(set(analysed)) == 20


def test_helper_processes_give_the_same_snapshot(kit, analysed, monkeypatch, cache):
    alone = opened(kit)
    clear_cache()
    real = library._read_and_analyze

    def after_the_helper_has_begun(task):
        while len(list(cache.glob("*.wormway-cache"))) < 3:
            time.sleep(0.02)
        return real(task)

    monkeypatch.setattr(library, "_read_and_analyze", after_the_helper_has_begun)
    monkeypatch.setattr(library, "count_cores", lambda: 2)
    monkeypatch.setattr(library, "_HELPER_SECONDS", 1e-3)
    analysed.clear()
    assert_same(alone, opened(kit))
    assert len(analysed) < 20


@pytest.mark.parametrize("damage", ["delete", "cut", "zero"])
def test_damage_to_any_entry_is_mended(tmp_path, cache, damage):
    whole = opened(kit := write_kit(tmp_path / "kit"))
    for entry in list(cache.iterdir()):
        data = entry.read_bytes()
        entry.unlink()
        if damage != "delete":
            entry.write_bytes(data[: len(data) // 2].ljust(len(data) * (damage == "zero"), b"\0"))
        assert_same(whole, opened(kit))
        assert_same(whole, open_entry(snapshot_file([kit], Settings(), parts=UNITS)[0]).snapshot)


def test_a_cache_that_cannot_be_written_stops_nothing(kit, cache):
    whole = opened(kit)
    shutil.rmtree(cache)
    cache.write_text("a file in the way")
    with pytest.warns(WormwayWarning, match="Set WORMWAY_CACHE"):
        assert_same(whole, open_entry(snapshot_file([kit], Settings(), parts=UNITS)[0]).snapshot)


def test_a_library_over_the_caches_limit_can_still_be_handed_over(kit, monkeypatch):
    monkeypatch.setenv("WORMWAY_CACHE_LIMIT", "0")
    assert len(open_entry(snapshot_file([kit], Settings(), parts=UNITS)[0]).snapshot.units) == 20


def test_one_odd_file_changes_nothing_in_the_rest(kit):
    before = opened(kit)
    soundfile.write(kit / "z.wav", np.tile(drum("cymbal", rate=96000)[:96000, None], 8) / 4, 96000)
    for _ in ("analysed", "recalled"):
        with pytest.warns(WormwayWarning, match=r"z\.wav plays at 44100 Hz in 1 ch"):
            after = opened(kit)
        assert (after.sample_rate, after.audio.shape) == (RATE, (1, before.audio.size + RATE))
    np.testing.assert_array_equal(after.audio[:, : before.audio.size - 100], before.audio[:, :-100])
    assert (
        after.units[20].descriptors["loudness"] > -50 < 20 * np.log10(after.audio[0, -RATE:].std())
    )


def test_a_fair_share_of_stereo_files_keeps_the_corpus_stereo(kit):
    for n in range(5):
        soundfile.write(
            kit / f"wide {n}.wav", np.column_stack([drum("cymbal", n), -drum("cymbal", n)]), RATE
        )
    with warnings.catch_warnings(action="error"):
        assert opened(kit).channels == 2


def test_a_large_librarys_frames_wait_until_they_are_asked_for(kit, monkeypatch):
    monkeypatch.setattr(snapshots, "LIBRARY_FILES", 20)
    assert opened(kit, None).parts == UNITS and opened(kit / "hats", None).parts == BOTH


@needs_hits
def test_every_real_file_has_a_unit_that_holds_its_attack():
    snapshot = opened(HITS)
    segments, files = snapshot.unit_analysis.segments, snapshot.units["file"]
    assert snapshot.bpm is None
    for n, file in enumerate(snapshot.files):
        heights = np.abs(soundfile.read(file.name, always_2d=True)[0]).max(axis=1)
        attack = file.start + np.argmax(heights > 0.1 * heights.max())
        assert ((segments.starts <= attack) & (attack < segments.ends))[files == n].any(), file.name
        if Path(file.name).name.startswith(("bd", "sn", "drum", "elec", "tabla", "bass", "perc")):
            assert np.sum(files == n) == 1, file.name


def test_a_given_tempo_is_that_of_a_folder_of_one_shots_which_stay_whole(kit):
    snapshot = opened(kit, BOTH, bpm=100, beats_per_bar=3)
    assert snapshot.bpm == pytest.approx(100) and snapshot.rhythm.beat.per_bar == 3
    assert len(snapshot.units) == 20


def test_a_quiet_recording_with_one_loud_event_is_no_one_shot(kit):
    audio = np.random.default_rng(0).normal(0, 3e-4, 14 * RATE)
    audio[6 * RATE :][: len(drum("cymbal"))] += 3 * drum("cymbal")
    soundfile.write(kit / "a slam.wav", audio, RATE, "FLOAT")
    for source in (kit, kit / "a slam.wav"):
        assert not opened(source).rhythm.files.one_shots[0]


def test_one_loop_does_not_set_the_rate_of_a_small_kit(tmp_path):
    soundfile.write(write_kit(tmp_path / "kit") / "loop.wav", loop(120, 4, 48000), 48000)
    with pytest.warns(WormwayWarning, match="loop.wav plays at 44100"):
        assert opened(tmp_path / "kit").sample_rate == RATE
