"""An edit as clips, and edits of edits. All is in samples of the output."""

import bisect
import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

_ENDLESS = 1 << 60


@dataclass(frozen=True)
class Clip:
    time: int
    place: int
    length: int
    fade: int = 0  # from the clip before, centred on `time`
    file: int = 0

    @property
    def end(self) -> int:
        return self.time + self.length


def end_to_end(starts: Iterable[tuple[int, ...]]) -> list[Clip]:
    """Each is a time, a place, and maybe a fade and a file. It lasts until the next."""
    pairs = itertools.pairwise([*sorted(starts, key=lambda start: start[0]), (_ENDLESS,)])
    return [Clip(a[0], a[1], b[0] - a[0], *a[2:]) for a, b in pairs if b[0] > a[0]]


def composed(outer: Iterable[Clip], inner: Sequence[Clip]) -> list[Clip]:
    """The places of `outer` are times of `inner`."""
    clips = []
    for clip in outer:
        first = bisect.bisect(inner, clip.place, key=lambda each: each.end)
        last = bisect.bisect_left(inner, clip.place + clip.length, key=lambda each: each.time)
        for part in inner[first:last]:
            start, end = max(part.time, clip.place), min(part.end, clip.place + clip.length)
            fade = max(clip.fade * (start == clip.place), part.fade * (start == part.time))
            time, place = clip.time + start - clip.place, part.place + start - part.time
            clips.append(Clip(time, place, end - start, fade, part.file))
    return clips


def tidied(clips: Sequence[Clip]) -> list[Clip]:
    """Without cuts that go nowhere, and with no fade that runs into the next."""
    kept: list[Clip] = []
    for clip in clips:
        last = kept[-1] if kept and kept[-1].end == clip.time else None
        if last and (last.file, last.place + last.length) == (clip.file, clip.place):
            kept[-1] = replace(last, length=last.length + clip.length)
        else:
            room = min(2 * last.length - last.fade, 2 * clip.length, 2 * clip.place) if last else 0
            kept.append(replace(clip, fade=min(clip.fade, room) // 2 * 2))
    return kept
