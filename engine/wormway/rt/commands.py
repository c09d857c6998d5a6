"""What the host tells the callback, and when each command took effect.

The host fills a free cell and sends its number. The callback keeps it on an agenda until its
sample, obeys it, and sends the number back. Each queue has room for every cell, so none overflows.
"""

from typing import Annotated, Any

import numpy as np

from wormway.dsp.audio_ring import AudioRing
from wormway.dsp.mixer import Routing
from wormway.effects.stage import Stage
from wormway.native.compiler import kernel
from wormway.native.hints import Vector, records
from wormway.native.rings import Ring, consume, filled_cells, new_ring, publish
from wormway.native.structs import Struct
from wormway.rt.buses import Insert
from wormway.rt.synth import Synth

SET = 0  # control `index` glides to `value` in `amount` quanta
SEEK = 1  # slot `index` goes to `value` seconds
SWAP = 2  # slot `index` takes `synth`
ROUTE = 3  # `synth` takes `routing`
TRIGGER = 4  # slot `index` plays unit `amount`, with the velocity `value`
INSERT = 5  # `insert` takes `stage`
HUSH = 6  # the effects drop their tails, and all keys are let go
PULSE = 7  # the clock should be at beat `value`
TAP = 8  # slot `index` writes to `ring`
DISMISS = 9  # `synth` goes, and leaves its slot empty
MARK = 10  # nothing; it only learns its sample
CLOSE = 11  # the mix fades out for good
LAUNCH = 12  # what starts at this sample starts on its own beat or bar, as `amount` says
TRIGGER_FILE = 13  # as TRIGGER, and on to the end of that unit's file
RESET = 14  # the clock counts on from beat `value`
RUN = 15  # the players on the clock play if `value` is 1, and else rest
KEY = 16  # in slot `index`, pitch `value` has `amount`: 128 times its channel, plus its velocity
BEND = 17  # in slot `index`, channel `amount` is bent by `value` semitones
PEDAL = 18  # in slot `index`, the sustain pedal is down if `value` is 1
SHED = 19  # the level of shedding is `amount`

NOW = -1  # as a command's time
NO_CELL = -1

COMMAND = np.dtype(
    [("kind", "i8"), ("index", "i8"), ("value", "f8"), ("amount", "i8"), ("time", "i8")]
)


class Payload(Struct):
    """What a command hands over, if anything."""

    synth: Synth | None = None
    routing: Routing | None = None
    insert: Insert | None = None
    stage: Stage | None = None
    ring: AudioRing | None = None


class Queue(Struct):
    ring: Ring
    cells: Vector[np.int64]


class Commands(Struct):
    cells: Annotated[Any, records(COMMAND)]
    payloads: list[Payload]  # of each cell
    sent: Queue
    obeyed: Queue
    agenda: Vector[np.int64]  # a ring of cells, in order of time
    first: int = 0
    count: int = 0


def new_commands(capacity: int) -> Commands:
    """`capacity` is a power of two. It also bounds the work of sorting."""

    def numbers() -> Vector[np.int64]:
        return np.full(capacity, NO_CELL, np.int64)

    return Commands(
        np.zeros(capacity, COMMAND),
        [Payload() for _ in range(capacity)],
        Queue(new_ring(capacity), numbers()),
        Queue(new_ring(capacity), numbers()),
        numbers(),
    )


@kernel
def collect(commands: Commands, now: int) -> None:
    """Put what has been sent on the agenda. Those of one sample keep their order."""
    ring, agenda, cells = commands.sent.ring, commands.agenda, commands.cells
    mask, arrived = len(agenda) - 1, filled_cells(ring)
    for offset in range(arrived):
        cell = commands.sent.cells[(ring.read.value + offset) & mask]
        time = cells[cell]["time"] = max(cells[cell]["time"], now)
        place = commands.first + commands.count
        while place > commands.first and cells[agenda[(place - 1) & mask]]["time"] > time:
            agenda[place & mask] = agenda[(place - 1) & mask]
            place -= 1
        agenda[place & mask] = cell
        commands.count += 1
    consume(ring, arrived)


@kernel
def next_due(commands: Commands, before: int) -> int:
    """Take the first cell off the agenda, if its time is before that sample."""
    cell = int(commands.agenda[commands.first])
    if commands.count == 0 or commands.cells[cell]["time"] >= before:
        return NO_CELL
    commands.first, commands.count = (commands.first + 1) % len(commands.agenda), commands.count - 1
    return cell


@kernel
def acknowledge(commands: Commands, cell: int) -> None:
    ring = commands.obeyed.ring
    commands.obeyed.cells[ring.written.value % ring.capacity] = cell
    publish(ring, 1)
