"""The rhythm of a source: its attacks, each file's beats and bars, and its sections."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from wormway_analysis.base.arrays import Float32s, Float64s
from wormway_analysis.base.errors import WormwayError, warn
from wormway_analysis.base.progress import Progress, unreported
from wormway_analysis.rhythm.attacks import Attacks, find_attacks
from wormway_analysis.rhythm.bars import beat_differences, jump_cycle
from wormway_analysis.rhythm.corrections import corrected_beats, stretches
from wormway_analysis.rhythm.file_beats import FileBeats, find_beats
from wormway_analysis.rhythm.hearing import Hearing, hear
from wormway_analysis.rhythm.joining import joined
from wormway_analysis.rhythm.profiles import describe_beats, scaled
from wormway_analysis.rhythm.sections import find_sections
from wormway_analysis.snapshot.schema import Beat, Rhythm, SourceFile
from wormway_analysis.snapshot.settings import Settings

LEAST_SHARE = 0.5  # of a source's length that must have a beat, for the source to have one
FREE_BEAT_SECONDS = 0.5  # in which a source with no beat is described, four to the bar


def analyze_rhythm(
    audio: Float32s,
    sample_rate: int,
    settings: Settings,
    files: Sequence[SourceFile] = (),
    progress: Progress = unreported,
) -> Rhythm:
    """Of (channels, samples). `downbeat` and `beats` lay one grid over all the files."""
    samples = audio.shape[1]
    if settings.downbeat is not None and not 0 <= settings.downbeat * sample_rate < samples:
        raise WormwayError(
            f"the downbeat is at {settings.downbeat:g} s, outside the source: "
            f"give one from 0 to {samples / sample_rate:.3f} s"
        )
    progress("rhythm", 0)
    attacks = find_attacks(audio, sample_rate).samples
    starts, given = zip(*stretches(settings, files), strict=True)
    edges, joints = [*starts, samples], [0, *(file.start for file in files[1:]), samples]
    hearings, found = [], []
    for (start, end), beats in zip(pairwise(edges), given, strict=True):
        progress("rhythm", 0.4 + 0.6 * start / samples)
        own = Attacks(attacks[slice(*np.searchsorted(attacks, [start, end]))] - start)
        hearings.append(heard := hear(audio[:, start:end], sample_rate))
        found.append(
            corrected_beats(beats, end - start, sample_rate, own, heard, settings)
            if beats
            else find_beats(audio[:, start:end], sample_rate, own, heard, settings)
        )

    if any(given) or np.diff(edges) @ [each is not None for each in found] >= LEAST_SHARE * samples:
        beat = _beat(joined(found, edges), hearings, edges, sample_rate, settings)
        return Rhythm(attacks, beat, find_sections(beat.times, beat.places, beat.profiles, joints))
    if settings.downbeat is not None or settings.beats_per_bar is not None:
        warn("the source has no beat to make bars of: give its bpm as well")
    times = np.arange(0, samples, FREE_BEAT_SECONDS * sample_rate)
    profiles = described(times, hearings, edges)[0]
    return Rhythm(attacks, None, find_sections(times, np.arange(len(times)) % 4, profiles, joints))


def described(
    times: Float64s, hearings: Sequence[Hearing], edges: Sequence[int]
) -> tuple[Float32s, Float32s]:
    """The `profiles` and the `voice` of beats, each from the file that holds its middle."""
    ends = np.append(times[1:], max(edges[-1], times[-1]) + 1)
    firsts = [0, *np.searchsorted((times + ends) / 2, edges[1:-1]), len(times)]
    descriptions, voices = [], []
    for heard, start, (first, end) in zip(hearings, edges, pairwise(firsts), strict=False):
        if first < end:
            own = np.append(times[first:end], ends[end - 1]) - start
            descriptions.append(describe_beats(heard.bands, own / heard.hop))
            voices.append(heard.word_chances(own[:-1]))
    return scaled(np.vstack(descriptions)), np.concatenate(voices, dtype=np.float32)


def _beat(
    beats: FileBeats,
    hearings: Sequence[Hearing],
    edges: Sequence[int],
    sample_rate: int,
    settings: Settings,
) -> Beat:
    period, times = beats.grid.period, beats.grid.times
    profiles, voice = described(times, hearings, edges)
    per_bar = int(np.bincount(beats.metres, beats.certainty + 1e-6).argmax())
    is_estimate = settings.bpm is None and settings.beats_per_bar is None and not settings.beats
    differences = beat_differences(profiles[:-1])
    bar = 4 if is_estimate and per_bar == 2 else per_bar  # a four can sound like two twos
    cycle = jump_cycle(
        differences, bar, edges[-1] / period, is_estimate * 60 * sample_rate / period
    )
    places, metres = beats.places.astype(np.int32), beats.metres.astype(np.int32)
    return Beat(period, times, per_bar, cycle, places, metres, beats.certainty, voice, profiles)
