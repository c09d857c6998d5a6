import contextlib
import shutil
import time
import tomllib
from pathlib import Path

import pytest
from pythonosc.osc_message_builder import build_msg

from tests.support import processes
from tests.support.measures import tones
from tests.support.paths import RELEASED
from wormway.app.config import read_config
from wormway.app.offline import open_offline
from wormway.control.callers import Request, StrictCaller
from wormway.control.offline import render_pieces
from wormway.features.mappings.driving import Mappings
from wormway.features.registry import BUILT_IN
from wormway.features.scores.score import read_score
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.sources.snapshots import snapshot_of


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    processes.write("low.wav", tones((220,), 2).ravel())
    shutil.copy(RELEASED / "state_1.toml", "state.toml")


def opened(**given):
    return read_config(state=Path("state.toml"), **given)


def wait_until_kept(is_there):
    deadline = time.monotonic() + processes.PATIENCE
    while not is_there(tomllib.loads(Path("state.toml").read_text())):
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_a_state_of_version_1_wins_over_what_was_said_before_but_not_over_what_is_new():
    config = opened(assignments=[("mode", "grain"), ("master/gain", "-9")])
    host = open_offline({0: snapshot_of(config.sources, config.analysis)}, config)
    list(render_pieces(host, 4096))
    assert (host.state.get(0, "mode"), host.state.get(None, "master/gain")) == ("loop", -9)
    assert host.state.core.slots[0].position == pytest.approx(1.25, abs=0.05)
    assert len(host.feature(Mappings).in_force) == 1
    assert config.start.clients.notify == [("127.0.0.1", 50000, 50001)]


def test_a_mapping_file_that_has_changed_wins():
    assert len(opened(mapping=RELEASED / "mapping_1.toml").start.mappings) == 4


@pytest.mark.parametrize(
    ("damage", "complaint"),
    [
        (lambda text: text.replace("1.25", "-1"), "line 9: at must be"),
        (lambda text: text[:100], r"state.toml, line \d+: .*left as it is"),
        (lambda text: "\0" * len(text), "state.toml is not text"),
        (lambda text: text.replace("127.0.0.1", "here"), "line 20: a client is"),
    ],
)
def test_what_cannot_be_resumed_is_named(damage, complaint):
    file = Path("state.toml")
    file.write_text(damage(file.read_text()))
    with pytest.raises(WormwayError, match=complaint):
        opened()


def test_after_a_kill_the_same_command_resumes():
    Path("state.toml").write_text("")
    processes.write("voice.wav", tones((600,), 4).ravel())
    command = ["low.wav", "--device", "null", "--input", "voice.wav", "--mode", "grain"]
    command += ["--state", "state.toml", "--mapping", "knobs.toml", "--record", "take.wav"]
    command += ["--paused", "--set", "clock/bpm=480", "--log", "set.txt"]
    with (
        contextlib.closing(processes.Client()) as follower,
        contextlib.closing(processes.Client()) as hand,
    ):
        with processes.playing(*command) as (_, client, _):
            hand.engine = client.engine
            client.send("mode", "loop"), client.send("3/capture", 1), client.send("learn", "pan")
            client.get("mode"), hand.send_raw(build_msg("/knob", [0.75]).dgram)
            assert client.expect("done")[:3] == ["learn", "/knob", "pan"]
            client.send("seek", 1.25), client.send("2/load", "voice.wav"), client.expect("done")
            client.send("notify", 1, follower.port), client.send("clock/send", 1, hand.port)
            wait_until_kept(
                lambda s: s and s["clients"]["clock"] and "captured" in s["player"]["3"]
            )
        left = tomllib.loads(Path("state.toml").read_text())
        captured = Path("state.capture3.wormway").read_bytes()
        for listener in (follower, hand):
            listener.drain()
        with processes.playing(*command) as (_, client, _):
            found = [client.get(name)[0] for name in ("mode", "play", "pan", "2/play", "3/capture")]
            assert found == ["loop", 0, 0.5, 1, 1]
            assert follower.expect("position")[0] == pytest.approx(1.25, abs=0.05)
            follower.expect("2/position"), follower.expect("3/position")
            awaited = {b"/knob", b"clock/beat"}
            while awaited:
                datagram = hand.receive()
                awaited = {address for address in awaited if address not in datagram}
            client.send("pan", -1)
            wait_until_kept(lambda state: state["player"]["1"]["pan"] == -1)
        kept = tomllib.loads(Path("state.toml").read_text())
        assert (kept["clients"], kept["mapping"]) == (left["clients"], left["mapping"])
        assert kept["player"]["3"]["captured"] == "state.capture3.wormway"
        assert len(list(Path().glob("take*.wav"))) == 2
        # The state writes over its capture, so the log must name a copy.
        log = read_score(Path("set-2.txt"), BUILT_IN)
        (copy,) = (entry.arguments[0] for entry in log.entries if entry.name == "3/capture/load")
        assert copy == "set-2.state.capture3.wormway" and Path(copy).read_bytes() == captured


def test_what_was_learned_before_a_resume_outlasts_a_preset():
    def resumed():
        config = opened()
        return open_offline({0: snapshot_of(config.sources, config.analysis)}, config)

    first = resumed()
    learned = first.feature(Mappings).in_force
    for command, *arguments in (["mapping/save"], ["unmap"], ["preset/save", "bare"]):
        first.dispatcher.obey(Request(command, arguments, StrictCaller()))
    (second := resumed()).dispatcher.obey(Request("preset/recall", ["bare"], StrictCaller()))
    assert learned and second.feature(Mappings).in_force == learned
