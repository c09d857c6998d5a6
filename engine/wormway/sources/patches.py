"""Cutting the avoided stretches out of a recording, and filling each hole from elsewhere in it.

A synth plays the patched copy, so no mode can sound what was there, however it reads the source.
"""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from wormway.dsp.matching import REACH_SECONDS
from wormway.dsp.source import Source
from wormway.modes.common.audible import audible_frames
from wormway.modes.common.curation import Patch
from wormway.sources.prepared import PreparedSource, guide_of
from wormway_analysis.base.arrays import Bools, Float32s, Float64s, Int64s
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.schema import LEVEL_SPAN_DB

PATCH_FADE_SECONDS = 0.04  # at either end of a patch, and wholly outside the stretch
_MARGIN_SECONDS = 0.025  # at most; a frame's window would reach into the stretch from so far
_EDGE_SECONDS = 0.005  # a patch at the very start rises from silence
_LEAST_LEFT_SECONDS = 0.25
_MOST_WEIGHED = 4096  # donors for one patch, the nearest in time
_LEAST_CORRELATION = -0.7
_OFF_THE_BAR = 2.0  # a donor from another place in the bar must fit so much better
_OFF_THE_BEAT, _OFF_THE_FRAME = (
    1.0,
    1e-3,
)  # the correlation that moving by the whole reach must gain

Stretches = tuple[tuple[float, float], ...]


def patched(
    recording: PreparedSource, avoided: Stretches, before: PreparedSource | None
) -> PreparedSource:
    """`before` is the last that was made, whose patches a growing capture must keep."""
    source = recording.source
    if not avoided or source.fixed == 0:  # a capture alone has no lasting places
        return recording
    if before and before.avoided == avoided and before.source.timeline == source.timeline:
        if before.snapshot is recording.snapshot:
            return before
        patches = before.patches
    else:
        check_avoided(avoided, source)
        patches = tuple(_Tailor(recording, avoided).patches())
    return dataclasses.replace(
        recording, source=_with_patches(source, patches), avoided=avoided, patches=patches
    )


def check_avoided(avoided: Stretches, source: Source) -> None:
    seconds = source.fixed / source.sample_rate
    for start, end in avoided:
        if start >= seconds:
            raise WormwayError(f"avoid {start:g} {end:g} is past the source's end, {seconds:.3f} s")


class _Tailor:
    """Chooses the patches. It works in frames, and then aligns each to the sample."""

    def __init__(self, recording: PreparedSource, avoided: Stretches) -> None:
        self._source, self._frames = source, frames = recording.source, recording.snapshot.frames
        rate, count = source.sample_rate, min(int(source.fixed / source.hop), len(frames.levels))
        # A donor needs this much to spare on either side, which is also what is compared.
        self._pad = int((PATCH_FADE_SECONDS + REACH_SECONDS) * rate / source.hop) + 2
        is_kept = self._kept(avoided, count)
        self._holes, self._removed = _runs(~is_kept), np.append(0, np.cumsum(~is_kept))
        self._heard_as = np.arange(count)
        self._level_sums = np.append(0, np.cumsum(frames.levels[:count], dtype=np.float64))
        sounds = audible_frames(frames)[:count]
        longest = max((end - a for a, end in _runs(is_kept) if sounds[a:end].any()), default=0)
        if longest <= 2 * self._pad or longest * source.hop < _LEAST_LEFT_SECONDS * rate:
            raise WormwayError(
                f"avoid leaves nothing to play; keep {_LEAST_LEFT_SECONDS} s of sound in one piece"
            )
        self._largest = max((longest - 2 * self._pad) // 2, 1)  # so that there is a choice

    def patches(self) -> Iterator[Patch]:
        source, count = self._source, len(self._heard_as)
        for first, end in self._holes:
            pieces = -((first - end) // self._largest)
            edges = np.linspace(first, end, pieces + 1).round().astype(int).tolist()
            shift = 0  # of what is heard just before
            for low, high in itertools.pairwise(edges):
                near = self._best_shift(low, high, rejoins=high == end < count)
                self._heard_as[low:high] += round(near / source.hop)
                start = round(low * source.hop)
                stop = round(high * source.hop if high < count else source.fixed)
                joints = [(start - _fade(source), shift)] * (low > 0)
                shift = self._aligned(round(near), joints + [(stop, 0)] * (high == end < count))
                yield Patch(start, stop, shift)

    def _kept(self, avoided: Stretches, count: int) -> Bools:
        source, is_kept = self._source, np.ones(count, bool)
        rate = source.sample_rate
        margin = min(source.window / 2, _MARGIN_SECONDS * rate)
        for start, end in avoided:
            first = max(int((start * rate - margin) / source.hop), 0)
            is_kept[min(first, count - 1) : int((end * rate + margin) / source.hop) + 1] = False
        for first, end in _runs(is_kept):
            is_edge = first == 0 or end == count
            is_kept[first:end] = end - first >= self._pad * (1 if is_edge else 2)  # room to fade
        return is_kept

    def _best_shift(self, low: int, high: int, *, rejoins: bool) -> float:
        """Of the donor that sounds most like what comes before the hole, and after it."""
        (shifts, keeps_bar), size, pad = self._shifts(low, high), high - low, self._pad
        steps = np.rint(shifts / self._source.hop).astype(np.int64)
        around = [*range(low - pad, low)] * (low >= pad) + [*range(high, high + pad)] * rejoins
        around = around or [low]
        spectra, levels, costs = self._frames.spectra, self._frames.levels, np.zeros(len(steps))
        for frame in around:
            heard = self._heard_as[frame]
            unlike = 1 - np.sqrt(spectra[frame + steps]) @ np.sqrt(spectra[heard])
            costs += unlike + ((levels[frame + steps] - levels[heard]) / LEVEL_SPAN_DB) ** 2
        # Its middle must be no gap either.
        middles = (self._level_sums[high + steps] - self._level_sums[low + steps]) / size
        dips = (middles - levels[self._heard_as[around]].mean()) / LEVEL_SPAN_DB
        costs = (costs / len(around) + dips**2) * np.where(keeps_bar, 1, _OFF_THE_BAR)
        return float(shifts[np.argmin(costs)])

    def _shifts(self, low: int, high: int) -> tuple[Float64s, Bools]:
        """To donors that are wholly kept, by whole beats if any is. Also which keep the bar."""
        source, count, place = self._source, len(self._heard_as), low * self._source.hop
        ways = [((np.arange(count) - low) * source.hop, np.ones(count, bool))]
        if len(source.beats):
            numbers = np.arange(len(source.beats))
            beat = np.interp(place, source.beats, numbers)
            shifts = np.interp(beat % 1 + numbers, numbers, source.beats) - place
            ways.append((shifts[:-1], (numbers[:-1] - int(beat)) % source.cycle == 0))
        for way in reversed(ways):
            steps = np.rint(way[0] / source.hop).astype(np.int64)
            firsts, ends = low + steps - self._pad, high + steps + self._pad
            fits: Int64s = np.flatnonzero((firsts >= 0) & (ends <= count))
            fits = fits[self._removed[firsts[fits]] == self._removed[ends[fits]]]
            if len(fits):
                break
        nearest = fits[np.argsort(np.abs(steps[fits]), kind="stable")][:_MOST_WEIGHED]
        return way[0][nearest], way[1][nearest]

    def _aligned(self, shift: int, joints: Sequence[tuple[int, int]]) -> int:
        """Near `shift`, to match the waveform in each fade: its place, and the other's shift."""
        source, fade = self._source, _fade(self._source)
        reach = round(REACH_SECONDS * source.sample_rate)
        cost = _OFF_THE_BEAT if len(source.beats) else _OFF_THE_FRAME
        matches = -cost * np.abs(np.linspace(-1, 1, 2 * reach + 1))
        for place, other in joints:
            ours = source.polarity @ source.audio[:, place + other : place + other + fade]
            first = place + shift - reach
            theirs = source.polarity @ source.audio[:, first : first + fade + 2 * reach]
            sums = np.append(0, np.cumsum(np.square(theirs, dtype=np.float64)))
            powers = (sums[fade:] - sums[:-fade]) * float(ours @ ours)
            matches += np.correlate(theirs, ours) / np.sqrt(np.maximum(powers, 1e-30))
        return shift - reach + int(np.argmax(matches))


def _with_patches(source: Source, patches: Sequence[Patch]) -> Source:
    width, fade = len(source.audio), _fade(source)
    is_plain = np.may_share_memory(source.audio, source.sound)
    whole = source.audio if is_plain else np.vstack([source.audio, source.sound])
    audio = whole.copy()
    attacks, holes = source.attacks, list[list[int]]()
    for patch in patches:
        first, end, shift = patch.first, patch.end, patch.shift
        lead = min(fade, first)
        _crossfade(
            audio[:, first - lead : first], whole[:, first - lead + shift : first + shift], width
        )
        audio[:, first:end] = whole[:, first + shift : end + shift]
        brought = source.attacks - shift
        brought = brought[(first <= brought) & (brought < end)]
        attacks = np.append(attacks[(attacks < first) | (end <= attacks)], brought)
        if holes and holes[-1][1] == first:
            holes[-1][1] = end
        else:
            holes.append([first, end])
    for patch in patches:
        if any(patch.end == end for _, end in holes):  # the same fade, backwards
            after = audio[:, patch.end : patch.end + fade]
            donor = whole[:, patch.end + patch.shift :][:, : after.shape[1]]
            _crossfade(after[:, ::-1], donor[:, ::-1], width)
    if holes[0][0] == 0:
        edge = round(_EDGE_SECONDS * source.sample_rate)
        audio[:, :edge] *= _rise(edge)
    starts, ends = np.array(holes, np.float64).T.copy()
    opening = ends[0] if starts[0] == 0 else 0.0
    return dataclasses.replace(
        source,
        audio=audio[:width],
        sound=audio[-len(source.sound) :],
        guide=guide_of(audio[:width], source.polarity, source.decimation),
        attacks=np.sort(attacks),
        hole_starts=starts,
        hole_ends=ends,
        hole_exits=np.where(ends < whole.shape[1], ends, opening),
        patching=hash(tuple(patches)),
    )


def _crossfade(old: Float32s, new: Float32s, width: int) -> None:
    """In place, and at a steady level, as a voice's is. Rows past `width` are stems."""
    rises = _rise(old.shape[1])
    scale = np.sqrt(np.sum(old * old, axis=1) * np.sum(new * new, axis=1)) + 1e-20
    alike = np.clip(np.sum(old * new, axis=1) / scale, _LEAST_CORRELATION, 1)[:, None]
    alike = np.tile(alike[:width], (len(old) // width, 1))
    old[:] = (old + rises * (new - old)) / np.sqrt(1 - 2 * (1 - alike) * rises * (1 - rises))


def _rise(count: int) -> Float32s:
    x = np.linspace(0, 1, count, dtype=np.float32)
    return x * x * (3 - 2 * x)


def _fade(source: Source) -> int:
    return round(PATCH_FADE_SECONDS * source.sample_rate)


def _runs(mask: Bools) -> list[tuple[int, int]]:
    """The first and the end of each run of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
