"""The stretches of a source that sound, cut at the joints of files and at avoided stretches."""

import numpy as np

from wormway.dsp.source import count_up_to
from wormway.modes.common.contract import Materials
from wormway.modes.common.curated import open_frames
from wormway.native.compiler import kernel
from wormway.native.hints import FixedVector
from wormway.native.structs import Struct

_QUIET_DB = 35.0  # below the source's loud frames: raised to a target's level, it would be hiss
_SILENT_DB = -100.0
_PAUSE_SECONDS = 0.5  # a shorter quiet doesn't end a span


class Spans(Struct):
    starts: FixedVector[np.float64]  # at least one
    ends: FixedVector[np.float64]
    totals: FixedVector[np.float64]  # the length of all up to each end
    quiet: float  # a mean square


def one_span(length: int) -> Spans:
    ends = np.array([length], np.float64)
    return Spans(np.zeros(1), ends, ends, 0.0)


def sounding_spans(materials: Materials) -> Spans:
    snapshot, source, is_open = materials.snapshot, materials.source, open_frames(materials)
    levels, length = snapshot.frames.levels, source.audio.shape[1]
    quiet_db = float(np.quantile(levels[is_open], 0.99, method="higher")) - _QUIET_DB
    places = np.flatnonzero((levels >= quiet_db) & is_open) * source.hop
    is_pause = np.diff(places) > _PAUSE_SECONDS * source.sample_rate + source.hop
    pauses = np.flatnonzero(is_pause | (np.diff(np.searchsorted(source.hole_starts, places)) > 0))
    starts = places[np.append(0, pauses + 1)]
    ends = np.minimum(places[np.append(pauses, -1)] + source.hop, length)
    joints = np.array([file.start for file in snapshot.files[1:]], np.float64)
    joints *= source.sample_rate / snapshot.sample_rate
    joints = joints[np.searchsorted(starts, joints) > np.searchsorted(ends, joints, "right")]
    starts, ends = np.sort(np.append(starts, joints)), np.sort(np.append(ends, joints))
    return Spans(starts, ends, np.cumsum(ends - starts), 10 ** (max(quiet_db, _SILENT_DB) / 10))


@kernel
def span_at(spans: Spans, place: float) -> int:
    """The last to start by `place`, or else the first."""
    return max(count_up_to(spans.starts, place) - 1, 0)


@kernel
def place_at_share(spans: Spans, share: float) -> float:
    """So far, from 0 up to 1, through all of them."""
    along = share * spans.totals[-1]
    span = min(count_up_to(spans.totals, along), len(spans.totals) - 1)
    return float(spans.ends[span] - (spans.totals[span] - along))


@kernel
def moved_on(spans: Spans, place: float, distance: float) -> float:
    """Past the end of a span comes the next, and after the last the first."""
    span = span_at(spans, place)
    beyond = place + distance - spans.ends[span]
    if beyond < 0:
        return place + distance
    span = (span + 1) % len(spans.starts)
    return float(min(spans.starts[span] + min(beyond, distance), spans.ends[span] - 1))
