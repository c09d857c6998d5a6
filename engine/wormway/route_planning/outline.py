"""The landmarks of music that has a beat: where it begins, its high point, and how it ends."""

import numpy as np

from wormway.route_planning.loudness import TREBLE, WHOLE, Loudness
from wormway.sources.prepared import PreparedSource
from wormway_analysis.base.arrays import Float64s
from wormway_analysis.snapshot.schema import Beat

_SILENT_DB = -45.0  # beside the loud frames
_SHORT_LEAD_SECONDS, _SHORT_TAIL_SECONDS = 0.1, 0.4  # of silence, which is left as it is
_MOMENT_SECONDS, _CLOSE_SECONDS = 0.25, 12.0
_FADED_DB = 20.0  # below the usual level
# The last chord is at most so far below the close of the piece, with an attack or such a rise.
_ATTACK_DB, _STRIKES_DB = 10.0, ((10.0, 2.0), (20.0, 6.0))
_FULL_DB, _ECHO_SECONDS = 4.0, 5.0
_RING_SECONDS = 1.2  # of the last chord, that is always heard
_SAME_HARMONY, _LONGEST_CHORD_SECONDS = 0.08, 8.0
_PASSAGE_SECONDS, _CHORUS_DB, _REPEATED_DB, _TREBLE_SHARE = 8.0, 4.0, 1.0, 0.15
_PAST_THE_HOOK = 0.75  # what a chorus is worth after its first passage


class Outline:
    """Places are samples, and come in this order."""

    opening: float  # of the first sound
    cadence: float  # the last bar line that leaves a whole bar before the final chord
    chord: float
    strike: float  # its last
    rung: float  # a fade may cut the ending here; if it must, from `earliest_end` on
    faded: float  # and from here on that is hardly heard
    end: float  # of the last sound

    def __init__(self, recording: PreparedSource, beat: Beat) -> None:
        self._source = source = recording.source
        self.loudness, levels = Loudness(recording), recording.snapshot.frames.levels
        rate, length = source.sample_rate, source.audio.shape[1]
        sounding = np.flatnonzero(levels >= np.quantile(levels, 0.99) + _SILENT_DB) * source.hop
        self.opening = float(round(sounding[0] - source.hop))
        self.opening *= self.opening > _SHORT_LEAD_SECONDS * rate
        self.end = float(round(sounding[-1] + source.hop))
        self.end = length if self.end > length - _SHORT_TAIL_SECONDS * rate else self.end

        loud, strike, self.faded = self._last_strikes(sounding.astype(float))
        row = int(np.searchsorted(source.beats, strike).clip(1, len(source.beats) - 1))
        self.beat = float(np.median(np.diff(source.beats[max(row - 8, 0) : row + 1])))
        self.bar = self.beat * int(beat.metres[row - 1])
        self.chord, self.strike = min(self._start_of_harmony(beat, strike), loud), strike
        lines = source.beats[beat.places == 0]
        self.cadence = lines[lines < self.chord - self.bar + self.beat / 2].max(initial=0.0)
        self.earliest_end = self.chord + min(_RING_SECONDS * rate, (self.end - self.chord) / 3)
        self.rung = min(strike + _RING_SECONDS * rate, self.end)
        self.faded = min(max(self.faded, self.rung), self.end)
        # A loop or an excerpt just stops, so a fade spoils no ending.
        self.is_cut_off = length - strike < 1.25 * self.beat
        if self.is_cut_off:
            self.earliest_end = self.end - self.bar + self.beat / 2
            self.chord, self.rung, self.faded = self.earliest_end - self.beat, self.end, self.end
        worth = self._worth(recording.snapshot.rhythm.sections.labels)
        self._highlights = np.cumulative_sum(worth * np.diff(source.beats), include_initial=True)

    def highlight_before(self, places: Float64s | float) -> Float64s:
        """How many samples of the chorus or the climax come before each place."""
        return np.asarray(np.interp(places, self._source.beats, self._highlights))

    def _last_strikes(self, sounding: Float64s) -> tuple[float, float, float]:
        """The last at full strength; the last of all, maybe its echo; and where that has faded."""
        source, over = self._source, self.loudness.over
        levels = over(sounding, _MOMENT_SECONDS)[WHOLE]
        last = sounding[levels >= np.median(levels) - _FADED_DB][-1]
        is_close = (sounding <= last) & (sounding >= last - _CLOSE_SECONDS * source.sample_rate)
        close = np.quantile(levels[is_close], 0.75)
        places = np.concatenate([source.attacks, source.beats])
        after, before = (over(places, side * _MOMENT_SECONDS)[WHOLE] for side in (1, -1))
        is_struck = (np.arange(len(places)) < len(source.attacks)) & (after >= close - _ATTACK_DB)
        for below, rise in _STRIKES_DB:
            is_struck |= (after >= close - below) & (after - before >= rise)
        is_struck &= places < self.end - source.window
        strike = places[is_struck].max(initial=sounding[is_close][0])
        is_struck &= (after >= close - _FULL_DB) & (
            places > strike - _ECHO_SECONDS * source.sample_rate
        )
        loud = places[is_struck].max() if is_struck.any() else strike
        return float(loud), float(strike), float(sounding[levels >= close - _FADED_DB][-1])

    def _start_of_harmony(self, beat: Beat, strike: float) -> float:
        """A final chord may be struck again, or be held over a roll."""
        from wormway_analysis.rhythm.profiles import CHROMA

        beats, longest = self._source.beats, _LONGEST_CHORD_SECONDS * self._source.sample_rate
        first, last = np.searchsorted(beats, [strike - longest, strike - self.beat / 2])
        chroma = beat.profiles[first : min(last, len(beats) - 2) + 1, CHROMA]
        others = np.flatnonzero(np.sum((chroma - chroma[-1:]) ** 2, axis=1) > _SAME_HARMONY)
        return min(float(beats[first + others[-1] + 1]), strike) if len(others) else strike

    def _worth(self, labels: np.ndarray) -> Float64s:
        """Of each beat: the loudest passage counts, and so does the loudest kind of section."""
        source, passage = self._source, _PASSAGE_SECONDS * self._source.sample_rate
        middles, edges = (source.beats[:-1] + source.beats[1:]) / 2, source.section_starts

        def force(places: Float64s, samples: Float64s | float) -> Float64s:
            levels = self.loudness.over(places, samples / source.sample_rate)
            return np.asarray(levels[WHOLE] + _TREBLE_SHARE * levels[TREBLE])

        peak = middles[np.argmax(force(middles - passage / 2, passage))]
        forces = force(edges[:-1], np.maximum(np.diff(edges), passage))
        chorus = labels[np.argmax(forces + _REPEATED_DB * (np.bincount(labels)[labels] > 1))]
        sections = (np.searchsorted(edges, middles) - 1).clip(0, len(labels) - 1)
        own, is_chorus = force(middles - self.bar / 2, self.bar), labels[sections] == chorus
        is_chorus &= (
            own >= np.quantile(own[is_chorus] if is_chorus.any() else own, 0.9) - _CHORUS_DB
        )
        worth = is_chorus * np.where(middles - edges[sections] < passage, 1, _PAST_THE_HOOK)
        return np.asarray(np.maximum(worth, abs(middles - peak) < passage / 2))
