"""The captures that a player has had, kept so that `capture/restore` can bring them back."""

import re
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from wormway.sources.prepared import Placement, PreparedSource, prepare_source
from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.folders import cache_folder, prune_beside
from wormway_analysis.store.files import SUFFIX, save_snapshot

MOST_CAPTURES = 8  # of one player
MOST_BYTES = 256 << 20  # of their audio; the latest is kept whatever its size

_FOLDER = re.compile(r"\d{8}-\d{6}-\w+")


@dataclass(frozen=True, eq=False)
class Earlier:
    recording: PreparedSource
    base: PreparedSource | None  # the source that it was added to

    @property
    def size(self) -> int:
        return sum(each.source.audio.nbytes for each in (self.recording, self.base) if each)


def with_capture(
    kept: Sequence[Earlier], recording: PreparedSource, base: PreparedSource | None, is_next: bool
) -> tuple[list[Earlier], list[Earlier]]:
    """Those to keep, of which the last is the next to come back; and those that must leave.

    It goes by sizes and order alone, so that a log's replay keeps the same ones.
    """
    new, audio = Earlier(copied(recording), base), recording.source.audio
    # Going to and fro between presets brings the same capture again and again.
    others = [each for each in kept if not np.array_equal(each.recording.source.audio, audio)]
    evicted = []
    while others and (
        len(others) >= MOST_CAPTURES or sum(each.size for each in (new, *others)) > MOST_BYTES
    ):
        evicted.append(others.pop(0))
    return [*others, new] if is_next else [new, *others], evicted


def write_out(earlier: Earlier) -> Path:
    """To the cache folder, for a month."""
    try:
        stamp = time.strftime("%Y%m%d-%H%M%S-")
        folder = Path(tempfile.mkdtemp(prefix=stamp, dir=cache_folder("captures")))
    except OSError as error:
        raise WormwayError(f"the cache can't be written: {error.strerror}") from None
    prune_beside(folder, _FOLDER)
    save_snapshot(earlier.recording.snapshot, path := folder / f"capture{SUFFIX}")
    return path


def copied(recording: PreparedSource) -> PreparedSource:
    """Its own audio would keep alive all the spare memory that it grew in."""
    return with_audio(recording, recording.snapshot.audio.copy())


def with_audio(recording: PreparedSource, audio: Float32s) -> PreparedSource:
    """Of the same length."""
    snapshot, old = recording.snapshot, recording.source
    placement = Placement(old.tag, old.timeline, int(old.fixed), int(old.dropped), old.polarity)
    return prepare_source(replace(snapshot, audio=audio), snapshot.sample_rate, placement=placement)
