"""The latest audio, and where the capture stands in it.

Places in this package are on the timeline: the base, followed by all that was ever captured. They
stay true while the window rolls, and become a snapshot's places only when one is handed out.
"""

from dataclasses import dataclass

import numpy as np

from wormway_analysis.base.arrays import Float32s


@dataclass(frozen=True)
class Span:
    """The part of the timeline that follows the base in a snapshot."""

    joint: int  # the base's length
    dropped: int  # whole hops, so that the frames stay on their grid
    end: int

    @property
    def front(self) -> int:
        return self.joint + self.dropped

    @property
    def kept(self) -> int:
        return self.end - self.front

    @property
    def samples(self) -> int:
        """The length of the snapshot."""
        return self.end - self.dropped


class RecentAudio:
    """Holds audio only until all that depends on it is settled."""

    def __init__(self, audio: Float32s) -> None:
        self._audio, self._start = audio, 0

    @property
    def channels(self) -> int:
        return len(self._audio)

    @property
    def end(self) -> int:
        return int(self._start + self._audio.shape[1])

    def append(self, audio: Float32s) -> None:
        self._audio = np.hstack([self._audio, audio], dtype=np.float32)

    def since(self, place: int, step: int) -> tuple[int, Float32s]:
        """The last multiple of `step` up to `place`, or the first one held, and all from there."""
        origin = step * max(place // step, -(-self._start // step))
        return origin, np.ascontiguousarray(self._audio[:, origin - self._start :])

    def forget_before(self, place: int) -> None:
        if place > self._start:
            self._audio, self._start = self._audio[:, place - self._start :].copy(), place
