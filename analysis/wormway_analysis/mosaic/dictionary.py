"""The dictionary W of the NMF: which passages go into it, and how the target V is fitted to it."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from wormway_analysis.base.arrays import Bools, Float32s, Float64s, Int32s, Int64s
from wormway_analysis.base.progress import Progress
from wormway_analysis.mosaic.framing import Framing, Spectra, sampled_spectra
from wormway_analysis.mosaic.passages import Passage
from wormway_analysis.pipeline.corpus import Corpus

_USED_RANGE = 10 ** (-40 / 20)  # below a passage's loudest frame lies mostly its noise
SILENT = 1e-6  # of a frame's summed magnitudes
_FLOOR = 1e-4  # of a template's mean: no bin of the target is then infinitely far from it

_LOWEST_HZ = 10
_SEMITONES = 12 * 11
_BLUR = 4  # semitones: broad enough to leave partials and chords as they are
_WEIGHTS = 1e-3, 4  # the least and the most

_CELL = 4  # frames
_CONTEXT = 4  # frames taken either side of a chosen cell, for diagonals to grow into
_BANDS_IN_SEMITONE = 2
_LOWEST_BAND_HZ = 27.5
_MAX_ROUNDS = 8
_EXPLAINED = 0.5  # the share of a match that the next round no longer looks for
_CELLS_AT_ONCE = 16_384
_FRAMES_AT_ONCE = 64 * _CELL


@dataclass(frozen=True)
class Dictionary:
    """The templates that a piece of the target is built from, and the sound behind them."""

    framing: Framing
    blocks: Float32s  # of all the passages, end to end
    places: Int64s  # the block at which each template begins
    gains: Float32s  # from the sound to its template
    templates: Float32s

    @property
    def runs(self) -> Int32s:
        """A passage has one block more than frames, so each joint breaks a run, as silence does."""
        return np.cumsum(np.diff(self.places, prepend=0) != 1, dtype=np.int32)

    def mix(self, active: Float32s) -> Spectra:
        """The complex mix. The transform is linear, so the frames are mixed before it."""
        weights = np.zeros((len(active), self.blocks.shape[1] - 1), np.float32)
        weights[:, self.places] = active * self.gains
        return self.framing.spectra(weights @ self.blocks[:, :-1], weights @ self.blocks[:, 1:])


def dictionary_of(passages: Sequence[Passage], framing: Framing, *, levelled: bool) -> Dictionary:
    """With `levelled`, every template sums to one."""
    edges = np.cumsum([0, *(passage.frames(framing) + 1 for passage in passages)])
    blocks = np.empty((len(passages[0].file), edges[-1], framing.hop), np.float32)
    places, frames = [], []
    for passage, first, end in zip(passages, edges[:-1], edges[1:], strict=True):
        blocks[:, first:end] = passage.blocks(framing)
        magnitudes = framing.magnitudes(blocks[:, first:end])
        used = audible(magnitudes.sum(axis=1))
        places.append(first + np.flatnonzero(used))
        frames.append(magnitudes[used])
    templates = np.concatenate(frames)
    gains = 1 / templates.sum(axis=1) if levelled else np.ones(len(templates), np.float32)
    templates *= gains[:, None]
    templates += _FLOOR * templates.mean(axis=1, keepdims=True)
    return Dictionary(framing, blocks, np.concatenate(places), gains, templates)


def audible(levels: Float32s) -> Bools:
    """Which frames of a recording are worth using, by their summed magnitudes."""
    return levels > max(_USED_RANGE * float(levels.max()), SILENT)


def balance(source: Corpus, target: Corpus, pitch_shift: int, framing: Framing) -> Float32s:
    """A weight for each band of the target, which tilts it towards the source and its copies.

    The divergence is ruled by the strongest bins. Left alone, a bass line below the source's reach
    would call up the lowest copy throughout, and the harmony above it would be lost.
    """
    supply = ndimage.uniform_filter1d(_envelope(source), 2 * pitch_shift + 1, mode="constant")
    weights = np.clip(supply / (_envelope(target) + 1e-12), *_WEIGHTS)
    return np.asarray(np.interp(_pitch(framing.hz), np.arange(_SEMITONES), weights), np.float32)


def _envelope(sound: Corpus) -> Float64s:
    """The share of the recording's magnitude that lies around each semitone."""
    magnitudes, hz = sampled_spectra(sound.audio, sound.sample_rate)
    below = np.interp(np.arange(_SEMITONES + 1) - 0.5, _pitch(hz), magnitudes.sum(axis=0).cumsum())
    shares = np.diff(below) / max(below[-1], 1e-20)
    envelope: Float64s = ndimage.gaussian_filter1d(shares, _BLUR)
    return envelope


def _pitch(hz: Float64s) -> Float64s:
    return 12 * np.log2(np.maximum(hz, 1) / _LOWEST_HZ)


class Shortlist:
    """From a source too large to use whole, the passages that suit a piece of the target.

    The source is surveyed once, at its own pitch, in cells of a few frames. The bands are spaced
    by pitch, so a shifted copy is the same cell read some bands along.
    """

    def __init__(
        self, files: Sequence[Passage], shifts: range, framing: Framing, progress: Progress
    ) -> None:
        self._files, self._shifts, self._framing = files, shifts, framing
        self._bands = _pitch_bands(framing)
        total, done = sum(file.end for file in files), 0
        cells, owners, starts = [], [], []
        for number, file in enumerate(files):
            parts = []
            for part in self._in_parts(file):
                progress("surveying", (done + part.start) / total)
                parts.append(self._cells_of(framing.magnitudes(part.blocks(framing))))
            done += file.end
            own = np.concatenate(parts)
            used = np.flatnonzero(audible(own.sum(axis=1)))
            cells.append(_directions(own[used]))
            owners.append(np.full(len(used), number))
            starts.append(used * _CELL * file.stride(framing))
        self._cells, self._owners, self._starts = map(np.concatenate, (cells, owners, starts))

    def passages_for(self, target: Float32s, frames: int) -> list[Passage]:
        """Passages of about so many frames in all, for a target of these magnitudes."""
        chosen = itertools.islice(self._matches(target), frames // (_CELL + 2 * _CONTEXT))
        spans: list[tuple[int, int, int, int]] = []
        for shift, cell in sorted(chosen):
            owner = int(self._owners[cell])
            stride = self._files[owner].stride(self._framing) * 2 ** (shift / 12)
            middle = self._starts[cell] + _CELL / 2 * self._files[owner].stride(self._framing)
            start, end = (
                round(middle + side * (_CELL / 2 + _CONTEXT) * stride) for side in (-1, 1)
            )
            start = min(start, int(self._starts[cell]))  # a file may end early in its last cell
            if spans and spans[-1][:2] == (owner, shift) and start <= spans[-1][3]:
                start = spans.pop()[2]
            spans.append((owner, shift, start, end))
        return [self._files[owner].part(start, end, shift) for owner, shift, start, end in spans]

    def _matches(self, target: Float32s) -> Iterator[tuple[int, int]]:
        """Shifts and cells. Each round matches what the last left out, such as a chord's rest."""
        wanted = _directions(self._cells_of(target))
        taken = np.zeros((len(self._shifts), len(self._cells)), bool)
        for _ in range(_MAX_ROUNDS):
            scores, copies, cells = self._best(wanted, taken)
            for query in np.argsort(-scores)[: np.count_nonzero(scores > 0)]:
                copy, cell = copies[query], cells[query]
                found = _moved(self._cells[cell], self._shifts[copy])
                wanted[query] = np.maximum(wanted[query] - _EXPLAINED * scores[query] * found, 0)
                if not taken[copy, cell]:
                    taken[copy, cell] = True
                    yield self._shifts[copy], cell

    def _best(self, wanted: Float32s, taken: Bools) -> tuple[Float32s, Int64s, Int64s]:
        best = np.zeros(len(wanted), np.float32)
        copies, cells = np.zeros((2, len(wanted)), np.int64)
        for copy, shift in enumerate(self._shifts):
            moved = _moved(wanted, -shift)
            for first in range(0, len(self._cells), _CELLS_AT_ONCE):
                some = slice(first, first + _CELLS_AT_ONCE)
                scores = moved @ self._cells[some].T
                scores[:, taken[copy, some]] = 0
                wins = scores.max(axis=1) > best
                best[wins], copies[wins] = scores[wins].max(axis=1), copy
                cells[wins] = first + scores[wins].argmax(axis=1)
        return best, copies, cells

    def _in_parts(self, file: Passage) -> Iterator[Passage]:
        stride = file.stride(self._framing)
        for first in range(0, file.frames(self._framing), _FRAMES_AT_ONCE):
            start = int(first * stride)
            yield file.part(start, start + int((_FRAMES_AT_ONCE - 0.5) * stride))

    def _cells_of(self, magnitudes: Float32s) -> Float32s:
        sums = np.add.reduceat(magnitudes, np.arange(0, len(magnitudes), _CELL))
        cells: Float32s = sums[:, : len(self._bands)] @ self._bands
        return cells


def _pitch_bands(framing: Framing) -> Float32s:
    """Triangles, (bins, bands), none narrower than a bin. Each bin's weights sum to one at most."""
    hz = framing.hz[: framing.matched_bins, None]
    step = 1 / (12 * _BANDS_IN_SEMITONE)
    centres = _LOWEST_BAND_HZ * 2 ** np.arange(0, np.log2(hz.max() / _LOWEST_BAND_HZ), step)
    spacing = centres * (2**step - 1)
    widths = np.maximum(spacing, framing.bin_hz)
    weights = np.maximum(1 - np.abs(hz - centres) / widths, 0) * spacing / widths
    return np.asarray(weights, np.float32)


def _directions(cells: Float32s) -> Float32s:
    """Unit vectors whose products are Bhattacharyya coefficients, near kin of the divergence."""
    directions: Float32s = np.sqrt(cells / np.maximum(cells.sum(axis=1, keepdims=True), 1e-20))
    return directions


def _moved(cells: Float32s, semitones: int) -> Float32s:
    by = semitones * _BANDS_IN_SEMITONE
    moved = np.roll(cells, by, axis=-1)
    moved[..., slice(by) if by >= 0 else slice(by, None)] = 0
    return moved
