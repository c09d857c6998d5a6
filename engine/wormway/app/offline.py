"""Everything that an offline run needs."""

import contextlib
import functools
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from wormway.app.config import RunConfig
from wormway.app.startup import OnCompile, begin, new_host
from wormway.control.callers import StrictCaller
from wormway.control.host import FADE_OUT_SECONDS, Host
from wormway.control.offline import render_with_stems
from wormway.control.state import EngineState
from wormway.features.midi.file import play_midi_file
from wormway.features.scores.replay import play_score
from wormway.features.trace.writer import tracing
from wormway.spec import values
from wormway.spec.limits import MAX_SECONDS
from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.progress import Progress, unreported
from wormway_analysis.snapshot.snapshot import Snapshot

Ready = Callable[[EngineState], None]  # before anything is built

_MIDI_TAIL_SECONDS = 1.0
_UNLIMITED = 1e29


def checked_seconds(given: object) -> float:
    seconds = values.number("seconds", given, 0, MAX_SECONDS)
    if seconds == 0:
        raise WormwayError("seconds must be more than 0")
    return seconds


def length_of(config: RunConfig, seconds: object) -> float:
    """Those asked for; or else the score's with its last fade, or the MIDI file's with a tail."""
    if seconds is not None:
        return checked_seconds(seconds)
    ends = [config.score.end + FADE_OUT_SECONDS] if config.score else []
    ends += [config.midi.end + _MIDI_TAIL_SECONDS] if config.midi else []
    if not ends:
        raise WormwayError("the length is missing; give --seconds, or a score")
    return max(ends)


def samples_in(seconds: float, sample_rate: int) -> int:
    return max(round(seconds * sample_rate), 1)


def open_offline(
    snapshots: Mapping[int, Snapshot],
    config: RunConfig,
    on_compile: OnCompile = lambda: None,
    ready: Ready = lambda _: None,
) -> Host:
    """At the first source's rate and channels, unless the user has asked for others."""
    first = snapshots[0]
    rate, channels = config.sample_rate or first.sample_rate, config.channels or first.channels
    host = new_host(config, first, rate, channels, on_compile)
    ready(host.state)
    begin(host, snapshots, config, on_compile, StrictCaller())
    if config.score:
        play_score(host, config.score)
    if config.midi:
        play_midi_file(host, config.midi, StrictCaller.paths)
    return host


def open_stems(open_host: Callable[[Ready], Host], count: int) -> list[Host]:
    """The others that `render_with_stems` takes."""

    def ready(stem: int | None, state: EngineState) -> None:
        state.solo_stem = stem

    with warnings.catch_warnings(action="ignore"):
        hosts = [open_host(functools.partial(ready, n)) for n in (None, *range(count)) if count]
    for host in hosts:
        host.state.core.limiter.full_scale = _UNLIMITED
    return hosts


@contextlib.contextmanager
def rendering(
    host: Host,
    samples: int,
    block: int | None,
    trace: Path | None = None,
    progress: Progress = unreported,
    stems: Sequence[Host] = (),
) -> Iterator[Iterator[Float32s]]:
    """The output, in pieces of (samples, channels). The trace appears if the block ends well."""
    with tracing(trace, host.state):
        yield render_with_stems([host, *stems], samples, block, progress)
