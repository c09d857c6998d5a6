"""A source's beats, bars and sections. Those about beats are for a source that has some."""

from wormway.dsp.source import Source, count_up_to
from wormway.native.compiler import kernel, shared_kernel

_FARTHEST_BEATS = 66  # from any beat to one that has a given place in the longest cycle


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
def beat_row(source: Source, beat: float) -> int:
    """The row of the source's arrays for the beat that has begun."""
    return min(max(int(beat), 0), len(source.beats) - 1)


@shared_kernel
def in_step(source: Source, leave: float, near: float, beats: int) -> float:
    """The place in the source nearest to `near` that has the same place in the beat as `leave`.

    If `beats` is more than 1 it has the same place in a like bar too, where there is one.
    """
    beat = beat_at(source, leave)
    row = beat_row(source, beat)
    wanted = beat_at(source, near) - beat + row
    side = 1 if wanted > round(wanted) else -1
    for index in range(2 * _FARTHEST_BEATS if beats > 1 else 0):
        other = round(wanted) + side * ((index + 1) // 2 if index % 2 else -(index // 2))
        place = place_of(source, beat - row + other)
        is_inside = 0 <= other < len(source.beats) and place >= 0
        if is_inside and source.beat_keys[other] == source.beat_keys[row]:
            return place
    place = place_of(source, beat - row + round(wanted))
    return place if place >= 0 else place_of(source, beat - row + round(wanted) + 1)


@kernel
def section_at(source: Source, place: float) -> int:
    return min(
        max(count_up_to(source.section_starts, place) - 1, 0), len(source.section_starts) - 2
    )
