"""The rhythm of a source: its attacks, each file's beats and bars, and its sections."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from wormway_analysis.base.arrays import Float32s, Float64s, Int64s
from wormway_analysis.base.errors import WormwayError, warn
from wormway_analysis.base.progress import Progress, unreported
from wormway_analysis.rhythm.attacks import find_attacks
from wormway_analysis.rhythm.bars import beat_differences, jump_cycle
from wormway_analysis.rhythm.corrections import corrected_beats, stretches
from wormway_analysis.rhythm.file_beats import FileBeats, even_beats, find_beats
from wormway_analysis.rhythm.grid import Grid
from wormway_analysis.rhythm.hearing import Hearing, hear
from wormway_analysis.rhythm.joining import joined
from wormway_analysis.rhythm.one_shots import envelope_of, sound_in
from wormway_analysis.rhythm.profiles import NOTES, describe_beats, scaled
from wormway_analysis.rhythm.pulse import MIN_ATTACKS
from wormway_analysis.rhythm.sections import find_sections
from wormway_analysis.snapshot.given_beats import GivenBeats
from wormway_analysis.snapshot.schema import ONE_SECTION, Beat, FileRhythms, Rhythm, SourceFile
from wormway_analysis.snapshot.settings import Settings

LEAST_SHARE = 0.5  # of a source's length that must have a beat, for the source to have one
FREE_BEAT_SECONDS = 0.5  # in which a source with no beat is described, four to the bar


@dataclass(frozen=True, eq=False)
class FileRhythm:
    """Of one file, in its own samples."""

    attacks: Int64s
    heard: Hearing | None = None  # None for a one-shot
    beats: FileBeats | None = None

    def resampled(self, ratio: float, samples: int) -> "FileRhythm":
        attacks = np.unique((self.attacks * ratio).astype(np.int64).clip(max=samples - 1))
        heard = self.heard and replace(self.heard, hop=self.heard.hop * ratio)
        if beats := self.beats:
            times = beats.grid.times * ratio
            times[-1] = max(times[-1], samples)
            beats = replace(beats, grid=Grid(beats.grid.period * ratio, times))
        return FileRhythm(attacks, heard, beats)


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
    starts, given = zip(*stretches(settings, files), strict=True)
    edges, parts = [*starts, samples], []
    for (start, end), beats in zip(pairwise(edges), given, strict=True):
        progress("rhythm", start / samples)
        part = audio[:, start:end]
        parts.append(file_rhythm(part, sample_rate, settings, beats, is_alone=len(starts) == 1))
    joints = [0, *(file.start for file in files[1:]), samples]
    return joined_rhythm(parts, edges, sample_rate, settings, joints)


def file_rhythm(
    audio: Float32s, rate: int, settings: Settings, given: GivenBeats | None, *, is_alone: bool
) -> FileRhythm:
    """A file that `is_alone` is all there is to play, so it is a one-shot only if it decays."""
    has_tempo = given is not None or (is_alone and settings.bpm is not None)
    envelope, samples = None if has_tempo else envelope_of(audio, rate), audio.shape[1]
    if envelope and envelope.is_a_hit and not is_alone:  # most of a library, so it is kept quick
        return FileRhythm(np.array(sound_in(audio, rate)[:1], np.int64))
    attacks = find_attacks(audio, rate)
    count, is_one_sound = len(attacks.samples), False
    if envelope and not is_alone:
        is_one_sound = envelope.is_one_sound(count)
        if envelope.is_one_note(count) or (is_one_sound and count < MIN_ATTACKS):
            return FileRhythm(attacks.samples)
    elif envelope and envelope.is_a_decay:
        return FileRhythm(attacks.samples)
    heard = hear(audio, rate)
    if given:
        beats = corrected_beats(given, samples, rate, attacks, heard, settings)
        return FileRhythm(attacks.samples, heard, beats)
    found = find_beats(audio, rate, attacks, heard, settings)
    return FileRhythm(attacks.samples, None if is_one_sound and not found else heard, found)


def joined_rhythm(
    parts: Sequence[FileRhythm],
    edges: Sequence[int],
    sample_rate: int,
    settings: Settings,
    joints: Sequence[int],
) -> Rhythm:
    """Of the parts between `edges`. `joints` are the files' edges, which are usually the same."""
    attacks = np.concatenate([x.attacks + start for x, start in zip(parts, edges, strict=False)])
    files = None
    if len(joints) == len(edges):
        tempi = [60 * sample_rate / x.beats.grid.period if x.beats else 0.0 for x in parts]
        files = FileRhythms(np.array(tempi), np.array([not x.heard for x in parts], np.int32))
        # A run of one-shots is one stretch, and one section.
        kept = [n for n, part in enumerate(parts) if n == 0 or part.heard or parts[n - 1].heard]
        parts, edges = [parts[n] for n in kept], [*(edges[n] for n in kept), edges[-1]]
        joints = edges
    found, hearings = [part.beats for part in parts], [part.heard for part in parts]
    if settings.bpm is not None and not any(found):  # one-shots have no beat of their own
        found[0] = even_beats(
            60 * sample_rate / settings.bpm, settings.beats_per_bar or 4, edges[1]
        )
    timed = np.diff(edges) @ [each is not None for each in found]
    if timed >= LEAST_SHARE * edges[-1] or (timed and (settings.beats or settings.bpm)):
        beat = beat_of(joined(found, edges), hearings, edges, sample_rate, settings)
        sections = find_sections(beat.times, beat.places, beat.profiles, joints)
        return Rhythm(attacks, beat, sections, files)
    if settings.downbeat is not None or settings.beats_per_bar is not None:
        warn("the source has no beat to make bars of: give its bpm as well")
    if not any(hearings):
        return Rhythm(attacks, None, ONE_SECTION, files)
    times = np.arange(0, edges[-1], FREE_BEAT_SECONDS * sample_rate)
    profiles = described(times, hearings, edges)[0]
    sections = find_sections(times, np.arange(len(times)) % 4, profiles, joints)
    return Rhythm(attacks, None, sections, files)


def described(
    times: Float64s, hearings: Sequence[Hearing | None], edges: Sequence[int]
) -> tuple[Float32s, Float32s]:
    """The `profiles` and the `voice` of beats, each from the file that holds its middle."""
    ends = np.append(times[1:], max(edges[-1], times[-1]) + 1)
    firsts = [0, *np.searchsorted((times + ends) / 2, edges[1:-1]), len(times)]
    profiles = np.zeros((len(times), NOTES.stop), np.float32)
    voices, is_heard = np.zeros(len(times), np.float32), np.zeros(len(times), bool)
    for heard, start, (first, end) in zip(hearings, edges, pairwise(firsts), strict=False):
        if heard and first < end:
            own = np.append(times[first:end], ends[end - 1]) - start
            profiles[first:end] = describe_beats(heard.bands, own / heard.hop)
            voices[first:end], is_heard[first:end] = heard.word_chances(own[:-1]), True
    if is_heard.any():
        profiles[is_heard] = scaled(profiles[is_heard])
    return profiles, voices


def beat_of(
    beats: FileBeats,
    hearings: Sequence[Hearing | None],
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
