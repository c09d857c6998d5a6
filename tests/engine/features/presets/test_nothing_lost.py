"""Saving keeps what it replaces, and a state outlives the files that it names."""

import contextlib
import tomllib
from pathlib import Path

import numpy as np
import pytest
import soundfile

import wormway
from tests.support import processes, signals
from tests.support.measures import tones
from tests.support.rig import Rig
from tests.support.signals import RATE
from wormway.app.config import read_config
from wormway.app.offline import open_offline
from wormway.control.callers import Caller, Request
from wormway.control.offline import render_pieces
from wormway.demo import demo_file
from wormway.features.mappings.driving import Mappings
from wormway.features.presets.keeper import keeping
from wormway_analysis.base.errors import WormwayWarning
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.sources.snapshots import snapshot_of

STATE = Path("state.toml")
pytestmark = pytest.mark.filterwarnings("ignore::wormway_analysis.base.errors.WormwayWarning")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, hertz in (("low", 220), ("mid", 440), ("high", 880)):
        processes.write(f"{name}.wav", tones((hertz,), 2).ravel())


def new_rig():
    rig = Rig(wormway.analyze("low.wav", only="frames"), mode="loop")
    rig.send("load", "low.wav")
    return rig


def pitch_of(state, player=0):
    return pytest.approx(signals.pitch(state.recording(player).snapshot.audio.T), rel=0.02)


def test_each_earlier_preset_is_recalled_with_its_own_capture():
    rig = new_rig()
    for gain, name in ((-1, "mid.wav"), (-2, "high.wav"), (-3, "low.wav")):
        rig.send("capture/clear"), rig.send("capture/load", name), rig.set("gain", gain)
        rig.send("preset/save", "a"), rig.send("preset/save", "a")  # the second changes nothing
    assert len(list(Path().glob("a.*toml"))) == len(list(Path().glob("a.*wormway"))) == 3
    for name, gain, hertz in (("a.v1", -1, 440), ("a.v2", -2, 880), ("a", -3, 220)):
        rig.send("preset/recall", name)
        assert (rig.state.get(0, "gain"), pitch_of(rig.state)) == (gain, hertz)


def test_a_preset_that_was_typed_keeps_its_comments_and_the_user_is_told():
    Path("my set.toml").write_text(text := 'format = "wormway preset"  # mine\n')
    with pytest.warns(WormwayWarning, match="is kept as my set.v1"):
        new_rig().send("preset/save", "my set")
    assert Path("my set.v1.toml").read_text() == text


def test_a_saved_capture_is_kept_when_its_name_is_used_again():
    rig = new_rig()
    for name in ("mid.wav", "high.wav"):
        rig.send("capture/clear"), rig.send("capture/load", name), rig.send("capture/save", "take")
    found = [signals.pitch(wormway.load(f"take{v}.wormway").audio.T) for v in (".v1", "")]
    assert found == pytest.approx([440, 880], rel=0.02)


@contextlib.contextmanager
def resumed(*sources, state=STATE, **given):
    """As `play` does it, but with no device."""
    config = read_config(sources, Settings(), state=state, **given)
    first = snapshot_of(config.sources or [demo_file()], config.analysis)
    host = open_offline({0: first}, config)
    with keeping(state, host, config.start.started):
        yield host


def write_state(text, sources=()):
    started = f"[started]\nsources = {[str(Path(each).resolve()) for each in sources]}\n"
    STATE.write_text(f'format = "wormway state"\n{text}\n{started}'.replace("\\\\", "\\"))


def players_in(path=STATE):
    return tomllib.loads(path.read_text())["player"]


TWO = """
[player.1]
source = "low.wav"
mode = "loop"
avoid = [0.5, 0.75]
at = 1.25
[player.2]
source = "high.wav"
mode = "loop"
gain = -3
at = 0.5
"""


@pytest.mark.parametrize(("gone", "player", "hertz"), [("low", 0, 880), ("high", 1, 220)])
def test_the_rest_resumes_and_a_source_that_comes_back_does_too(gone, player, hertz):
    write_state(TWO, ["low.wav"])
    before = players_in()[str(player + 1)]
    Path(f"{gone}.wav").rename("moved")
    for _ in range(2):
        notice = f"{gone}.wav is missing, so player {player + 1} starts without"
        with pytest.warns(WormwayWarning, match=notice), resumed("low.wav") as host:
            out = np.concatenate(list(render_pieces(host, RATE // 4)))
            assert host.state.recording(player) is None
        assert signals.pitch(out) == pytest.approx(hertz, rel=0.02)
        assert players_in()[str(player + 1)] == before
    Path("moved").rename(f"{gone}.wav")
    with resumed("low.wav") as host:
        assert [pitch_of(host.state, each) for each in (0, 1)] == [220, 880]
        assert host.state.get(0, "avoid") == (0.5, 0.75)
    assert not list(Path().glob("state.v*"))


def test_a_corpus_plays_what_is_left_of_it():
    Path("unmounted").mkdir()
    write_state('[player.1]\nsource = ["gone.wav", "mid.wav", "unmounted"]\nin_files = [2]')
    with pytest.warns(WormwayWarning, match=r"gone.wav \(and 1 more\)"), resumed() as host:
        assert pitch_of(host.state) == 440
    assert players_in()["1"]["source"] == ["gone.wav", "mid.wav", "unmounted"]
    assert players_in()["1"]["in_files"] == [2]


def test_a_capture_resumes_without_the_source_under_it():
    write_state('[player.1]\nsource = "gone.wav"\ncaptured = "mid.wav"\nmode = "loop"')
    with resumed() as host:
        assert pitch_of(host.state) == 440
    kept = players_in()["1"]
    assert (kept["source"], kept["captured"]) == ("gone.wav", "state.capture1.wormway")


@pytest.mark.parametrize(
    ("line", "notice"),
    [
        ('captured = "state.capture1.wormway"', "capture1.wormway is missing"),
        ('target = "gone.wav"', "gone.wav is missing, .* its target"),
        ('mode = "ladder"', "no mode ladder"),
        ("rungs = 3", "no parameter rungs"),
    ],
)
def test_whatever_else_has_gone_is_named_and_kept(line, notice):
    write_state(f'[player.1]\nsource = "low.wav"\n{line}')
    with pytest.warns(WormwayWarning, match=notice), resumed() as host:
        assert pitch_of(host.state) == 220
    assert players_in()["1"].items() >= tomllib.loads(line).items()


def test_mappings_outlive_their_file_and_their_mode():
    entry = '[[mapping]]\nfrom = "/a"\nto = "{}"\n'
    Path("knobs").write_text('format = "wormway mapping"\n' + entry.format("gain"))
    with resumed("low.wav", mapping=Path("knobs")):
        pass
    STATE.write_text(STATE.read_text() + entry.format("pan") + entry.format("rungs"))
    Path("knobs").rename("moved")
    for _ in range(2):
        with resumed("low.wav", mapping=Path("knobs")) as host:
            assert [each.name for each in host.feature(Mappings).in_force] == ["gain", "pan"]
        with contextlib.suppress(FileNotFoundError):
            Path("moved").rename("knobs")
    assert tomllib.loads(STATE.read_text())["mapping"][-1] == {"from": "/a", "to": "rungs"}


def test_a_new_source_takes_the_place_of_one_that_has_gone():
    write_state(TWO.replace("high", "gone"))
    with resumed() as host:
        host.players.load(1, ["mid.wav"])
    assert players_in()["2"]["source"] == "mid.wav"
    assert players_in(Path("state.v1.toml"))["2"]["source"] == "gone.wav"


@pytest.mark.parametrize(("sources", "preset"), [(["high.wav"], None), ([], "a")])
def test_a_state_that_the_command_overrules_can_still_be_resumed(sources, preset):
    Path("a.toml").write_text('format = "wormway preset"\n[player.1]\nsource = "high.wav"\n')
    with resumed("low.wav") as host:
        host.dispatcher.obey(Request("capture/load", ["mid.wav"], Caller()))
    notice = "--state state.v1.toml"
    with pytest.warns(WormwayWarning, match=notice), resumed(*sources, preset=preset) as host:
        assert pitch_of(host.state) == 880
        host.dispatcher.obey(Request("capture/load", ["high.wav"], Caller()))
    with resumed(state=Path("state.v1.toml")) as host:
        assert pitch_of(host.state) == 440


def test_play_resumes_without_its_source_and_its_log_replays_after_the_capture_has_changed():
    wormway.analyze("mid.wav").save("state.capture2.wormway")
    second = '[player.2]\nsource = []\ncaptured = "state.capture2.wormway"\nat = 0.5'
    write_state(f'[player.1]\nsource = "gone.wav"\n{second}', ["gone.wav"])
    options = "--device", "null", "--state", STATE, "--log", "log", "--record", "live.wav"
    with processes.playing("gone.wav", *options) as (process, client, said):
        client.let_play(0.5)
        client.send("2/capture/load", "high.wav"), client.expect("done"), client.let_play(0.3)
        client.send("quit")
        process.wait(processes.PATIENCE)
    assert "gone.wav is missing" in said and players_in()["1"]["source"] == "gone.wav"
    assert wormway.load("state.capture2.wormway").duration > 3
    live, rate = soundfile.read("live.wav", dtype="float32")
    done = processes.run_here("render", "--score", "log", "-o", "again.wav", "--bits", 32)
    again = soundfile.read("again.wav", dtype="float32")[0]
    assert done.returncode == 0 and live[: rate // 2].any()
    count = min(len(again), len(live))
    assert count > 0.8 * rate and np.abs(again[:count] - live[:count]).max() < 1e-4
