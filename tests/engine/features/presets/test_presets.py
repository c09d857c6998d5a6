import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

import wormway
from tests.support import processes, signals
from tests.support.measures import tones
from tests.support.paths import RELEASED
from tests.support.rig import Rig
from tests.support.signals import RATE
from wormway.app.config import read_config
from wormway.control.callers import ConfinedCaller, Request
from wormway.features.capture.captures import Captures
from wormway.features.presets.file import PRESET_FILE, read_preset
from wormway.features.registry import BUILT_IN
from wormway.files.documents import Document
from wormway.files.paths import Paths
from wormway_analysis.base.errors import WormwayError

HEADING = 'format = "wormway preset"\nversion = 1\n'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, hertz in (("low", 220), ("high", 880)):
        processes.write(f"{name}.wav", np.tile(tones((hertz,), 2).reshape(-1, 1), 2))
    return Path(shutil.copytree(RELEASED, tmp_path, dirs_exist_ok=True))


def write(name, text):
    Path(f"{name}.toml").write_text(HEADING + text)


def rig_of(**settings):
    rig = Rig(wormway.analyze("low.wav", only="frames"), **{"mode": "loop"} | settings)
    rig.send("load", "low.wav")
    return rig


def read(path):
    return read_preset(Document(Path(path), PRESET_FILE), Paths(Path(), (), False), BUILT_IN)


def test_a_preset_of_version_1_is_recalled_and_saved_whole(folder):
    rig = rig_of(pan=0.5)
    rig.send("preset/recall", "preset_1")
    assert [rig.state.get(0, name) for name in ("mode", "pan", "output")] == ["grain", 0, (2, 1)]
    second = rig.state.recording(1).snapshot
    assert (len(second.files), second.frames.window) == (2, 1024)
    rig.send("preset/save", "again")
    old, new = read("preset_1.toml"), read("again.toml")
    assert all(old.value(key) == new.value(key) for key in {*old.values, *new.values})
    assert (new.parts[1], new.mappings) == (old.parts[1], old.mappings)
    assert str(folder) not in Path("again.toml").read_text()


def test_a_render_from_a_preset_is_that_of_its_settings_unless_told_otherwise():
    write("a", '[player.1]\nsource = "low.wav"\nmode = "grain"\ngain = -6\n')
    expected = wormway.render("low.wav", seconds=0.5, mode="grain", gain=-6)
    assert np.array_equal(wormway.render(preset="a", seconds=0.5), expected)
    given = {"mode": "montage", "gain": 0, "seconds": 0.5}
    expected = wormway.render("high.wav", **given)
    assert np.array_equal(wormway.render("high.wav", preset="a.toml", **given), expected)


def test_the_command_needs_no_source_and_never_writes_over_the_presets():
    done = processes.run_here(
        "render", "--preset", "preset_1.toml", "--seconds", 0.5, "-o", "out.wav"
    )
    assert done.returncode == 0, done.stderr
    expected = wormway.render(preset="preset_1", seconds=0.5)
    assert np.abs(soundfile.read("out.wav")[0] - expected).max() < 1e-4
    files = read_config(preset="preset_1").other_files()
    assert {"high.wav", "preset_1.toml"} <= {file.name for file in files}


def test_a_morph_in_a_score_glides_numbers_and_changes_the_source_half_way():
    write("a", '[player.1]\nsource = "low.wav"\nmode = "loop"\ngain = -40\n')
    write("b", '[player.1]\nsource = "high.wav"\nmode = "loop"\n')
    Path("score").write_text("0.5 /wormway/preset/morph a b 2\n")
    out = wormway.render("high.wav", mode="loop", score="score", seconds=3)

    def around(seconds):
        return out[round((seconds - 0.05) * RATE) : round((seconds + 0.05) * RATE)]

    levels = [signals.level(around(time)) - signals.level(around(0.3)) for time in (1, 2, 2.8)]
    assert levels == pytest.approx([-30, -10, 0], abs=1)
    pitches = [signals.pitch(around(time)) for time in (0.4, 1.4, 1.7)]
    assert pitches == pytest.approx([880, 220, 880], rel=0.05)
    assert np.array_equal(
        out, wormway.render("high.wav", mode="loop", score="score", seconds=3, block=97)
    )


def test_a_recall_can_wait_for_the_bar():
    write("a", '[engine]\n"clock/bpm" = 240\n[player.1]\nmode = "loop"\ngain = -120\n')
    rig = rig_of(**{"clock/bpm": 240})
    rig.run(0.3)
    rig.send("next/bar/preset/recall", "a")
    out = np.abs(rig.run(1)[:, 0])
    last = np.flatnonzero(out > out.max() / 2)[-1]
    assert 0.3 + last / RATE == pytest.approx(1, abs=0.03)


def test_players_fade_in_and_out_and_a_later_change_wins():
    write("two", '[player.1]\nmode = "loop"\nplay = 0\n[player.2]\nsource = "high.wav"\n')
    write("one", '[player.1]\nmode = "grain"\nplay = 0\n')
    rig = rig_of(play=0)
    rig.send("preset/recall", "two", 1)
    assert np.diff(signals.levels(rig.run(1))).min() > 10
    rig.send("preset/recall", "one", 1)
    rig.set("mode", "montage")
    assert np.diff(signals.levels(rig.run(1))).max() < -10
    assert np.abs(rig.run(0.5)).max() < 1e-4
    assert rig.state.recording(1) is None and rig.state.get(1, "gain") == 0
    assert rig.state.get(0, "mode") == "montage"


def test_a_capture_is_kept_beside_the_preset():
    rig = rig_of(heard=tones((600,), 2).reshape(1, -1).astype(np.float32), capture=1)
    rig.run(1.5)
    rig.send("preset/save", "a")
    assert Path("a.capture1.wormway").exists()
    other = rig_of()
    other.send("preset/recall", "a")
    for out in (other.run(1), wormway.render(preset="a", seconds=1)):
        assert signals.pitch(out[RATE // 2 :]) == pytest.approx(600, rel=0.02)
    other.send("preset/recall", "preset_1")
    assert not other.host.feature(Captures).holds_sound(0)


def test_a_logged_recall_replays_without_the_preset():
    kept = "--log", "log", "--record", "live.wav"
    with processes.playing("low.wav", "--device", "null", *kept) as (process, client, _):
        client.send("preset/recall", "preset_1", 0.2)
        assert client.expect("done") == ["preset/recall", "preset_1"]
        client.let_play(0.5)
        client.send("preset/save", "../outside")
        assert "outside --workdir" in client.expect("error")[1]
        client.send("quit")
        process.wait(processes.PATIENCE)
    Path("preset_1.toml").unlink()
    log = Path("log").read_text()
    assert re.search(r"2/load/as .*1024.*low.wav.*high.wav", log) and "/mode grain" in log
    live = soundfile.read("live.wav", dtype="float32")[0]
    out = wormway.render(
        "low.wav", score="log", seconds=len(live) / soundfile.info("live.wav").samplerate
    )
    assert np.abs(out - live).max() < 1e-4
    rate = soundfile.info("live.wav").samplerate
    assert signals.pitch(live[-rate // 4 : -rate // 8], rate) == pytest.approx(880, rel=0.02)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("treshold = 0.2", "line 6: there is no parameter 'treshold'; did you mean threshold"),
        ("pan = 0,5", "line 6: .*decimal point"),
        ('pan = "0,5"', "line 6: .*decimal point"),
        ("mode = grain", "line 6: .*in quotes"),
        ('output = [\n1,\n2]\nmode = "grian"', "line 9: .*did you mean grain"),
        ("output = 7", "line 6: output 7 is past the last"),
        ('"master/gain" = 1', r"line 6: master/gain belongs under \[engine\]"),
        ('[player.2]\nsource = "gone.wav"', "line 7: .*gone.wav is missing"),
        ('[player.2]\nsource = "state_1.toml"', "player 2: .*state_1.toml"),
        ("[player.1.analysis]\nwindw = 3", "line 7: .*did you mean window"),
        ('mode = "mosaic"\ntarget = "state_1.toml"', "player 1: .*state_1.toml"),
        ('[[mapping]]\nfrom = "/a"\nto = "gian"', "line 8: .*did you mean gain"),
    ],
)
def test_a_bad_preset_is_explained_and_changes_nothing(text, complaint):
    write("bad", f'[player.1]\nsource = "high.wav"\ngain = -20\n{text}\n')
    rig = rig_of()
    with pytest.raises(WormwayError, match=complaint):
        rig.send("preset/recall", "bad")
    assert np.array_equal(rig.run(0.2), rig_of().run(0.2))


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", " \r\n\r\n\t").replace(" = ", "\t=\t").encode(),
        lambda text: re.sub(r"(?i)\w+\.wav|/1/f\w+", lambda m: m[0].lower(), text.upper()).encode(),
        lambda text: text.replace("player.2", "Player.2", 1).encode(),
    ],
)
def test_it_reads_the_same_from_any_editor(saved):
    Path("other.toml").write_bytes(saved(Path("preset_1.toml").read_text()))
    assert read("other.toml") == read("preset_1.toml")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [("[project]\n", "not a preset"), (HEADING.replace("1", "2"), "line 2: .*newer Wormway")],
)
def test_another_file_or_version_is_neither_read_nor_replaced(text, complaint):
    Path("other.toml").write_text(text)
    for command in ("preset/save", "preset/recall"):
        with pytest.raises(WormwayError, match=complaint):
            rig_of().send(command, "other")
    assert Path("other.toml").read_text() == text


def test_what_a_preset_names_is_confined_as_a_load_is(folder):
    (folder / "work").mkdir()
    write("work/a", '[player.1]\nsource = "../high.wav"\n')
    caller = ConfinedCaller(Paths(folder / "work", (), is_confined=True))
    with pytest.raises(WormwayError, match=r"line 4: .*outside --workdir"):
        rig_of().host.dispatcher.obey(Request("preset/recall", ["a"], caller))
