"""What the host tells the callback."""

from wormway.dsp.mixer import Routing, reroute
from wormway.effects.stage import Stage
from wormway.native.compiler import kernel
from wormway.native.rings import Ring, consume, filled_cells, new_ring
from wormway.native.structs import Struct
from wormway.rt.buses import Insert, Master, hush_buses
from wormway.rt.glides import Glides, set_control
from wormway.rt.slots import Slot, Strip, offer, queue_trigger

SET = 0  # control `index` glides to `value` in `quanta`
SEEK = 1  # slot `index` goes to `value` seconds
SWAP = 2  # slot `index` takes `strip`
ROUTE = 3  # `strip` takes `routing`
TRIGGER = 4  # slot `index` plays unit `value`
INSERT = 5  # `insert` takes `stage`
HUSH = 6  # the effects drop their tails


class Command(Struct):
    kind: int = SET
    index: int = 0
    value: float = 0.0
    quanta: int = 0
    strip: Strip | None = None
    routing: Routing | None = None
    insert: Insert | None = None
    stage: Stage | None = None


class Commands(Struct):
    ring: Ring
    cells: list[Command]


def new_commands(capacity: int) -> Commands:
    return Commands(new_ring(capacity), [Command() for _ in range(capacity)])


@kernel
def obey(commands: Commands, slots: list[Slot], glides: Glides, master: Master) -> None:
    ring = commands.ring
    count = filled_cells(ring)
    for offset in range(count):
        command = commands.cells[(ring.read.value + offset) % ring.capacity]
        strip, routing, insert = command.strip, command.routing, command.insert
        if command.kind == SET:
            set_control(glides, command.index, command.value, command.quanta)
        elif command.kind == SEEK:
            slots[command.index].seek = command.value
        elif command.kind == SWAP and strip is not None:
            offer(slots[command.index], strip)
        elif command.kind == ROUTE and strip is not None and routing is not None:
            reroute(strip.mixer, routing)
        elif command.kind == TRIGGER:
            queue_trigger(slots[command.index], int(command.value))
        elif command.kind == INSERT and insert is not None:
            insert.stage = command.stage
        elif command.kind == HUSH:
            hush_buses(master)
    consume(ring, count)
