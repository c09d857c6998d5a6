"""Where in a source there is something to hear. An endless walk should keep out of the rest."""

import numpy as np

from wormway.dsp.source import Source
from wormway.modes.common.bans import Bans, is_banned
from wormway.modes.common.contract import NOWHERE
from wormway.native.compiler import kernel
from wormway.timing.beats import in_step
from wormway_analysis.base.arrays import Bools, Int32s
from wormway_analysis.snapshot.schema import Beat, Frames

SILENT_DB = 50.0  # below the source's loud frames

_LONG_SILENCE_SECONDS = 0.5  # worth skipping
_FADED_DB = 20.0  # below the median of those that sound: the ending has died away
_REST_BEATS = 1.5  # quiet at either end for less than this belongs to the rhythm


def audible_frames(frames: Frames) -> Bools:
    """All but silence and the dying away at the end."""
    levels = frames.levels
    audible: Bools = levels >= np.quantile(levels, 0.99, method="higher") - SILENT_DB
    last = np.flatnonzero(levels >= np.median(levels[audible]) - _FADED_DB)[-1]
    audible[last + 1 :] = False
    return audible


def audible_span(frames: Frames, beat: Beat | None, among: Bools | None = None) -> tuple[int, int]:
    """The first audible frame, and the one after the last."""
    audible = np.flatnonzero(audible_frames(frames) if among is None else among)
    count = len(frames.levels)
    first, end = int(audible[0]), int(audible[-1]) + 1
    rest = _REST_BEATS * beat.period / frames.hop if beat else 0
    return first if first > rest else 0, end if count - end > rest else count


def next_audible(audible: Bools) -> Int32s:
    """For each frame, the first from there on that is audible, or else the last of all."""
    places = np.where(audible, np.arange(len(audible)), len(audible) - 1)
    return np.minimum.accumulate(places[::-1])[::-1].astype(np.int32)


@kernel
def past_silence(
    source: Source, bans: Bans, leave: float, silence: float, keeps_bar: bool
) -> float:
    """Where to land if the silence that lies ahead is long, and so has no links; else NOWHERE."""
    if silence <= _LONG_SILENCE_SECONDS * source.sample_rate:
        return NOWHERE
    land = leave + silence - source.window
    if keeps_bar:
        land = in_step(source, leave, land, source.cycle)
    is_onward = leave + source.window < land < leave + silence
    return land if is_onward and not is_banned(bans, leave, land) else NOWHERE
