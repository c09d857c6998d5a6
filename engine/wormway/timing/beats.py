"""Between places in a source and its count of beats. Only for a source that has a beat."""

from wormway.dsp.source import Source, count_up_to
from wormway.native.compiler import kernel


@kernel
def has_beat(source: Source) -> bool:
    return len(source.beats) > 0


@kernel
def beat_at(source: Source, place: float) -> float:
    """An index of `beats`, with a fraction. Past either end, the last tempo holds."""
    beats = source.beats
    index = min(max(count_up_to(beats, place) - 1, 0), len(beats) - 2)
    beat: float = index + (place - beats[index]) / (beats[index + 1] - beats[index])
    return beat


@kernel
def place_of(source: Source, beat: float) -> float:
    beats = source.beats
    index = min(max(int(beat), 0), len(beats) - 2)
    place: float = beats[index] + (beat - index) * (beats[index + 1] - beats[index])
    return place


@kernel
def in_step(source: Source, leave: float, near: float, beats: int) -> float:
    """The place in the source nearest to `near` that is a multiple of `beats` from `leave`."""
    beat = beat_at(source, leave)
    beat += round((beat_at(source, near) - beat) / beats) * beats
    place = place_of(source, beat)
    return place if place >= 0 else place_of(source, beat + beats)
