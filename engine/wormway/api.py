"""The Python API. The engine is imported only when sound is asked for, to start quickly."""

import atexit
import contextlib
import math
import os
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from wormway.spec import values
from wormway.spec.limits import LOOPBACK
from wormway.spec.parameters import Parameter, Value
from wormway_analysis.errors import WormwayError
from wormway_analysis.request import SETTING_NAMES, read_parts, read_settings
from wormway_analysis.snapshot.parts import FRAMES, Parts
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.snapshot.store import open_snapshot
from wormway_analysis.sources import snapshot_of, snapshot_of_array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from wormway.control.opening import Opening
    from wormway.control.performance import Performance
    from wormway.control.show import Show

PathLike = str | os.PathLike[str]
Files = PathLike | Sequence[PathLike]


def analyze(
    source: Files | NDArray[Any],
    *,
    sample_rate: int | None = None,
    only: Literal["frames", "units"] | None = None,
    **settings: float | PathLike | Sequence[str] | None,
) -> Snapshot:
    """Analyse a file, a folder or several of either; or an array at `sample_rate`.

    An array is (samples,) or (samples, channels). Files are cached by content and settings.
    `only` makes one part now, and leaves the other until something needs it.

    The settings of the frames are `window`, `hop`, `bands`, `min_freq`, `max_freq`, `neighbours`,
    `clusters` and `cluster_threshold`; of the beat, `bpm`, `downbeat` and `beats_per_bar`; and of
    the units, `segment`, `unit_seconds`, `labels`, `unit_clustering`, `cluster_by`,
    `unit_clusters`, `cluster_radius` and `cluster_size`.
    """
    known = list(SETTING_NAMES)
    for name in settings.keys() - known:
        raise values.unknown("analysis setting", name, known, f"choose from {', '.join(known)}")
    chosen, parts = read_settings(**settings), read_parts(only)
    if isinstance(source, np.ndarray):
        if sample_rate is None:
            raise WormwayError("an array needs its sample_rate")
        return snapshot_of_array(source, sample_rate, chosen, parts=parts)
    if sample_rate is not None:
        raise WormwayError("sample_rate is for an array; a file has its own")
    return snapshot_of(_paths(source), chosen, parts=parts)


def load(path: PathLike) -> Snapshot:
    """Open a snapshot that `Snapshot.save` or `wormway analyze` wrote."""
    return open_snapshot(_paths([path])[0])


def plot(
    source: Snapshot | Files,
    view: str = "waveform",
    *,
    ax: "Axes | None" = None,
    descriptors: Sequence[str] | None = None,
    threshold: float | None = None,
    angles: Sequence[float] | None = None,
    weights: Sequence[float] | None = None,
) -> "Axes":
    """Draw one of the views of `wormway plot` on matplotlib axes, and return them.

    Without `ax` they are on a new figure, apart from pyplot: save it with `.figure.savefig`.
    `descriptors` are for unit-similarity, space, star and parallel; `threshold` is for graph and
    recurrence; `angles` (in degrees) and `weights` are for the arms of star.
    """
    from matplotlib.axes import Axes

    from wormway_analysis.plots.choices import VIEWS, read_choices
    from wormway_analysis.plots.drawing import draw

    if not isinstance(ax, Axes | None):
        raise WormwayError(f"ax is one of matplotlib's Axes, not {values.shown(ax)}")
    choices = read_choices(
        view, descriptors=descriptors, threshold=threshold, angles=angles, weights=weights
    )
    return draw(_snapshot(source, Settings(), VIEWS[view].needs), choices, ax)


def render(
    source: Snapshot | Files | None = None,
    *,
    seconds: float | None = None,
    loop: bool = False,
    mode: str | None = None,
    preset: PathLike | None = None,
    seed: int | None = None,
    sample_rate: int | None = None,
    channels: int | None = None,
    block: int | None = None,
    score: PathLike | None = None,
    input: PathLike | Snapshot | None = None,
    mode_files: Files | None = None,
    **parameters: Value | Sequence[int],
) -> NDArray[np.float32]:
    """Exactly `seconds` of sound, as (samples, channels), at the source's rate and channels.

    `parameters` are those of `wormway params`. One seed gives the same samples at every block.
    With `loop`, the end joins the start.
    A `score` is a file of timed messages, and `input` a recording that stands in for the live one.
    A `preset` is a file that gives all that is not given here. Without one the mode is montage.
    `mode_files` are Python files that each add a mode; see `wormway.modekit`.
    """
    from wormway.control.rendering import length_of, open_show

    layout = {"sample_rate": sample_rate, "channels": channels, "block": block}
    files = {"score": score, "mode_files": mode_files}
    source, opening = _opening(
        source, mode, parameters, input, preset=preset, seed=seed, **files, **layout
    )
    seconds = length_of(opening, seconds)
    show = open_show(opening.setup.snapshots(source, opening.settings, _snapshot), opening)
    return _rendered(show, seconds, opening.setup.block, "render", opening if loop else None)


def fit(
    source: Snapshot | Files,
    *,
    seconds: float,
    intro: float | None = None,
    outro: float | None = None,
    avoid: Sequence[tuple[float, float]] = (),
    banned: Sequence[tuple[float, float]] = (),
) -> NDArray[np.float32]:
    """The source at exactly that length, from its opening to its ending, as (samples, channels).

    `intro` and `outro` are seconds that stay untouched. `avoid` has the start and end of stretches
    to leave out, and `banned` the two ends of jumps not to make, all in seconds.
    """
    from wormway.control.fitting import open_fit, read_brief

    lists = (np.ravel(np.array(pairs, object)).tolist() or None for pairs in (avoid, banned))
    brief = read_brief(seconds, intro, outro, *lists)
    show, _ = open_fit(_snapshot(source, Settings(), FRAMES), brief)
    return _rendered(show, brief.seconds, None, "fit")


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
    inputs: int | Sequence[int] | None = None,
    input: PathLike | Snapshot | None = None,
    mode_files: Files | None = None,
    record: PathLike | None = None,
    **parameters: Value | Sequence[int],
) -> "Engine":
    """Start playing, until the engine is closed. With `osc_port`, OSC on loopback steers it too.

    With `web_port` it serves the page, at the engine's `url`; 0 takes any free port.
    `inputs` is a count of the device's input channels to open, or a list of them.
    `mode_files` each add a mode, which is reloaded when its file is saved.
    `record` is a new .wav or .flac file for the output; with `{player}` in it, for each player.
    """
    from wormway.control.osc.port import Port
    from wormway.control.performance import Stage, performing
    from wormway.host.devices.choosing import choose_device
    from wormway.web.door import Door
    from wormway.web.serving import serving

    layout = {"sample_rate": sample_rate, "channels": channels, "block": block, "inputs": inputs}
    files = {"score": score, "mode_files": mode_files}
    source, opening = _opening(
        source, mode, parameters, input, preset=preset, seed=seed, **files, **layout
    )
    if not isinstance(record, str | os.PathLike | None):
        raise WormwayError(f"record is a path, not {values.shown(record)}")
    with contextlib.ExitStack() as stack:
        port, door = None, None
        if web_port is not None:
            door = stack.enter_context(contextlib.closing(Door(LOOPBACK, web_port)))
        if osc_port is not None:
            port = stack.enter_context(contextlib.closing(Port(LOOPBACK, osc_port)))
        recordings = [] if record is None else [Path(record)]
        stage = Stage(device=choose_device(device, opening.setup), port=port, recordings=recordings)
        snapshots = opening.setup.snapshots(source, opening.settings, _snapshot)
        performance = stack.enter_context(performing(snapshots, opening, stage))
        if door:
            stack.enter_context(serving(door, performance, stage))
        return Engine(performance, stack.pop_all(), door.url if door else None)


class Engine:
    """A running engine, made by `play`. Leaving its `with` block fades it out and closes it."""

    def __init__(
        self, performance: "Performance", resources: contextlib.ExitStack, url: str | None = None
    ) -> None:
        self.url = url  # of its page, if it serves one
        self._performance, self._resources = performance, resources
        self._is_closed = False
        atexit.register(self.close)  # also keeps alive the memory that the callback is reading

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    def set(self, name: str, value: Value | Sequence[int], seconds: float | None = None) -> None:
        """Set `"gain"`, `"3/gain"` or any other parameter, gliding over `seconds` if given."""
        from wormway.host.names.routes import route_of

        target = route_of(str(name), self._running().show.session.table).addresses[0].target
        if not isinstance(target, Parameter):
            raise WormwayError(f"{target.name} is a command, not a parameter")
        if seconds is not None and target.takes_a_list:
            raise WormwayError(f"{target.name} can't glide; give it one value")
        self.send(name, value, *([] if seconds is None else [seconds]))

    def send(self, name: str, *arguments: object) -> None:
        """Do what the OSC message `/wormway/NAME` does, and wait for any work that it starts."""
        from wormway.control.callers import Caller, Request

        given = [os.fspath(each) if isinstance(each, os.PathLike) else each for each in arguments]
        for work in self._running().show.desk.obey(Request(str(name), given, Caller())):
            work.result()

    def get(self, name: str) -> Value:
        """The value last set."""
        from wormway.host.names.addresses import resolve_parameter

        session = self._running().live.session
        player, parameter = resolve_parameter(name, session.table)
        return session.get(player, parameter.name)

    def load(self, source: Snapshot | Files, *, player: int = 1) -> None:
        """Change a player's source. The sound goes on while this waits for the analysis."""
        from wormway.host.names.addresses import player_index

        given = source if isinstance(source, Snapshot) else _paths(source)
        self._running().show.players.load(player_index(player), given).result()

    def seek(self, seconds: float, *, player: int = 1) -> None:
        from wormway.host.names.addresses import player_index

        self._running().show.players.seek(player_index(player), seconds).result()

    def trigger(self, unit: int | None = None, *, player: int = 1) -> None:
        """Play a unit; by default the last again, or in `space` one at `x` and `y`."""
        from wormway.host.names.addresses import player_index

        self._running().show.players.trigger(player_index(player), unit)

    def status(self) -> dict[str, int | float]:
        """What `/wormway/status` replies: `frames`, `uptime`, `underruns`, `cpu` and more."""
        return self._running().live.status()

    def wait(self, seconds: float | None = None) -> bool:
        """Let it play until `seconds` pass, or it is told to quit or closed. True if it was."""
        if seconds is not None:
            seconds = min(values.number("seconds", seconds, 0, math.inf), threading.TIMEOUT_MAX)
        return self._running().quit_asked.wait(seconds)

    def close(self) -> None:
        self._is_closed = True
        self._performance.quit_asked.set()
        atexit.unregister(self.close)
        self._resources.close()

    def _running(self) -> "Performance":
        if self._is_closed:
            raise WormwayError("the engine is closed; call wormway.play for a new one")
        return self._performance


def _opening(
    source: Snapshot | Files | None,
    mode: str | None,
    parameters: Mapping[str, object],
    heard: PathLike | Snapshot | None,
    **given: Any,
) -> tuple[Snapshot | Files, "Opening"]:
    """With the first player's source, which a preset may give."""
    from wormway.control.opening import read_opening
    from wormway.host.inputs import StandIn

    if not isinstance(heard, Snapshot | str | os.PathLike | None):
        raise WormwayError(f"input is a path or a snapshot, not {values.shown(heard)}")
    if not isinstance(preset := given["preset"], str | os.PathLike | None):
        raise WormwayError(f"preset is a path, not {values.shown(preset)}")
    opening = read_opening(
        [] if isinstance(source, Snapshot) or (preset and source is None) else _paths(source),
        Settings(),
        stand_in=StandIn(heard.audio, heard.sample_rate) if isinstance(heard, Snapshot) else heard,
        assignments=[*([] if mode is None else [("mode", mode)]), *parameters.items()],
        has_snapshot=isinstance(source, Snapshot),
        **given,
    )
    if source is None and not opening.setup.sources:
        raise WormwayError(f"{preset} names no source; give one")
    return opening.setup.sources if source is None else source, opening


def _rendered(
    show: "Show", seconds: float, block: int | None, command: str, looped: "Opening | None" = None
) -> NDArray[np.float32]:
    from wormway.control.rendering import rendering, samples_in

    try:
        shape = samples_in(seconds, show.session.sample_rate), show.session.channels
        audio, done = np.empty(shape, np.float32), 0
    except MemoryError:
        raise WormwayError(f"{seconds:g} s won't fit in memory; use `wormway {command}`") from None
    if looped:
        from wormway.control.looping.closing import looping

        run = looping(show, looped, len(audio))
    else:
        run = rendering(show, len(audio), block)
    with run as pieces:
        for piece in pieces:
            audio[done : done + len(piece)] = piece
            done += len(piece)
    return audio


def _snapshot(source: Snapshot | Files, settings: Settings, parts: Parts) -> Snapshot:
    if isinstance(source, Snapshot):
        return source
    return snapshot_of(_paths(source), settings, parts=parts)


def _paths(source: object) -> list[str]:
    items: Any = source if isinstance(source, list | tuple) else [source]
    if not items or not all(isinstance(item, str | os.PathLike) for item in items):
        raise WormwayError(
            f"a source is a path or a list of paths, not {values.shown(source)}; "
            "give samples to wormway.analyze as a NumPy array, with their sample_rate"
        )
    return [os.fspath(item) for item in items]
