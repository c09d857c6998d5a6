"""A snapshot made ready for the callback, at the device's rate."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wormway.dsp.source import Source, polarity_of
from wormway.modes.common.curation import Patch
from wormway_analysis.audio.offset import without_offsets
from wormway_analysis.audio.resample import resample
from wormway_analysis.base.arrays import Float32s, Float64s
from wormway_analysis.snapshot.schema import Beat
from wormway_analysis.snapshot.settings import window_and_hop
from wormway_analysis.snapshot.snapshot import Snapshot, names_of

_GUIDE_RATE = 6000
_GUIDE_CHUNK = 1 << 14  # of its samples, made at a time
_TEMPO_BEATS, _SAME_TEMPO = 7, 0.015
_NO_BEATS = np.empty(0, np.int32)

_tags = itertools.count(1)


@dataclass(frozen=True)
class PreparedSource:
    snapshot: Snapshot
    source: Source
    paths: tuple[str, ...] = ()  # that it was loaded by
    avoided: tuple[tuple[float, float], ...] = ()  # the seconds that `source` is without
    patches: tuple[Patch, ...] = ()
    keeps_offsets: bool = False  # in what sounds, which must match an edit list's files

    @property
    def names(self) -> tuple[str, ...]:
        """What clients know it by."""
        return self.paths or (self.snapshot.files[0].name,)

    @cached_property
    def fingerprint(self) -> float:
        """A few samples, which tell it from a namesake however it was analysed."""
        audio = self.snapshot.audio
        return float(audio.flat[:: audio.size // 61 + 1].sum())


@dataclass(frozen=True)
class Placement:
    """Where a source lies on its timeline: see `Source`."""

    tag: int
    timeline: int
    fixed: int
    dropped: int
    polarity: Float32s | None  # None until it is known; it must not change on the way
    guide: Float32s | None = None  # as much of its beginning as is known already


def new_tag() -> int:
    return next(_tags)


def prepare_source(
    snapshot: Snapshot,
    sample_rate: int,
    paths: Sequence[str] = (),
    placement: Placement | None = None,
    *,
    keeps_offsets: bool = False,
) -> PreparedSource:
    audio = snapshot.audio
    is_corpus = len(snapshot.files) > 1 and snapshot.rhythm.files is not None
    if placement is None and not is_corpus:  # those two have lost their offsets on the way in
        audio = without_offsets(audio, snapshot.sample_rate, [f.start for f in snapshot.files])
    audio = resample(audio, snapshot.sample_rate, sample_rate)
    scale = sample_rate / snapshot.sample_rate
    beat = snapshot.rhythm.beat
    window, hop = window_and_hop(snapshot.settings, snapshot.sample_rate)
    if "frames" in snapshot.parts:  # another release may have had other defaults
        window, hop = snapshot.frames.window, snapshot.frames.hop
    placement = placement or Placement(tag := new_tag(), tag, audio.shape[1], 0, None)
    polarity = polarity_of(audio) if placement.polarity is None else placement.polarity
    decimation = decimation_at(sample_rate)
    source = Source(
        tag=placement.tag,
        sample_rate=sample_rate,
        audio=audio,
        sound=resample(snapshot.audio, snapshot.sample_rate, sample_rate)
        if keeps_offsets
        else audio,
        guide=guide_of(audio, polarity, decimation, placement.guide),
        decimation=decimation,
        polarity=polarity,
        window=window * scale,
        hop=hop * scale,
        attacks=snapshot.rhythm.attacks.astype(np.float64) * scale,
        beats=beat.times * scale if beat else np.empty(0),
        bpm=snapshot.bpm or 0.0,
        beats_per_bar=beat.per_bar if beat else 1,
        cycle=beat.cycle if beat else 1,
        bar_places=beat.places if beat else _NO_BEATS,
        metres=beat.metres if beat else _NO_BEATS,
        beat_keys=beat.keys if beat else _NO_BEATS,
        tempi=_tempi(beat, snapshot.sample_rate) if beat else np.empty(0),
        section_starts=np.append(snapshot.rhythm.sections.starts * scale, audio.shape[1]),
        timeline=placement.timeline,
        fixed=placement.fixed,
        dropped=placement.dropped,
        hole_starts=np.empty(0),
        hole_ends=np.empty(0),
        hole_exits=np.empty(0),
    )
    names_of(snapshot)  # so that the control thread finds them ready
    return PreparedSource(snapshot, source, tuple(paths), keeps_offsets=keeps_offsets)


def _tempi(beat: Beat, sample_rate: int) -> Float64s:
    """The commonest, except where the music leaves it."""
    gaps = np.pad(np.diff(beat.times), (_TEMPO_BEATS // 2, _TEMPO_BEATS // 2 + 1), "edge")
    local = np.median(np.lib.stride_tricks.sliding_window_view(gaps, _TEMPO_BEATS), axis=1)
    is_usual = (np.abs(local / beat.period - 1) < _SAME_TEMPO) | (beat.certainty == 0)
    return np.asarray(60 * sample_rate / np.where(is_usual, beat.period, local))


def decimation_at(sample_rate: int) -> int:
    return max(round(sample_rate / _GUIDE_RATE), 1)


def guide_of(
    audio: Float32s, polarity: Float32s, decimation: int, beginning: Float32s | None = None
) -> Float32s:
    guide, known = np.empty((1, audio.shape[1] // decimation), np.float32), 0
    if beginning is not None:
        known = min(beginning.shape[1], guide.shape[1])  # a window can also lose its end
        guide[:, :known] = beginning[:, :known]
    average = np.full(decimation, 1 / decimation, np.float32)
    for first in range(known, guide.shape[1], _GUIDE_CHUNK):
        part = guide[0, first : first + _GUIDE_CHUNK]
        samples = audio[:, first * decimation : (first + len(part)) * decimation]
        part[:] = (polarity @ samples).reshape(-1, decimation) @ average
    return guide
