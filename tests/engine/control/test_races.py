"""Each test holds one thread at the worst moment, while another one acts."""

import contextlib
import threading
import time

import pytest

import wormway
from tests.support import signals
from tests.support.processes import Client, free_port
from tests.support.rig import Rig
from wormway.control import build_request
from wormway.control.offline import render_into
from wormway.control.state import EngineState
from wormway.features.user_modes.tester import ModeTester
from wormway.timing.clock import Clock

MODE_FILE = """
from wormway import modekit as kit
class State(kit.Struct):
    wait: float = 4000.0
@kit.kernel
def step(state: State, player: kit.Player) -> float:
    kit.start(player, 0, 0.0, 0.0)
    return state.wait
MODE = kit.Mode(name="{}", prepare=lambda materials: State(), step=step)
"""


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_a_mode_chosen_while_another_is_tested_is_tested_too(tmp_path, monkeypatch):
    files = [tmp_path / f"{name}.py" for name in "ab"]
    for file in files:
        file.write_text(MODE_FILE.format(file.stem))
    tested, played, test, build = [], [], ModeTester._try, build_request.build_synth

    def testing(tester, draft, *arguments):
        tested.append(draft.path.stem)
        engine.set("2/mode", "b")
        return test(tester, draft, *arguments)

    def building(plan, *arguments):
        played.append((plan.mode.name, plan.mode.name in tested))
        return build(plan, *arguments)

    with wormway.play(signals.noise(), device="null", mode_files=files) as engine:
        engine.load(signals.tone(220), player=2)
        monkeypatch.setattr(ModeTester, "_try", testing)
        monkeypatch.setattr(build_request, "build_synth", building)
        engine.set("2/mode", "a")
        until(lambda: "b" in dict(played))
    assert all(was_tested for _, was_tested in played)


def test_play_is_not_lost_while_another_change_of_that_player_is_sent(monkeypatch):
    send, players = EngineState.send_pending, []

    def sending(*arguments, **more):
        send(*arguments, **more)
        if not players:
            players.append(threading.Thread(target=engine.set, args=("2/play", 1)))
            players[0].start()
            players[0].join(0.3)

    with wormway.play(signals.noise(), device="null") as engine:
        monkeypatch.setattr(EngineState, "send_pending", sending)
        engine.set("2/mode", "loop")
        until(lambda: engine.status()["voices"] == 2, seconds=10)


def test_osc_is_answered_while_a_seek_calls_off_a_finish(monkeypatch):
    build, is_building, may_build = build_request.build_synth, threading.Event(), threading.Event()

    def building(*arguments):
        is_building.set()
        may_build.wait(10)
        is_building.clear()
        return build(*arguments)

    port = free_port()
    with (
        wormway.play(signals.drums(), device="null", osc_port=port) as engine,
        contextlib.closing(Client(port)) as client,
    ):
        engine.send("finish")
        monkeypatch.setattr(build_request, "build_synth", building)
        client.send("seek", 1.0)
        assert is_building.wait(10)
        client.send("ping"), client.expect("pong")
        assert is_building.is_set()
        may_build.set()


def test_a_beat_is_found_from_one_state_of_the_clock(monkeypatch):
    """In a glide the callback moves the clock's anchor in each quantum: here, in mid-reading."""
    rig = Rig(signals.noise(), **{"clock/bpm": 120})
    rig.set("clock/bpm", 120.1, 600)
    out, anchor = rig.run(0.1), Clock.anchor_beat

    def interrupted(clock):
        render_into(out[:1024], rig.state, None)
        return anchor.fget(clock)

    monkeypatch.setattr(Clock, "anchor_beat", property(interrupted))
    assert rig.host.scheduler._sample_of_beat(4) == pytest.approx(2 * signals.RATE, abs=2)
