import codecs
import csv
import json
from pathlib import Path

import numpy as np
import pytest

import wormway
from tests.support.audio_samples import saved
from tests.support.rhythms import RATE, drums, steady_noise
from wormway.cli import analyze
from wormway.cli.main import app

GROOVE = drums("rock", 120, 3).audio


@pytest.fixture(autouse=True)
def in_a_folder_with_a_groove(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved(Path("groove.wav"), GROOVE, RATE)


@pytest.fixture
def run(capsys):
    def run(*arguments):
        app(list(arguments), standalone_mode=False)
        return capsys.readouterr().out

    return run


@pytest.fixture
def facts_of(run):
    return lambda *arguments: json.loads(
        run("info", "--json", *arguments), parse_constant=pytest.fail
    )


def places(facts):
    return [(unit["start"], unit["duration"]) for unit in facts["units"]]


def test_json_tells_of_the_units_and_all_that_is_built_on_them(facts_of):
    facts = facts_of("groove.wav")
    assert (facts["segmentation"], facts["beats_per_bar"]) == ("beat", 4)
    np.testing.assert_allclose(places(facts), [(i / 2, 0.5) for i in range(12)], atol=0.01)
    assert [unit["bar_place"] for unit in facts["units"]] == [0, 1, 2, 3] * 3
    assert facts["alphabet"] == len({unit["symbol"] for unit in facts["units"]})
    clusters = [unit["cluster"] for unit in facts["units"]]
    assert facts["unit_clusters"]["sizes"] == np.bincount(clusters).tolist()
    assert sum(section["duration"] for section in facts["sections"]) == pytest.approx(6, abs=0.01)
    assert len(facts["oracle"]["suffix_links"]) == 13
    timbre = facts["models"]["timbre"]
    steps = {(step["from"], step["to"]) for step in timbre["transitions"]}
    assert steps == set(zip(timbre["states"], timbre["states"][1:], strict=False))


def test_the_bass_progression_names_each_change_of_note(facts_of):
    times = np.arange(RATE) / RATE
    notes = [0.3 * np.sin(2 * np.pi * pitch * times) for pitch in (110, 146.83, 164.81)]
    saved(Path("bass.wav"), np.concatenate(notes), RATE)
    progression = facts_of("bass.wav", "--segment=uniform", "--unit-seconds=.5")["bass_progression"]
    assert [(x["start"], x["note"]) for x in progression] == [(0, "A"), (1, "D"), (2, "E")]


def test_the_words_follow_the_settings(run):
    words = run("info", "groove.wav", "--unit-clusters", "2", "--cluster-by", "loudness,bark")
    lines = dict(line.split(maxsplit=1) for line in words.splitlines())
    assert lines["units"] == "12, by beat"
    assert lines["clusters"].startswith("2, by kmeans on loudness, bark; sizes ")
    assert lines["oracle"].startswith("13 states")


@pytest.mark.parametrize("clustering", ["kmeans", "dbscan", "qt"])
def test_a_source_of_one_unit_is_described(run, facts_of, clustering):
    saved(Path("tick.wav"), steady_noise(1)[:, : RATE // 10], RATE)
    arguments = "tick.wav", "--unit-clustering", clustering
    assert places(facts_of(*arguments)) == [(0, 0.1)]
    assert "0 repeats" in run("info", *arguments)


@pytest.mark.parametrize("segment", ["beat", "onset", "uniform", "pitch"])
def test_exported_labels_read_back_as_the_same_units(facts_of, segment):
    saved(Path("late.wav"), np.pad(GROOVE[:, : 2 * RATE + 7], ((0, 0), (RATE // 3, 0))), RATE)
    corpus = "late.wav", "groove.wav"
    facts = facts_of(*corpus, "--segment", segment, "--export-labels", "units.txt")
    again = facts_of(*corpus, "--labels", "units.txt")
    assert again["segmentation"] == "labels" and places(again) == places(facts)


def test_the_table_holds_the_units_and_keeps_names_as_text(facts_of):
    names = ["=1+1.wav", '@a,"b".wav', "1-2", "Größe 音.wav"]
    for name in names:
        saved(Path(name), GROOVE[:, :RATE], RATE, format="WAV")
    units = facts_of(*names, "--csv", "units.csv")["units"]
    assert Path("units.csv").read_bytes().startswith(codecs.BOM_UTF8)
    with Path("units.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    shown = list(dict.fromkeys(row["file_name"] for row in rows))
    assert shown == ["./=1+1.wav", './@a,"b".wav', "./1-2", "Größe 音.wav"]
    cells = [(float(row["start"]), float(row["mfcc_12"])) for row in rows]
    assert cells == [(unit["start"], unit["mfcc"][11]) for unit in units]


@pytest.mark.parametrize(
    "command",
    [
        "info groove.wav --csv groove.wav",
        "info . --export-labels groove.wav",
        "info a.wormway --csv groove.wav",
        "info a.wormway --csv a.wormway",
        "info groove.wav --labels marks.txt --export-labels ./marks.txt",
        "analyze groove.wav --labels marks.txt -o marks.txt",
        "info groove.wav --csv out --export-labels ./out",
    ],
)
def test_nothing_that_was_read_is_overwritten(run, command):
    Path("marks.txt").write_text("1\t2\tverse\n")
    run("analyze", "groove.wav", "-o", "a.wormway")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    with pytest.raises(wormway.WormwayError, match=r"would overwrite|its own file"):
        run(*command.split())
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_failed_export_leaves_neither_file(run, monkeypatch):
    def fill_the_disk(_snapshot, path):
        path.write_text("0.0")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(analyze, "write_labels", fill_the_disk)
    with pytest.raises(wormway.WormwayError, match=r"units\.txt can't be written: No space"):
        run("info", "groove.wav", "--csv", "units.csv", "--export-labels", "units.txt")
    assert list(Path().iterdir()) == [Path("groove.wav")]


@pytest.mark.parametrize("part", ["frames", "units"])
def test_only_leaves_the_other_part_out_even_if_it_is_cached(run, facts_of, part):
    facts = facts_of("groove.wav")
    run("analyze", "groove.wav", "--only", part, "-o", "half.wormway")
    assert wormway.load("half.wormway").parts == {part}
    assert facts_of("half.wormway") == facts
