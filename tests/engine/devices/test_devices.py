"""The devices of Windows and macOS, behind a stand-in for sounddevice."""

import os
import types
import warnings
from unittest import mock

import numpy as np
import pytest

from wormway.app.config import read_config
from wormway.cli.windows import expanded
from wormway.control.state import EngineState
from wormway.devices import portaudio
from wormway.devices.choosing import choose_device
from wormway.devices.microphone import SilenceWatch
from wormway.features.registry import BUILT_IN
from wormway.native.atomics import Atomic
from wormway.native.compiler import entry_point
from wormway.native.structs import address
from wormway.native.system_clock import new_system_clock
from wormway.rt.callback import callback
from wormway.rt.stream import Backlog, CallbackGuard, Times, call_through

WINDOWS = {
    "MME": ["Speakers (Realtek)", "Scarlett 2i2"],
    "Windows WASAPI": ["Speakers (Realtek)", "Scarlett 2i2"],
    "ASIO": ["Scarlett ASIO"],
}


@pytest.fixture
def system(monkeypatch):
    """The first device of a host API is its default, and the first of all is PortAudio's."""

    def install(listed):
        apis, devices = [], []
        for api, names in listed.items():
            first = dict.fromkeys(("default_input_device", "default_output_device"), len(devices))
            shape = {"max_input_channels": 2, "max_output_channels": 2, "default_samplerate": 48e3}
            devices += [{"name": name, "hostapi": len(apis), **shape} for name in names]
            apis.append({"name": api, **first})
        module = mock.Mock(PortAudioError=OSError, WasapiSettings=dict)
        module.query_hostapis.return_value, module.query_devices.return_value = apis, devices
        module.default.device = {"input": 0, "output": 0}
        module._StreamBase.return_value.latency = 0.02
        monkeypatch.setattr(portaudio, "_sounddevice", lambda: module)
        return module

    with mock.patch.dict(os.environ):
        os.environ.pop("SD_ENABLE_ASIO", None)
        yield install


def opened(module, name=None, **setup):
    """What PortAudio is asked for."""
    choose_device(name, read_config(**setup).stream_format).start(
        EngineState(48_000, 2, BUILT_IN).core
    )
    return module._StreamBase.call_args.kwargs


@pytest.mark.parametrize(
    ("name", "index", "loads_asio"),
    [
        (None, 2, False),
        ("scarlett 2i2", 3, False),
        ("mme", 0, False),
        ("asio", 4, True),
        (1, 1, True),
    ],
)
def test_windows_plays_on_wasapi_unless_another_is_named(system, name, index, loads_asio):
    asked = opened(system(WINDOWS), name, sample_rate=44_100)
    assert asked["device"] == index and ("SD_ENABLE_ASIO" in os.environ) == loads_asio
    assert asked["extra_settings"] == ({"auto_convert": True} if index in (2, 3) else None)


@pytest.mark.parametrize(("block", "asked"), [(None, 256), (64, 64)])
def test_a_mac_gets_a_block_that_leaves_room(system, block, asked):
    assert opened(system({"Core Audio": ["Speakers"]}), block=block)["blocksize"] == asked


@pytest.mark.parametrize(("delay", "underruns"), [(0, 0), (0.009, 0), (0.025, 1), (1, 1)])
def test_a_dropout_that_wasapi_keeps_quiet_about_is_counted_once(delay, underruns):
    """Its clock is 100 ppm slow, and it calls with 10 ms still to play."""
    core, out = EngineState(48_000, 1, BUILT_IN).core, np.empty(480, np.float32)
    guard = CallbackGuard(
        callback, core, Atomic(), Atomic(), new_system_clock(), backlog=Backlog(48_000, most=0.02)
    )
    for block in range(1, 2000):
        lost = max(delay - 0.01, 0)
        times = Times(now=block * 0.010001 + (delay if block == 1000 else lost * (block > 1000)))
        entry_point(call_through)(None, out.ctypes.data, 480, address(times), 0, guard)
    assert core.underruns == underruns


@pytest.mark.parametrize(("loudness", "count"), [(-120.0, 1), (-90.0, 0)])
def test_a_mac_whose_input_is_perfectly_silent_is_told_of_the_permission(loudness, count):
    inputs = types.SimpleNamespace(width=1, follower=types.SimpleNamespace(loudness=loudness))
    core = types.SimpleNamespace(inputs=inputs)
    with mock.patch("sys.platform", "darwin"):
        watch = SilenceWatch(core, 100)
    with warnings.catch_warnings(record=True, action="always") as said:
        for core.delivered in range(0, 1000, 10):
            watch.look()
    assert ["Microphone" in str(each.message) for each in said] == [True] * count


def test_on_windows_only_a_tilde_and_wildcards_are_worked_out(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, "home")
    for name in ("B.wav", "a.wav", "a[1].wav", "a1.wav"):
        (tmp_path / name).touch()
    assert expanded(["?.wav", "a[1].*", "~/x"]) == ["a.wav", "B.wav", "a[1].wav", "home/x"]
    plain = ["a[1].wav", "~take.wav", "%HOME%", "$HOME", "*/gain=-6", "*.flac"]
    assert expanded(plain) == plain
