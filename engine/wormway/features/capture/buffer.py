"""One player's capture: the audio that has been taken, and the source that it makes."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wormway.dsp.source import JOINT_SECONDS
from wormway.features.capture.analysis import Grower
from wormway.features.capture.memory import ReusedMemory
from wormway.sources.prepared import (
    Placement,
    PreparedSource,
    decimation_at,
    new_tag,
    prepare_source,
)
from wormway.sources.routing import route
from wormway_analysis.audio.fades import fade_in
from wormway_analysis.audio.offset import OffsetFollower
from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.channels.layouts import is_ambisonic, layout_named
from wormway_analysis.incremental.grown import Grown, snapshot_with
from wormway_analysis.snapshot.settings import Settings

_SPARE_SECONDS = 5  # before the window, since the analysis lags a little behind the audio


class CaptureBuffer:
    def __init__(
        self,
        base: PreparedSource | None,
        channels: int,
        rate: int,
        settings: Settings,
        grow: Grower,
    ) -> None:
        self.base, self._rate, self._grow = base, rate, grow
        self._settings = base.snapshot.settings if base else settings
        self._fixed = base.source.audio if base else np.empty((channels, 0), np.float32)
        self._tag, self._polarity = new_tag(), base.source.polarity if base else None
        self._layout = (
            base.snapshot.layout if base else layout_named(settings.layout or "", channels)
        )
        self._offset = OffsetFollower(rate)
        self._pieces: deque[Float32s] = deque()
        self._memory = ReusedMemory(len(self._fixed))
        self._first = self._end = 0  # of the pieces, in captured samples
        self._window = 0, 0  # what the latest recording holds: its first sample, and how many
        self._guide = base.source.guide if base else np.empty((1, 0), np.float32)

    def extend(self, audio: Float32s, is_new_take: bool, keep: int) -> PreparedSource | None:
        """The source with this audio too; or None if nothing more has become playable."""
        audio = self._fitted(audio, is_new_take)
        self._pieces.append(audio)
        self._end += audio.shape[1]
        grown = self._grow(audio, is_new_take, keep)
        spare = _SPARE_SECONDS * self._rate
        self._forget_before(grown.dropped if grown else self._end - keep - spare)
        if grown is None or (grown.dropped, grown.kept) == self._window:
            return None
        return self._recording(grown, keep + spare, self._settings)

    def with_a_beat(
        self,
        bpm: float,
        beats_per_bar: int | None,
        analyze: Callable[[Float32s, int, Settings], Grown],
    ) -> PreparedSource:
        """All that has come, to its last sample. The next piece takes the beat away again."""
        if self.base:
            raise WormwayError("a capture that is added to a source keeps that source's beat")
        if self._first or self._window[0]:
            raise WormwayError("the capture's start has left its window; raise capture/window")
        settings = replace(self._settings, bpm=bpm, downbeat=0.0, beats_per_bar=beats_per_bar)
        return self._recording(analyze(self.captured(), self._rate, settings), self._end, settings)

    def captured(self) -> Float32s:
        first = max(self._window[0], self._first)
        return np.concatenate(
            [self._fixed[:, :0], *self._between(first, self._end - first)], axis=1
        )

    def _recording(self, grown: Grown, most: int, settings: Settings) -> PreparedSource:
        self._guide = self._guide_without(grown.dropped - self._window[0])
        self._window = grown.dropped, grown.kept
        fixed = self._fixed.shape[1]
        whole = self._memory.empty(fixed + grown.kept, most=fixed + most)
        np.concatenate([self._fixed, *self._between(*self._window)], axis=1, out=whole)
        if self.base and grown.dropped:
            self._join(self._fixed, whole[:, fixed:])
        timeline = self.base.source.timeline if self.base else self._tag
        placement = Placement(
            self._tag, timeline, fixed, grown.dropped, self._polarity, self._guide
        )
        snapshot = snapshot_with(grown, whole, self._rate, settings, self._layout)
        recording = prepare_source(snapshot, self._rate, placement=placement)
        self._polarity, self._guide = recording.source.polarity, recording.source.guide
        return recording

    def _guide_without(self, dropped: int) -> Float32s:
        """What stays true of the guide, from its start, when so many more samples leave."""
        if self.base and dropped:
            return self.base.source.guide
        steps, odd = divmod(dropped, decimation_at(self._rate))
        return self._guide[:, :0] if odd else self._guide[:, steps:]

    def _fitted(self, audio: Float32s, is_new_take: bool) -> Float32s:
        """With the buffer's channels, and with no offset, nor a step from what came before."""
        if len(audio) != len(self._fixed):
            in_phase = np.ones(len(audio), np.float32)
            audio = route(in_phase, "all", len(self._fixed), (), self._layout).weights @ audio
            if self._polarity is not None and not is_ambisonic(self._layout):
                audio *= self._polarity[:, None]
        audio = self._offset.without_offset(audio, is_new_take)
        if is_new_take:
            self._join(self._pieces[-1] if self._pieces else self._fixed, audio := audio.copy())
        return audio

    def _join(self, before: Float32s, after: Float32s) -> None:
        """Take away the step. `before` may be sounding already, so only `after` can give."""
        count = min(round(JOINT_SECONDS * self._rate), after.shape[1])
        rise = fade_in(count)
        echo: Float32s | float = 0.0
        if before.shape[1] > count:  # turned about its last sample, it goes on with no corner
            echo = 2 * before[:, -1:] - before[:, -2 : -count - 2 : -1]
        after[:, :count] = after[:, :count] * rise + echo * (1 - rise)

    def _between(self, first: int, count: int) -> list[Float32s]:
        parts, at = [], self._first
        for piece in self._pieces:
            parts.append(piece[:, max(first - at, 0) : max(first + count - at, 0)])
            at += piece.shape[1]
        return parts

    def _forget_before(self, sample: int) -> None:
        while len(self._pieces) > 1 and self._first + self._pieces[0].shape[1] <= sample:
            self._first += self._pieces.popleft().shape[1]


def retimed(
    recording: PreparedSource,
    bpm: float,
    beats_per_bar: int | None,
    analyze: Callable[[Float32s, int, Settings], Grown],
) -> PreparedSource:
    """As `CaptureBuffer.with_a_beat`, for a capture that has left its buffer."""
    old, source = recording.snapshot, recording.source
    settings = replace(old.settings, bpm=bpm, downbeat=0.0, beats_per_bar=beats_per_bar)
    grown = analyze(old.audio, old.sample_rate, settings)
    snapshot = snapshot_with(grown, old.audio, old.sample_rate, settings, old.layout)
    placement = Placement(source.tag, source.timeline, 0, int(source.dropped), source.polarity)
    return prepare_source(snapshot, old.sample_rate, placement=placement)
