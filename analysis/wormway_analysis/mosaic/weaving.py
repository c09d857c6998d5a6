"""A whole mosaic, made in overlapping pieces so that its memory doesn't grow with its length."""

import itertools
import math
import os
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from wormway_analysis.audio.resample import resample, resampled_length
from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.parallel import chunks, on_all_cores, same_rounding
from wormway_analysis.base.progress import Progress, portion, unreported
from wormway_analysis.mosaic import loudness
from wormway_analysis.mosaic.activations import fill_gaps, learn, random_start
from wormway_analysis.mosaic.dictionary import SILENT, Dictionary, Shortlist, balance, dictionary_of
from wormway_analysis.mosaic.figure import PlotData
from wormway_analysis.mosaic.framing import Framing, griffin_lim
from wormway_analysis.mosaic.passages import tuning, whole_files
from wormway_analysis.mosaic.recipe import Recipe
from wormway_analysis.pipeline.corpus import Corpus

PIECE = 256  # blocks, at most: 12 s
MAX_TEMPLATES = 4096

_MARGIN = 12  # blocks that a piece runs on at either end, where it lacks context
_CROSSFADE = 4  # blocks
_DICTIONARY_SAMPLES = 1 << 26  # over all channels; very many of them get fewer templates
_MIN_TEMPLATES = 512
_MOST_AT_ONCE = 4  # pieces, each of which takes some hundred megabytes
_SURVEY_SHARE = 0.05  # of the progress

_Span = tuple[int, int]
_Dictionaries = Callable[[Float32s], Dictionary | None]


class Weaver:
    """Nothing slow is done until `pieces` is read."""

    def __init__(self, source: Corpus, target: Corpus, recipe: Recipe) -> None:
        self._source, self._target, self._recipe = source, target, recipe
        self.sample_rate = recipe.output_rate(source.sample_rate, target.sample_rate)
        self.channels = len(source.audio)
        self.samples = resampled_length(target.audio.shape[1], target.sample_rate, self.sample_rate)
        self.study: PlotData | None = None  # of the first piece with sound in it
        self._framing = Framing.at(self.sample_rate, source.sample_rate, target.sample_rate)

    def pieces(self, progress: Progress = unreported) -> Iterator[Float32s]:
        """The mosaic in order, as (channels, n), with `samples` in all."""
        hop = self._framing.hop
        with same_rounding():
            dictionaries = self._dictionaries(portion(progress, 0, _SURVEY_SHARE))
        target = resample(self._target.audio, self._target.sample_rate, self.sample_rate)
        blocks = math.ceil(self.samples / hop)
        count = math.ceil(blocks / PIECE)
        edges = [blocks * number // count for number in range(count + 1)]
        tail, given, spans = None, 0, list(itertools.pairwise(edges))
        rebuilt = self._all_rebuilt(
            target, spans, dictionaries, portion(progress, _SURVEY_SHARE, 1)
        )
        for (first, end), (wanted, sound) in zip(spans, rebuilt, strict=True):
            origin = (first - _MARGIN) * hop
            places = np.arange(origin, (end + _MARGIN) * hop).reshape(-1, hop)
            sound *= (places >= 0) & (places < self.samples)  # what is cut off adds no loudness
            if tail is not None:
                _crossfade(tail, sound)
            tail = sound[:, -2 * _MARGIN :]
            # The contour is applied after the crossfade, so a joint has no dip. It looks ahead, so
            # the last blocks wait for the next piece.
            until = self.samples if end == blocks else (end - loudness.REACH) * hop
            finished = loudness.with_contour(sound, wanted).reshape(self.channels, -1)
            yield finished[:, given - origin : until - origin]
            given = until

    def _all_rebuilt(
        self, target: Float32s, spans: list[_Span], dictionaries: _Dictionaries, progress: Progress
    ) -> Iterator[tuple[Float32s, Float32s]]:
        """What each piece should be, and what it is. A few are made at once, a core to each."""
        hop, made = self._framing.hop, dict[int, tuple[Float32s, Float32s, PlotData | None]]()

        def make(number: int) -> None:
            first, end = spans[number]
            wanted = _cut(target, (first - _MARGIN) * hop, end - first + 2 * _MARGIN, hop)
            shares = number / len(spans), min((number + at_once) / len(spans), 1)
            told = unreported if number % at_once else portion(progress, *shares)
            made[number] = wanted, *self._rebuilt(wanted, first, dictionaries, told)

        at_once = min(os.cpu_count() or 1, _MOST_AT_ONCE)
        for batch in chunks(len(spans), at_once):
            numbers = range(batch.start, batch.stop)
            with same_rounding():
                if len(numbers) == 1:
                    make(batch.start)
                else:
                    on_all_cores(make, numbers)
            for wanted, sound, study in map(made.pop, numbers):
                self.study = self.study or study
                yield wanted, sound

    def _to_match(self, magnitudes: Float32s) -> Float32s:
        """The paper's V. Unless asked to be the paper's, it is weighed, and each frame levelled."""
        target: Float32s = magnitudes * (magnitudes.sum(axis=1, keepdims=True) > SILENT)
        if not self._recipe.paper:
            target *= self._weights
            target /= np.maximum(target.sum(axis=1, keepdims=True), 1e-30)
        return target

    @cached_property
    def _weights(self) -> Float32s:
        return balance(self._source, self._target, self._recipe.pitch_shift, self._framing)

    def _dictionaries(self, progress: Progress) -> _Dictionaries:
        """A function that gives the dictionary for a piece's magnitudes."""
        framing, reach, levelled = self._framing, self._recipe.pitch_shift, not self._recipe.paper
        progress("tuning", 0)
        pitch = tuning(self._target.audio, self._target.sample_rate) if reach else None
        files, shifts = whole_files(self._source, pitch), range(-reach, reach + 1)
        room = _DICTIONARY_SAMPLES // (self.channels * framing.hop)
        room = min(max(room, _MIN_TEMPLATES), MAX_TEMPLATES)
        copies = (file.part(0, file.end, shift) for shift in shifts for file in files)
        few = list(itertools.islice(copies, room + 1))
        if sum(copy.frames(framing) for copy in few) <= room:
            whole = dictionary_of(few, framing, levelled=levelled)
            return lambda _magnitudes: whole
        shortlist = Shortlist(files, shifts, framing, progress)

        def shortlisted(magnitudes: Float32s) -> Dictionary | None:
            chosen = shortlist.passages_for(magnitudes, room * 3 // 4)
            return dictionary_of(chosen, framing, levelled=levelled) if chosen else None

        return shortlisted

    def _rebuilt(
        self, wanted: Float32s, first: int, dictionaries: _Dictionaries, progress: Progress
    ) -> tuple[Float32s, PlotData | None]:
        """One piece with its margins, as blocks, at no particular level; and perhaps its plot."""
        framing, recipe = self._framing, self._recipe
        progress("matching", 0)
        magnitudes = framing.magnitudes(wanted)
        target = self._to_match(magnitudes)
        dictionary = dictionaries(target) if target.any() else None
        if dictionary is None or not len(dictionary.templates):
            return np.zeros((self.channels, *wanted.shape[1:]), np.float32), None

        inner = slice(_MARGIN - 1, 1 - _MARGIN)  # the frames centred in the piece itself
        is_plotted = self.study is None and target[inner].any()
        shown = {round(share * recipe.iterations) for share in (0, 0.25, 0.6, 1) if is_plotted}
        stages = {}

        def watch(update: int, active: Float32s) -> None:
            progress("matching", update / (recipe.iterations + 1))
            if update in shown:
                stages[update] = active[inner].copy()

        rng = np.random.default_rng([recipe.seed, first])
        start = random_start(len(target), len(dictionary.templates), rng)
        active = learn(target, dictionary.templates, dictionary.runs, start, recipe, watch)
        fill_gaps(active, target, dictionary.templates)
        sound = griffin_lim(dictionary.mix(active), framing, recipe.griffin_lim)
        if is_plotted:
            heard = framing.magnitudes(loudness.with_contour(sound, wanted))
            source = dictionary.templates / dictionary.gains[:, None]
            return sound, PlotData(framing, first, magnitudes[inner], source, heard[inner], stages)
        return sound, None


def _cut(target: Float32s, first: int, blocks: int, hop: int) -> Float32s:
    """Past its ends the target rests at its offset, since a step to zero would count as sound."""
    inside, before = target[:, max(first, 0) : first + blocks * hop], max(-first, 0)
    after = blocks * hop - before - inside.shape[1]
    padded = np.pad(inside, ((0, 0), (before, after)), "mean", stat_length=hop)
    return padded.reshape(len(target), blocks, hop)


def _crossfade(tail: Float32s, sound: Float32s) -> None:
    """Begin `sound` as the last piece ended, and fade across at equal power after the margin."""
    fade = slice(_MARGIN, _MARGIN + _CROSSFADE)
    angles = np.linspace(0, np.pi / 2, _CROSSFADE * sound.shape[2], dtype=np.float32)
    angles = angles.reshape(_CROSSFADE, -1)
    sound[:, :_MARGIN] = tail[:, :_MARGIN]
    sound[:, fade] = tail[:, fade] * np.cos(angles) + sound[:, fade] * np.sin(angles)
