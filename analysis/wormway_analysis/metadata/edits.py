"""What stays true of a file's metadata when its audio is changed."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from wormway_analysis.metadata import broadcast
from wormway_analysis.metadata.model import DOUBLE, FLOAT, Cue, Encoding, Metadata

Run = tuple[int, int]
"""Its first sample, and the first after it."""

_LOOP = "LOOP_?(START|END|LENGTH)"
_LOUDNESS = "REPLAYGAIN_.*|R128_.*|MP3GAIN_.*|ITUNNORM|.*LOUDNESS.*"
_THE_RECORDING = (  # they identify or measure exactly that audio
    "ISRC|ACOUSTID_.*|MUSICBRAINZ.(RELEASE.?)?TRACK.?ID|LENGTH|DURATION|CUESHEET|ENCODER.*"
    "|TIME_REFERENCE|TIMECODE|UMID|CODING_HISTORY|ACCURATERIP.*|SYNCEDLYRICS"
)
_KEY, _TEMPO = "(INITIAL_?)?KEY", "[FT]?BPM|TEMPO|TMPO"


def without_loop(metadata: Metadata) -> Metadata:
    return _without(metadata, _LOOP)


def at_another_level(metadata: Metadata) -> Metadata:
    return broadcast.without_loudness(_without(metadata, _LOUDNESS))


def part_of(metadata: Metadata, start: int, end: int) -> Metadata:
    """Of the samples from `start` up to `end`."""
    return rearranged(metadata, [[(start, end)]])


def rearranged(metadata: Metadata, passages: Sequence[Sequence[Run]], lead: int = 0) -> Metadata:
    """Of passages of it, after `lead` samples of silence. A cue is wherever its place is heard.

    A passage is several runs if it was stretched, by repeating or dropping a little between them.
    """
    cues, done = [], lead
    for runs in passages:
        start, end = runs[0][0], runs[-1][1]
        for cue in metadata.cues:
            if start <= cue.place < end or (
                done == lead and cue.place < start < cue.place + cue.length
            ):
                first, last = (_heard_at(runs, at) for at in (cue.place, cue.place + cue.length))
                cues.append(replace(cue, place=done + first, length=last - first))
        done += sum(end - start for start, end in runs)
    edited = replace(_another(metadata), cues=tuple(cues))
    return broadcast.later_by(edited, max(passages[0][0][0] - lead, 0))


def remade(metadata: Metadata, *, semitones: float | None, keeps_tempo: bool) -> Metadata:
    """Of new audio that was played from it. `semitones` is None if it has no one transposition."""
    made = broadcast.timeless(replace(_another(metadata), cues=()))
    if not keeps_tempo:
        made = _without(made, _TEMPO)
    if semitones is None or round(semitones) % 12:
        made = _without(made, _KEY)
    if semitones is None or made.pitch is None or not 0 <= made.pitch + semitones < 128:
        return replace(made, pitch=None, zone=None)
    zone = None if round(semitones) else made.zone
    return replace(made, pitch=made.pitch + semitones, zone=zone)


def shared(first: Metadata, second: Metadata) -> Metadata:
    """Of audio that is made of both: what they agree on. It has no cues."""
    is_one_pitch = first.pitch == second.pitch
    agreed = Metadata(
        tags=tuple(tag for tag in first.tags if tag in second.tags),
        pictures=tuple(picture for picture in first.pictures if picture in second.pictures),
        pitch=first.pitch if is_one_pitch else None,
        zone=first.zone if is_one_pitch and first.zone == second.zone else None,
        encoding=widest(first.encoding, second.encoding),
    )
    return _another(agreed)


def moved(cues: Iterable[Cue], start: int, scale: float) -> list[Cue]:
    """For audio that was resampled by `scale`, and then put at `start`."""
    return [
        replace(cue, place=start + round(cue.place * scale), length=round(cue.length * scale))
        for cue in cues
    ]


def widest(first: Encoding | None, second: Encoding | None) -> Encoding | None:
    """One that holds the samples of both."""
    if first is None or second is None:
        return None
    if first.is_float == second.is_float:
        return max(first, second, key=lambda encoding: encoding.bits)
    return DOUBLE if first.is_wide or second.is_wide else FLOAT


def _heard_at(runs: Sequence[Run], place: int) -> int:
    """The samples that pass before the runs first reach a place."""
    done = 0
    for start, end in runs:
        if place < end:
            return done + max(place - start, 0)
        done += end - start
    return done


def _another(metadata: Metadata) -> Metadata:
    """Of audio that is no longer the whole recording."""
    kept = at_another_level(_without(metadata, f"{_LOOP}|{_THE_RECORDING}"))
    return broadcast.without_identity(replace(kept, extras=(), is_one_whole_file=False))


def _without(metadata: Metadata, names: str) -> Metadata:
    kept = (tag for tag in metadata.tags if not re.fullmatch(names, tag.name, re.IGNORECASE))
    return replace(metadata, tags=tuple(kept))
