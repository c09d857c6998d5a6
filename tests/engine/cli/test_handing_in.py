"""What an editor is handed: stems, edit lists, markers, variations, a plot and a picked loop."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest
import soundfile

import wormway
from tests.support import ambiences, processes, signals
from tests.support.edit_lists import rebuilt
from tests.support.shared import shared
from tests.support.signals import RATE

SONGS = Path("/usr/share/games/fretsonfire/data/songs/muldjord")
STEMS = "--stem", "drums.wav", "--stem", "pad.wav"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    drums = signals.drum_audio(12) / 2
    pad = ambiences.surf(24)[0] / 3 + 0.01  # with an offset
    for name, audio in (("drums", drums), ("pad", pad), ("mix", drums + pad)):
        processes.write(f"{name}.wav", audio)


def run(*words, status=0):
    done = processes.run_here(*words)
    assert done.returncode == status, done.stderr
    return done


def read(name):
    return soundfile.read(name, always_2d=True)[0]


def assert_rebuilds(edit_list, cue):
    pytest.importorskip("opentimelineio")
    audio, is_plain = rebuilt(edit_list)
    assert is_plain.mean() > 0.7 and np.abs(audio - read(cue))[is_plain].max() < 1e-5


@pytest.mark.parametrize(
    "words",
    [
        ("fit", "--seconds", 15.3, "--lufs", -20),
        ("render", "--seconds", 12, "--set", "gain=18", "--set", "bus1/reverb=0.3"),
        ("render", "--seconds", 12.1, "--loop"),
    ],
    ids=str,
)
def test_the_stems_add_up_to_the_mix(words):
    run(*words, "mix.wav", "-o", "cue.wav", *STEMS)
    cue, drums, pad = map(read, ("cue.wav", "cue-drums.wav", "cue-pad.wav"))
    assert np.abs(cue - drums - pad).max() < 1e-5 and not Path("cue-rest.wav").exists()
    assert (
        min(drums.std(), pad.std()) > 0.05 * cue.std()
        and abs(np.corrcoef(drums.T, pad.T)[0, 1]) < 0.1
    )


def test_what_the_stems_leave_out_gets_a_file_and_the_mix_is_as_without_them():
    said = run("fit", "mix.wav", "--seconds", 15, "-o", "cue.wav", *STEMS[:2]).stderr
    assert "cue-rest.wav has the rest" in said
    assert (
        np.abs(
            read("cue-drums.wav") + read("cue-rest.wav") - wormway.fit("mix.wav", seconds=15)
        ).max()
        < 1e-5
    )


@pytest.mark.parametrize(
    "words",
    [
        ("fit", "mix.wav", "--seconds", 15.3),
        ("fit", "mix.wav", "--seconds", "0:40", "--hit", "00:00:06:12=0:11", "--fps", 24),
        ("render", "mix.wav", "--seconds", 40),
        ("render", "mix.wav", "--seconds", 22, "--mode", "loop", "--set", "avoid=5 7"),
        ("render", "mix.wav", "--seconds", 20, "--loop"),
        ("render", "drums.wav", "mix.wav", "--seconds", 60),
    ],
    ids=str,
)
def test_an_edit_list_gives_the_cue_again(words):
    pytest.importorskip("opentimelineio")
    run(*words, "-o", "cue.wav", "--edit-list", "cue.otio")
    assert_rebuilds("cue.otio", "cue.wav")


def test_labels_markers_and_a_reaper_project_tell_of_the_same_cuts():
    Path("mix.wav").rename(name := "it's <a> mix é.wav")
    for kind in ("txt", "rpp"):
        run("fit", name, "--seconds", 15, "-o", "cue.wav", "--edit-list", f"cue.{kind}")
    labels = [line.split("\t") for line in Path("cue.txt").read_text("utf-8").splitlines()]
    cuts = [(float(a) + float(b)) / 2 for a, b, text in labels if text.startswith("cut")]
    markers = wormway.analyze("cue.wav", only="frames").metadata.cues
    assert cuts and [cue.place / RATE for cue in markers] == pytest.approx(cuts, abs=1e-5)
    rows = [
        shlex.split(line.replace("\\", "/"))
        for line in Path("cue.rpp").read_text("utf-8").splitlines()
    ]
    keys = "POSITION", "LENGTH", "SOFFS", "FADEIN", "FADEOUT"
    items = np.array(
        [[float(row[1 + ("FADE" in key)]) for row in rows if row[0] == key] for key in keys]
    ).T
    assert {Path(row[1]).name for row in rows if row[0] == "FILE"} == {name}
    assert len(items) == len(cuts) + 1
    for position, length, offset, rise, fall in items:
        at, place = (
            round(each * RATE) + round((rise + length - fall) / 2 * RATE)
            for each in (position, offset)
        )
        assert np.abs(read("cue.wav")[at] - read(name)[place]).max() < 1e-3


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("render", "--edit-list", "a.edl"), "Use .otio, .rpp or .txt"),
        (("render", "--edit-list", "a.txt", "--mode", "grain"), "overlapping voices of grain"),
        (("render", "--edit-list", "a.txt", "--set", "speed=2"), "a change of speed"),
        (("render", "--stem", "gone.wav"), "gone.wav is not a file"),
        (("fit", "--stem", "cue-pad.wav", "--stem", "pad.wav"), "would overwrite"),
        (("fit", "--variations", 2), "written twice"),
        (("fit", "--plot", "a.gif"), "no kind of picture"),
    ],
)
def test_a_wrong_order_is_refused_and_writes_nothing(words, cause):
    Path("drums.wav").rename("cue-pad.wav")
    before = set(Path().iterdir())
    assert cause in run(*words, "mix.wav", "--seconds", 10, "-o", "cue.wav", status=1).stderr
    assert set(Path().iterdir()) == before


def test_variations_each_have_their_plot():
    run(
        "fit",
        "mix.wav",
        "--seconds",
        12,
        "--variations",
        2,
        "-o",
        "v/{n}.wav",
        "--plot",
        "v/{n}.svg",
    )
    assert np.abs(read("v/1.wav") - read("v/2.wav")).max() > 0.01
    assert "Fitted to 12 s" in Path("v/2.svg").read_text("utf-8")


def test_any_loop_can_be_picked_and_its_parts_are_the_source():
    listed = json.loads(run("loops", "mix.wav", "--json", "--max-seconds", 9).stdout)[2]
    run("loops", "mix.wav", "--max-seconds", 9, "--pick", 3, "--split", "-o", "a.wav")
    parts = [read(f) for n in ("intro", "loop", "outro") if (f := Path(f"a-{n}.wav")).exists()]
    assert np.array_equal(np.concatenate(parts), read("mix.wav"))
    assert np.array_equal(
        read("a-loop.wav"), read("mix.wav")[listed["start_sample"] : listed["end_sample"]]
    )
    assert (
        "past the last loop"
        in run("loops", "mix.wav", "--pick", 11, "-o", "b.wav", status=1).stderr
    )


def test_the_best_loop_of_a_song_holds_most_of_it():
    best = json.loads(run("loops", song := shared("audio/song.ogg"), "--json").stdout)[0]
    assert best["end_sample"] - best["start_sample"] > soundfile.info(song).frames / 2


def test_a_real_song_with_its_stems_and_two_hits():
    if not SONGS.is_dir():
        pytest.skip("needs Debian's fretsonfire-songs-muldjord")
    pytest.importorskip("opentimelineio")
    files = [SONGS / "armygeddon" / f"{name}.ogg" for name in ("song", "guitar")]
    processes.write("mix.wav", mix := sum(map(read, files)))
    stems, hits = (
        (word for f in files for word in ("--stem", f)),
        ("--hit", "1:00=12", "--hit", "2:00=31.3"),
    )
    run(
        "fit", "mix.wav", "--seconds", 50, "-o", "cue.wav", "--edit-list", "cue.otio", *stems, *hits
    )
    cue = read("cue.wav")
    assert np.abs(cue - read("cue-song.wav") - read("cue-guitar.wav")).max() < 1e-5
    for place, time in ((60, 12), (120, 31.3)):
        assert np.abs(cue[round(time * RATE) :][:999] - mix[place * RATE :][:999]).max() < 1e-5
    assert_rebuilds("cue.otio", "cue.wav")


def test_a_wav_with_a_thousand_markers_still_opens():
    words = "--seconds", "1:00", "--mode", "loop", "--set", "end=0", "--set", "quantize=0"
    run(
        "render",
        "pad.wav",
        "-o",
        "cue.wav",
        "--edit-list",
        "cue.txt",
        *words,
        "--set",
        "threshold=0",
    )
    cuts = len(Path("cue.txt").read_text("utf-8").splitlines())
    assert len(read("cue.wav")) == 60 * RATE
    assert len(wormway.analyze("cue.wav", only="units").metadata.cues) == cuts > 900
