"""What the callback tells the host. When the host falls behind, events are counted and dropped."""

from typing import Annotated, Any

import numpy as np

from wormway.native.buffers import blank_records
from wormway.native.compiler import kernel
from wormway.native.hints import records
from wormway.native.rings import Ring, free_cells, new_ring, publish
from wormway.native.structs import Struct

JUMP = 0  # the seconds left, and the seconds landed on
LOOP = 1  # the start and the end that were chosen, in seconds
BEAT = 2  # the beat of the bar from 1, and the beats in a bar
CAPPED = 3  # the voices wanted, and the fewer granted
UNIT = 4  # a unit begins with no jump: its place in seconds, twice
ACTIVATION = 5  # in a mosaic: a stretch's place in seconds, its weight, and as `offset` its shift
HEARD = 6  # the input's loudness and pitch; as `offset` its brightness, as `unit` 1 at an onset
FINISHED = 7  # the ending has been played: the serial number of that finish
NOTE = (
    8  # for MIDI: its length in samples, and its gain; as `player` its channel, as `unit` its key
)
SEAM = 9  # of a lone voice, as its fade begins: the sample of the source there, and the fade's
FOLLOWING = 10  # the confidence, and where the musician is in seconds; as `offset` their key
SHEDDING = 11  # its level, from this quantum

EVENT = np.dtype(
    [
        ("kind", "i4"),
        ("player", "i4"),  # from 0
        ("source", "i8"),  # its tag
        ("unit", "i8"),  # -1 in a mode that has none
        ("time", "f8"),  # when it is heard, in output samples
        ("first", "f8"),
        ("second", "f8"),
        ("offset", "f8"),  # of a jump: the seconds by which its seam moved the landing
        ("rate", "f8"),  # of a jump or a unit: how fast it is read, which sets its pitch
    ]
)


class Events(Struct):
    ring: Ring
    cells: Annotated[Any, records(EVENT)]
    dropped: int = 0


def new_events(capacity: int) -> Events:
    return Events(new_ring(capacity), blank_records(capacity, EVENT))


@kernel
def post(
    events: Events,
    kind: int,
    time: float,
    about: tuple[int, ...],
    values: tuple[float, ...],
    rate: float = 1.0,
) -> None:
    if free_cells(events.ring) == 0:
        events.dropped += 1
        return
    event = events.cells[events.ring.written.value % events.ring.capacity]
    event["kind"], event["time"], event["rate"] = kind, time, rate
    event["player"], event["source"], event["unit"] = about
    event["first"], event["second"], event["offset"] = values
    publish(events.ring, 1)
