"""The beats of a MIDI file, from its tempos and time signatures."""

import contextlib
import io
import itertools
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.given_beats import MAX_BEATS, GivenBeats
from wormway_analysis.snapshot.schema import MAX_BEATS_PER_BAR

MAX_BYTES = 1 << 22
REMEDY = "Export it again as a standard MIDI file of type 0 or 1."

_Metres = dict[int, tuple[int, float]]  # from each tick: the beats in a bar, and the ticks in one


def is_midi(path: str | os.PathLike[str]) -> bool:
    with contextlib.suppress(OSError):
        if Path(path).is_file():
            with Path(path).open("rb") as file:
                return file.read(4) == b"MThd"
    return False


def read_tempo_map(path: str | os.PathLike[str]) -> GivenBeats:
    """Up to two bars after its last change. It goes on from there."""
    midi = open_midi(path)
    quarter = midi.ticks_per_beat
    tempos, metres = {0: 500_000}, {0: (4, float(quarter))}  # the standard's defaults
    for track in midi.tracks:
        for tick, event in zip(itertools.accumulate(x.time for x in track), track, strict=True):
            if event.type == "set_tempo":
                tempos[tick] = event.tempo
            elif event.type == "time_signature":
                count, unit = event.numerator, event.denominator
                notes = 3 if unit >= 8 and count > 3 and count % 3 == 0 else 1  # 6/8 is in two
                if not 1 <= count // notes <= MAX_BEATS_PER_BAR:
                    raise WormwayError(
                        f"{path} has a bar of {count}/{unit}. "
                        f"Use bars of 1 to {MAX_BEATS_PER_BAR} beats."
                    )
                metres[tick] = count // notes, 4 * quarter * notes / unit
    counted = list(itertools.islice(_counted(metres, max(*tempos, *metres)), MAX_BEATS + 1))
    if len(counted) > MAX_BEATS:
        raise WormwayError(f"{path} has more than {MAX_BEATS} beats. Export a part of it.")
    ticks, numbers = zip(*counted, strict=True)
    changes = [*sorted(tempos), ticks[-1]]
    spans = np.diff(changes) * [tempos[tick] / 1e6 / quarter for tick in changes[:-1]]
    times = np.interp(ticks, changes, np.append(0, spans.cumsum()))
    return GivenBeats(tuple(times.tolist()), numbers, goes_on=True)


def open_midi(path: str | os.PathLike[str]) -> Any:
    """As a `mido.MidiFile`."""
    import mido

    if not is_midi(path):
        cause = "is no standard MIDI file" if Path(path).is_file() else "is missing, or is no file"
        raise WormwayError(f"{path} {cause}. Give a .mid file.")
    if Path(path).stat().st_size > MAX_BYTES:
        raise WormwayError(f"{path} is too large: the limit is {MAX_BYTES >> 20} MiB")
    try:
        midi = mido.MidiFile(file=io.BytesIO(Path(path).read_bytes()), clip=True)
    except (OSError, EOFError, ValueError, LookupError, mido.KeySignatureError) as error:
        cause = str(error) or "it is cut short"
        raise WormwayError(f"{path} is a damaged MIDI file: {cause}. {REMEDY}") from None
    if midi.type == 2 or midi.ticks_per_beat <= 0:
        cause = "holds separate pieces" if midi.type == 2 else "counts in timecode, not in beats"
        raise WormwayError(f"{path} {cause}. {REMEDY}")
    return midi


def _counted(metres: _Metres, last_change: int) -> Iterator[tuple[float, int]]:
    """Each beat's tick and number. A time signature begins a bar."""
    count, step = metres[max(metres)]
    for start, end in itertools.pairwise([*sorted(metres), last_change + (2 * count + 1) * step]):
        count, step = metres[int(start)]
        for beat in itertools.count():
            if start + (beat + 0.25) * step > end:
                break
            yield start + beat * step, beat % count + 1
