"""Sound on a device."""

import atexit
import contextlib
import math
import os
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Self

from wormway.api.arguments import Files, PathLike, config_from, paths_from, snapshot_from
from wormway.spec import values
from wormway.spec.limits import LOOPBACK
from wormway.spec.parameters import Parameter, Value
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.likeness.search import Match
from wormway_analysis.snapshot.snapshot import Snapshot

if TYPE_CHECKING:
    from wormway.control.host import Host

_WAIT_SECONDS = 0.25  # on Windows, Ctrl-C is not noticed until a wait ends


def play(
    source: Snapshot | Files | None = None,
    *,
    mode: str | None = None,
    preset: PathLike | None = None,
    seed: int | None = None,
    device: str | int | None = None,
    sample_rate: int | None = None,
    channels: int | None = None,
    block: int | None = None,
    osc_port: int | None = None,
    web_port: int | None = None,
    score: PathLike | None = None,
    midi: PathLike | None = None,
    midi_in: str | Sequence[str] = (),
    midi_out: str | Sequence[str] = (),
    inputs: int | Sequence[int] | None = None,
    input: PathLike | Snapshot | None = None,
    mode_files: Files | None = None,
    record: PathLike | None = None,
    **parameters: Value | Sequence[int],
) -> "Engine":
    """Start playing, until the engine is closed. With `osc_port`, OSC on loopback steers it too.

    With `web_port` it serves the page, at the engine's `url`; 0 takes any free port.
    `inputs` is a count of the device's input channels to open, or a list of them.
    `midi_in` and `midi_out` are parts of the names of MIDI ports, and `midi` is a MIDI file.
    `mode_files` each add a mode, which is reloaded when its file is saved.
    `record` is a new .wav or .flac file for the output; with `{player}` in it, for each player.
    """
    from wormway.app.live import LiveOptions, performing
    from wormway.devices.choosing import choose_device
    from wormway.osc.port import Port
    from wormway.web.port import WebPort

    layout = {"sample_rate": sample_rate, "channels": channels, "block": block, "inputs": inputs}
    files = {"score": score, "midi": midi, "mode_files": mode_files}
    source, config = config_from(
        source, mode, parameters, input, preset=preset, seed=seed, **files, **layout
    )
    if not isinstance(record, str | os.PathLike | None):
        raise WormwayError(f"record is a path, not {values.shown(record)}")
    with contextlib.ExitStack() as stack:
        port, page_port = None, None
        if web_port is not None:
            page_port = stack.enter_context(contextlib.closing(WebPort(LOOPBACK, web_port)))
        if osc_port is not None:
            port = stack.enter_context(contextlib.closing(Port(LOOPBACK, osc_port)))
        recordings = [] if record is None else [Path(record)]
        output = choose_device(device, config.stream_format)
        live = LiveOptions(
            device=output,
            port=port,
            page_port=page_port,
            recordings=recordings,
            midi_inputs=_port_names(midi_in),
            midi_outputs=_port_names(midi_out),
        )
        host = stack.enter_context(
            performing(config.snapshots(source, snapshot_from), config, live)
        )
        return Engine(host, stack.pop_all(), page_port.url if page_port else None)


def _port_names(given: object) -> list[str]:
    names = given if isinstance(given, list | tuple) else [] if given is None else [given]
    if not all(isinstance(name, str) for name in names):
        raise WormwayError(f"a MIDI port goes by a part of its name, not {values.shown(given)}")
    return [str(name) for name in names]


class Engine:
    """A running engine, made by `play`. Leaving its `with` block fades it out and closes it."""

    def __init__(
        self, host: "Host", resources: contextlib.ExitStack, url: str | None = None
    ) -> None:
        self.url = url  # of its page, if it serves one
        self._host, self._resources, self._is_closed = host, resources, False
        atexit.register(self.close)  # also keeps alive the memory that the callback is reading

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    def set(self, name: str, value: Value | Sequence[int], seconds: float | None = None) -> None:
        """Set `"gain"`, `"3/gain"` or any other parameter, gliding over `seconds` if given."""
        from wormway.control.changes import cannot_glide
        from wormway.namespace.routes import route_of

        target = route_of(str(name), self._running().state.table).addresses[0].target
        if not isinstance(target, Parameter):
            raise WormwayError(f"{target.name} is a command, not a parameter")
        if seconds is not None and target.takes_a_list:
            raise cannot_glide(target)
        self.send(name, value, *([] if seconds is None else [seconds]))

    def send(self, name: str, *arguments: object) -> None:
        """Do what the OSC message `/wormway/NAME` does, and wait for any work that it starts."""
        from wormway.control.callers import Caller, Request
        from wormway.control.dispatcher import with_labels_read

        given = [os.fspath(each) if isinstance(each, os.PathLike) else each for each in arguments]
        host = self._running()
        request = with_labels_read(Request(str(name), given, Caller()), host.state.table)
        for task in host.loop.call(host.dispatcher.obey, request):
            host.loop.wait(task)

    def get(self, name: str) -> Value:
        """The value last set."""
        from wormway.namespace.addresses import resolve_parameter

        state = self._running().state
        player, parameter = resolve_parameter(name, state.table)
        return state.loop.call(state.get, player, parameter.name)

    def load(self, source: Snapshot | Files, *, player: int = 1) -> None:
        """Change a player's source. The sound goes on while this waits for the analysis."""
        from wormway.namespace.addresses import player_index

        given = source if isinstance(source, Snapshot) else paths_from(source)
        host = self._running()
        host.loop.wait(host.loop.call(host.players.load, player_index(player), given))

    def seek(self, seconds: float, *, player: int = 1) -> None:
        from wormway.namespace.addresses import player_index

        host = self._running()
        host.loop.wait(host.loop.call(host.players.seek, player_index(player), seconds))

    def trigger(
        self, unit: int | str | None = None, velocity: float = 1.0, *, player: int = 1
    ) -> None:
        """Play a unit, or a file by name; by default the last again, or in `space` at `x`, `y`."""
        from wormway.namespace.addresses import player_index

        host, loudness = self._running(), values.number("the velocity", velocity, 0, 1)
        if unit is not None or 0 < loudness < 1:
            arguments = [loudness] if unit is None else [unit, loudness]
            host.loop.call(host.players.trigger, player_index(player), arguments)
        elif loudness:
            host.loop.call(host.players.trigger, player_index(player))

    def like(self, sound: PathLike | int, *, player: int = 1) -> list[Match]:
        """The sounds of a player's source that are nearest to a file, a unit or `"capture"`."""
        from wormway.control.callers import Caller
        from wormway.features.library.feature import LibraryFeature
        from wormway.namespace.addresses import player_index

        host = self._running()
        search = host.feature(LibraryFeature).nearest(player_index(player), str(sound), Caller())
        return host.loop.wait(host.loop.call(host.loop.start, search))

    def status(self) -> dict[str, int | float]:
        """What `/wormway/status` replies: `frames`, `uptime`, `underruns`, `cpu` and more."""
        stream = self._running().stream
        assert stream
        return stream.status()

    def wait(self, seconds: float | None = None) -> bool:
        """Let it play until `seconds` pass, or it is told to quit or closed. True if it was."""
        length = math.inf if seconds is None else values.number("seconds", seconds, 0, math.inf)
        quit_asked, end = self._running().quit_asked, time.monotonic() + length
        while (left := end - time.monotonic()) > 0:
            if quit_asked.wait(min(left, _WAIT_SECONDS)):
                break
        return quit_asked.is_set()

    def close(self) -> None:
        self._is_closed = True
        self._host.quit_asked.set()
        atexit.unregister(self.close)
        self._resources.close()

    def _running(self) -> "Host":
        if self._is_closed:
            raise WormwayError("the engine is closed; call wormway.play for a new one")
        return self._host
