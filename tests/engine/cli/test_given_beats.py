import json
import shutil
from pathlib import Path

import mido
import numpy as np
import pytest

import wormway
from tests.support.audio_samples import saved
from tests.support.rhythms import RATE, drums, steady_noise
from tests.support.rig import Rig
from wormway.app.config import read_config
from wormway.cli.main import app
from wormway.files.chosen_settings import chosen_in, settings_in
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.sources.request import read_settings

GROOVE = drums("rock", 120, 4).audio
# Off the drums' own beats, with a pickup, and bars of three, two and four.
TIMES = [1.1, 1.7, 2.31, 2.9, 3.5, 4.1, 4.7, 5.3, 5.93, 6.5, 7.1]
NUMBERS = [3, 1, 2, 3, 1, 2, 1, 2, 3, 4, 1]
DOWNBEATS = [1.7, 3.5, 4.7, 7.1]


def write(name, times=TIMES, numbers=NUMBERS):
    Path(name).write_text("".join(f"{t} {n}\n" for t, n in zip(times, numbers, strict=False)))
    return name


def analyze(source="groove.wav", **settings):
    return wormway.analyze(source, only="units", **settings)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved(Path("groove.wav"), GROOVE, RATE)
    write("mine.txt")


@pytest.fixture
def info(capsys):
    def info(*arguments):
        app(["info", "--json", *arguments], standalone_mode=False)
        return json.loads(capsys.readouterr().out)

    return info


def test_given_beats_are_used_exactly_and_are_all_that_is_listed(info):
    facts = info("groove.wav", "--beats", "mine.txt")
    assert (facts["beats"], facts["downbeats"]) == (TIMES, DOWNBEATS)
    assert (round(facts["bpm"]), facts["sections"][0]["label"]) == (100, "A")
    beat = analyze(beats="mine.txt").rhythm.beat
    assert beat.certainty.tolist() == [0, 0, *[1] * 11, 0, 0]
    assert beat.metres.tolist() == [3] * 6 + [2] * 2 + [4] * 7
    assert beat.places.tolist() == [0, 1, *(n - 1 for n in NUMBERS), 1, 2]


@pytest.mark.parametrize(
    ("numbers", "settings", "downbeats"),
    [
        ([""] * 16, {}, [0, 2, 4, 6]),
        (["", 1, "", "", 1, "", "", "", "", 1, "", "", 1], {}, [0.5, 2, 4.5, 6]),
        ([""] * 12, {"downbeat": 0.55, "beats_per_bar": 5}, [0.5, 3, 5.5]),
        ([1, 2, 3] * 4, {"downbeat": 1}, [1, 2.5, 4, 5.5]),
        ([4, 1, 2, 3] * 3, {"beats_per_bar": 3}, [0.5, 2, 3.5, 5]),
    ],
)
def test_bars_that_are_not_given_or_are_counted_anew(numbers, settings, downbeats):
    snapshot = analyze(beats=write("b.txt", np.arange(16) / 2, numbers), **settings)
    assert snapshot.downbeats.tolist() == downbeats
    assert snapshot.beats.tolist() == [n / 2 for n in range(len(numbers))]


def test_a_long_pause_is_filled_in_and_noise_takes_beats_too():
    times = [0, 0.5, 1, 1.5, 6, 6.5, 7, 7.5]
    snapshot = analyze(
        steady_noise(8)[0], sample_rate=RATE, beats=write("b", times, [1, 2, 3, 4] * 2)
    )
    assert (snapshot.beats.tolist(), snapshot.bpm) == (times, 120)
    assert snapshot.rhythm.beat.places.tolist() == [n % 4 for n in range(17)]


def test_a_tempo_map_goes_on_to_the_end_of_the_sound():
    events = [
        mido.MetaMessage("set_tempo", tempo=400_000),
        mido.MetaMessage("time_signature", numerator=3),
    ]
    mido.MidiFile(tracks=[mido.MidiTrack(events)]).save("map.mid")
    assert analyze(beats="map.mid").downbeats == pytest.approx(np.arange(0, 8, 1.2))


@pytest.mark.parametrize("given", [(), ("--beats", "mine.txt")])
@pytest.mark.parametrize("others", [(), ("noise.wav", "groove.wav")])
def test_exported_beats_come_back_the_same(info, given, others):
    saved(Path("noise.wav"), steady_noise(3.3), RATE)
    first = info("groove.wav", *others, *given, "--export-beats", "one")
    second = info("groove.wav", *others, "--beats", "one", "--export-beats", "two")
    assert (first["beats"], first["downbeats"]) == (second["beats"], second["downbeats"])
    assert Path("one").read_text() == Path("two").read_text() != ""


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ("--export-beats groove.wav", "groove.wav"),
        ("--export-beats groove.beats", "groove.beats"),
        ("--beats mine.txt --export-beats ./mine.txt", "overwrite the beats"),
        ("--csv a --export-beats a", "both a"),
        ("--beats mine.txt --bpm 120", "one of the two"),
        ("--beats gone.txt", "gone.txt can't be read"),
        ("--beats late.txt", "groove.wav: .* ends at 8.000 s"),
    ],
)
def test_refusals_leave_every_file_as_it_was(info, options, complaint):
    write("groove.beats")
    write("late.txt", [20, 21])
    before = {path: path.read_bytes() for path in Path().iterdir()}
    with pytest.raises(WormwayError, match=complaint):
        info("groove.wav", *options.split())
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_source_with_no_beat_has_none_to_export(info):
    saved(Path("noise.wav"), steady_noise(3), RATE)
    with pytest.raises(WormwayError, match="no beat to export"):
        info("noise.wav", "--export-beats", "out")
    assert not Path("out").exists()


def test_a_sidecar_is_read_afresh_and_gives_way_to_what_is_asked():
    heard = analyze().beats.tolist()
    write("groove.beats")
    assert analyze().beats.tolist() == TIMES
    write("groove.beats", TIMES[:5])
    assert analyze().beats.tolist() == TIMES[:5]
    assert analyze(beats="mine.txt").beats.tolist() == TIMES
    with pytest.warns(match=r"groove\.beats is not used"):
        assert analyze(bpm=90).bpm == pytest.approx(90)
    Path("groove.beats").unlink()
    assert analyze().beats.tolist() == heard


@pytest.mark.filterwarnings("error")
def test_in_a_folder_a_sidecar_is_for_its_own_file_and_a_snapshot_keeps_it():
    for name in ("set/a", "set/b"):
        Path(name).mkdir(parents=True)
        shutil.copy("groove.wav", name)
    write("set/b/groove.beats", [*TIMES, 7.9], [*NUMBERS, 2])
    analyze("set").save("set.wormway")
    shutil.rmtree("set")
    for snapshot in (analyze("set.wormway"), analyze("set.wormway", window=512)):
        assert snapshot.beats[:16] == pytest.approx(np.arange(16) / 2, abs=0.02)
        assert snapshot.beats[16:] - 8 == pytest.approx([*TIMES, 7.9])
    assert analyze("set.wormway", bpm=90).bpm == pytest.approx(90)


def test_a_load_reads_a_sidecar_and_a_preset_keeps_it():
    rig = Rig(wormway.analyze("groove.wav", only="frames"), mode="loop")
    write("groove.beats")
    rig.send("load", "groove.wav")
    rig.send("preset/save", "kept")
    Path("groove.beats").unlink()
    rig.send("load", "groove.wav")
    assert rig.state.recording(0).snapshot.beats.tolist() != TIMES
    rig.send("preset/recall", "kept")
    assert rig.state.recording(0).snapshot.downbeats.tolist() == DOWNBEATS

    shutil.copy("groove.wav", "other.wav")
    for sources, is_kept in (([], True), (["groove.wav"], True), (["other.wav"], False)):
        assert bool(read_config(sources, preset="kept").analysis.beats) == is_kept


def test_a_state_takes_beats_that_were_corrected_since():
    started = json.dumps([str(Path("groove.wav").resolve())])
    Path("state.toml").write_text(
        f'format = "wormway state"\nversion = 1\n[started]\nsources = {started}\n'
        '[player.1]\nsource = "groove.wav"\nanalysis.beats = [{times = [1, 2], numbers = [1, 2]}]\n'
    )
    for asked, times in ((None, [1, 2]), ("mine.txt", TIMES)):
        config = read_config(["groove.wav"], read_settings(beats=asked), state=Path("state.toml"))
        assert list(config.analysis.beats[0].times) == times


def test_a_log_keeps_them_and_other_sources_do_not_get_them():
    settings = read_settings(beats="mine.txt")
    assert settings_in(json.dumps(chosen_in(settings))) == settings
    assert settings.for_other_sources() == read_settings()
