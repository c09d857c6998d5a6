"""The analysis of a capture, brought up to date as its sound arrives."""

import bisect
import functools
import warnings
from dataclasses import replace

import numpy as np
from threadpoolctl import ThreadpoolController

from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.errors import WormwayError, WormwayWarning
from wormway_analysis.base.limits import MIN_SECONDS
from wormway_analysis.frames.spectrum import sounding
from wormway_analysis.incremental.frames import GrowingFrames
from wormway_analysis.incremental.grown import INPUT_NAME, Grown
from wormway_analysis.incremental.loops import BeatExtender, extended_beat
from wormway_analysis.incremental.samples import RecentAudio, Span
from wormway_analysis.incremental.segments import GrowingSegments
from wormway_analysis.incremental.structure import GrowingStructure
from wormway_analysis.pipeline.corpus import Corpus
from wormway_analysis.pipeline.stages import analyze
from wormway_analysis.snapshot.parts import BOTH
from wormway_analysis.snapshot.schema import Rhythm, Sections, SourceFile
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot

WHOLE_SECONDS = 3.0  # a first piece so long is a recording, and may have a beat
CONTEXT_SECONDS = 1.0  # of audio before the open unit: more than any stage looks back
SPARED_SHARE = 0.25  # of the window, that may go early so that it begins with a whole unit

_libraries = functools.cache(ThreadpoolController)


class Growth:
    """A capture, alone or after a base. The same calls give the same results."""

    def __init__(self, base: Snapshot | None, sample_rate: int, settings: Settings) -> None:
        self._rate, self._settings = sample_rate, settings.for_other_sources()
        frames, units = (base.frames, base.unit_analysis) if base else (None, None)
        joint = base.audio.shape[1] if base else 0
        self._files = (*(base.files if base else ()), SourceFile(INPUT_NAME, joint))
        self._rhythm = base.rhythm if base else Rhythm(np.empty(0, np.int64), None)
        self._frames = GrowingFrames(frames, joint, sample_rate, settings)
        segments = units.segments if units else None
        self._segments = GrowingSegments(segments, joint, sample_rate, settings)
        self._structure = GrowingStructure(units, settings)
        self._beat_extender = None
        if frames and frames.bar_links and frames.beat_loops:
            self._beat_extender = BeatExtender(frames.bar_links, frames.beat_loops)
        self._context = round(CONTEXT_SECONDS * sample_rate) + 2 * self._frames.measured.window
        self._recent = RecentAudio(base.audio) if base else None
        if self._recent:
            self._recent.forget_before(joint - self._context)
        self._span = Span(joint, 0, joint)
        self._grown: Grown | None = None

    def extend(self, audio: Float32s, *, is_new_take: bool, keep: int | None) -> Grown | None:
        """Take the next (channels, samples), and keep about the last `keep` that were captured.

        A unit begins with a new take. Returns None while the capture holds nothing playable.
        """
        self._check(audio, keep)
        recent = self._recent = self._recent or RecentAudio(audio[:, :0])
        is_first = recent.end == 0
        if is_new_take:
            self._segments.cutter.begin_take(recent.end)
        recent.append(audio)
        with _libraries().limit(limits=1):
            if is_first and (whole := self._as_a_file(recent, keep)):
                self._grown = whole
            else:
                self._advance(recent, keep)
        return self._grown

    def _check(self, audio: Float32s, keep: int | None) -> None:
        channels = self._recent.channels if self._recent else None
        if audio.ndim != 2 or not len(audio) or channels not in (None, len(audio)):
            wanted = f"({channels or 'channels'}, samples)"
            raise WormwayError(f"The input has the shape {audio.shape}. Give {wanted}.")
        if not np.isfinite(audio).all():
            raise WormwayError("The input holds samples that are not finite. Set them to 0.")
        if keep is not None and keep < 0:
            raise WormwayError(f"keep is {keep}, but must be 0 or more samples.")

    def _as_a_file(self, recent: RecentAudio, keep: int | None) -> Grown | None:
        """The ordinary analysis of a long first piece. Its cuts stay if the capture then grows."""
        hop = self._frames.measured.hop
        dropped = 0 if keep is None else max(recent.end - keep, 0) // hop * hop
        _, audio = recent.since(dropped, hop)
        if audio.shape[1] < WHOLE_SECONDS * self._rate:
            return None
        if not sounding(self._frames.measured.measure(audio)[1]).any():
            return None
        whole = replace(analyzed_whole(audio, self._rate, self._settings), dropped=dropped)
        starts = dropped + whole.units.segments.starts
        self._segments.cutter.adopt(
            starts[starts < self._frames.measured.reach(recent.end)].tolist()
        )
        self._span = Span(0, dropped, recent.end)
        return whole

    def _advance(self, recent: RecentAudio, keep: int | None) -> None:
        span, end = self._span, self._frames.measured.reach(recent.end)
        is_too_long = keep is not None and span.kept > keep + self._frames.measured.hop
        if end <= span.front or (end <= span.end and not is_too_long):
            return
        self._segments.measure(recent, end)
        self._span = self._rolled(replace(span, end=end), keep)
        self._grown = self._analysis(recent, self._span)
        recent.forget_before(self._segments.cutter.starts[-1] - self._context)

    def _rolled(self, span: Span, keep: int | None) -> Span:
        """The span without what falls out of the window."""
        if keep is None or span.kept <= keep:
            return span
        front, starts = span.end - keep, self._segments.cutter.starts
        following = bisect.bisect_left(starts, front)
        if following < len(starts) and starts[following] - front <= SPARED_SHARE * keep:
            front = starts[following]
        hop = self._frames.measured.hop
        return replace(span, dropped=(front - span.joint) // hop * hop)

    def _analysis(self, recent: RecentAudio, span: Span) -> Grown | None:
        beat = self._rhythm.beat and extended_beat(self._rhythm.beat, span.samples)
        segments = self._segments.advance(recent, span, beat)
        attacks = self._segments.cutter.attacks - span.dropped
        frames = self._frames.advance(recent, span, attacks)
        if frames is None or segments is None or span.kept < MIN_SECONDS * self._rate:
            return None
        if self._beat_extender and beat:
            frames = self._beat_extender.beat_aligned(frames, beat, attacks, span.samples)
        sections = self._rhythm.sections
        if span.joint:  # a base keeps its sections, and the capture is another
            labels = np.append(sections.labels, sections.labels.max() + 1)
            sections = Sections(np.append(sections.starts, span.joint), labels)
        rhythm = Rhythm(np.append(self._rhythm.attacks, attacks), beat, sections)
        units = self._structure.advance(segments, span.dropped)
        return Grown(self._files, rhythm, frames, units, span.dropped, span.kept)


def analyzed_whole(audio: Float32s, sample_rate: int, settings: Settings) -> Grown:
    """A capture with no base, analysed as a file is."""
    corpus = Corpus(audio, sample_rate, (SourceFile(INPUT_NAME, 0),))
    with (
        warnings.catch_warnings(action="ignore", category=WormwayWarning),
        _libraries().limit(limits=1),
    ):
        whole = analyze(corpus, settings, BOTH)
    return Grown(corpus.files, whole.rhythm, whole.frames, whole.unit_analysis, 0, audio.shape[1])


def warm_up() -> None:
    """Load or compile all that `extend` needs, so that its first real call is quick."""
    rate, rng = 22_050, np.random.default_rng(0)
    times = np.arange(rate // 4) / rate
    notes = np.sin(rng.uniform(1e3, 5e3, (32, 1)) * times) * np.exp(-20 * times)
    audio = (notes / 2).reshape(1, -1).astype(np.float32)
    base = analyze(Corpus(audio.copy(), rate, (SourceFile(INPUT_NAME, 0),)), Settings(), BOTH)
    # Numba compiles anew for a base's arrays, which are read-only.
    for growth in (Growth(base, rate, Settings()), Growth(None, rate, Settings(segment="pitch"))):
        for piece in np.split(audio[:, : 3 * rate], 3, axis=1):
            growth.extend(piece, is_new_take=False, keep=2 * rate)
    _libraries.cache_clear()  # scikit-learn has brought more of them
    _libraries()
