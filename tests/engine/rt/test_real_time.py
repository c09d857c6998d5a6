"""The rules of the audio thread."""

import ctypes
import gc
import sys
import weakref

import numpy as np
import pytest

import wormway
from tests.support import signals
from tests.support.rig import Rig
from wormway.app.compiling import EVERY_KERNEL
from wormway.control.command_queue import AudioCommand
from wormway.control.offline import take_commands
from wormway.modes.common.events import JUMP
from wormway.native.compiler import entry_point, kernel, machine_code, with_callees
from wormway.native.fingerprints import SHARED
from wormway.rt.callback import callback
from wormway.rt.commands import SEEK, SET
from wormway.spec.common import GAIN

LIBM = {
    f"{name}{size}"
    for name in ("sqrt", "log2", "pow", "exp", "sin", "cos", "log10", "log", "atan2")
    for size in ("", "f")
}


@pytest.mark.parametrize("entry", with_callees(*EVERY_KERNEL), ids=lambda k: k.__module__)
def test_compiled_code_calls_nothing_but_libm(entry):
    """So it has no way to allocate, lock, make a system call or touch Python."""
    assert machine_code(entry).links <= LIBM | {SHARED.get(each) for each in with_callees(entry)}


@kernel
def may_raise(value: int) -> int:
    if value < 0:
        raise ValueError("negative")
    return value


@kernel
def allocates(size: int) -> float:
    return np.ones(size)[0]


def test_that_proof_catches_what_it_should():
    assert any(symbol.startswith("Py") for symbol in machine_code(may_raise).links)
    with pytest.raises(Exception, match="function ones"):
        machine_code(allocates)


@pytest.mark.skipif(sys.platform == "win32", reason="needs usleep")
def test_the_null_device_plays_on_while_python_holds_the_gil():
    with wormway.play(signals.noise(), device="null") as engine:
        core = engine._host.state.core
        before = core.delivered
        ctypes.PyDLL(None).usleep(500_000)  # unlike CDLL, this keeps the GIL
        assert core.delivered - before > 48_000 // 10


def test_an_old_player_is_held_until_it_has_faded_and_then_freed():
    rig = Rig(signals.noise())
    rig.run(0.1)
    old = weakref.ref(rig.state.built[0].synth)
    rig.set("mode", "grain")
    rig.run(0.02)
    rig.state.commands.tend()
    gc.collect()
    assert old() is not None
    rig.run(0.5)
    rig.state.commands.tend()
    gc.collect()
    assert old() is None


def test_a_flood_collapses_to_the_latest_value_without_overtaking_a_command():
    rig = Rig(signals.noise())
    state = rig.state
    for value in np.linspace(-60, -20, 3000):
        state.set(0, GAIN, value)
    rig.host.players.seek(0, 1)
    for value in np.linspace(-10, -3, 2000):
        state.set(0, GAIN, value)
    waiting = [(order.kind, order.value) for (order,) in state.commands._untimed]
    assert waiting == [(SET, -20), (SEEK, 1), (SET, -3)]
    take_commands(state)
    assert state.core.slots[0].gain.value == -3


def test_commands_are_refused_aloud_when_the_device_takes_none(monkeypatch):
    monkeypatch.setattr("wormway.control.command_queue._LONGEST_BACKLOG", 10)
    commands = Rig(signals.noise()).state.commands
    with pytest.raises(wormway.WormwayError, match="stopped"):
        for _ in range(3000):
            commands.send(AudioCommand(SEEK))


def test_events_that_nobody_takes_are_counted_and_dropped():
    rig = Rig(signals.noise(), mode="grain", voices=64, align=0)
    out = np.empty((14 * signals.RATE, 2), np.float32)
    entry_point(callback)(None, out.ctypes.data, len(out), None, 0, rig.state.core)
    kept = rig.state.commands.take_events()
    assert len(kept) == rig.state.events.ring.capacity and set(kept["kind"]) == {JUMP}
    assert rig.state.events.dropped > 0 and signals.levels(out).min() > -40


def test_the_devices_underflow_flag_is_counted():
    core = Rig(signals.noise()).state.core
    for flags in (0, 4, 8, 4):
        entry_point(callback)(None, None, 0, None, flags, core)
    assert core.underruns == 2


def test_holes_in_the_input_are_counted_once_it_has_begun():
    core = Rig(signals.noise(), heard=np.zeros((1, 64), np.float32)).state.core
    core.inputs.width = 1
    for flags in (1, 1, 0, 2, 4, 1, 6, 8):  # 1 and 2 are PortAudio's flags for the input
        entry_point(callback)(None, None, 0, None, flags, core)
    assert (core.inputs.overflows, core.underruns) == (3, 2)
