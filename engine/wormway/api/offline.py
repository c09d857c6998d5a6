"""Sound as an array."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from wormway.api.arguments import Files, PathLike, config_from, snapshot_from
from wormway.spec.parameters import Value
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.parts import FRAMES
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot

if TYPE_CHECKING:
    from wormway.control.host import Host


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
    midi: PathLike | None = None,
    input: PathLike | Snapshot | None = None,
    mode_files: Files | None = None,
    **parameters: Value | Sequence[int],
) -> NDArray[np.float32]:
    """Exactly `seconds` of sound, as (samples, channels), at the source's rate and channels.

    `parameters` are those of `wormway params`. One seed gives the same samples at every block.
    With `loop`, the end joins the start. A loop with a beat is whole bars, so it has the nearest
    such length, with a warning, if a stretch of 2% can't make that `seconds`.
    A `score` is a file of timed messages, and `input` a recording that stands in for the live one.
    `midi` is a standard MIDI file, which is played as if it came from a port.
    A `preset` is a file that gives all that is not given here. Without one the mode is montage.
    `mode_files` are Python files that each add a mode; see `wormway.modekit`.
    """
    from wormway.app.offline import length_of, open_offline, rendering, samples_in

    layout = {"sample_rate": sample_rate, "channels": channels, "block": block}
    files = {"score": score, "midi": midi, "mode_files": mode_files}
    source, config = config_from(
        source, mode, parameters, input, preset=preset, seed=seed, **files, **layout
    )
    seconds = length_of(config, seconds)
    host = open_offline(config.snapshots(source, snapshot_from), config)
    audio = _room_for(host, samples_in(seconds, host.state.sample_rate), "render")
    if not loop:
        with rendering(host, len(audio), config.block) as pieces:
            return _filled(audio, pieces)
    from wormway.features.loop_export.closing import looping

    with looping(host, len(audio), config.block, config.score) as ring:
        return _filled(_room_for(host, ring.samples, "render"), ring.pieces())


def fit(
    source: Snapshot | Files,
    *,
    seconds: float,
    start: float | str | None = None,
    intro: float | None = None,
    outro: float | None = None,
    avoid: Sequence[tuple[float, float]] = (),
    banned: Sequence[tuple[float, float]] = (),
    hits: Sequence[tuple[float, float]] = (),
) -> NDArray[np.float32]:
    """The source at exactly that length, from its opening to its ending, as (samples, channels).

    `start` begins it elsewhere: at so many seconds, or at the section with that letter.
    `intro` and `outro` are seconds that stay untouched. `avoid` has the start and end of stretches
    to leave out, and `banned` the two ends of jumps not to make, all in seconds. Each of `hits`
    is a moment of the source, and the time at which it must come.
    """
    from wormway.app.fit import open_fit, peak_and_divisor, plan_fits, read_brief
    from wormway.app.offline import rendering

    avoided, bans = (
        np.ravel(np.array(pairs, object)).tolist() or None for pairs in (avoid, banned)
    )
    brief = read_brief(seconds, intro, outro, avoided, bans, start, hits)
    recording, (planned,) = plan_fits(snapshot := snapshot_from(source, Settings(), FRAMES), brief)
    host = open_fit(recording, planned)
    with rendering(host, planned.samples, None) as pieces:
        audio = _filled(_room_for(host, planned.samples, "fit"), planned.faded(pieces))
    audio /= np.float32(peak_and_divisor(host, snapshot)[1])
    return audio


def _room_for(host: "Host", samples: int, command: str) -> NDArray[np.float32]:
    try:
        return np.empty((samples, host.state.channels), np.float32)
    except MemoryError:
        seconds = samples / host.state.sample_rate
        raise WormwayError(f"{seconds:g} s won't fit in memory; use `wormway {command}`") from None


def _filled(
    audio: NDArray[np.float32], pieces: Iterable[NDArray[np.float32]]
) -> NDArray[np.float32]:
    done = 0
    for piece in pieces:
        audio[done : done + len(piece)] = piece
        done += len(piece)
    return audio
