"""The cursors of a lock-free ring with one producer and one consumer.

The cells belong to whoever uses the ring. Both counts only grow; 64 bits never run out.
"""

from wormway.native.atomics import Atomic, acquire, release
from wormway.native.compiler import kernel
from wormway.native.structs import Struct


class Ring(Struct):
    capacity: int
    written: Atomic
    read: Atomic


def new_ring(capacity: int) -> Ring:
    return Ring(capacity, Atomic(), Atomic())


@kernel
def free_cells(ring: Ring) -> int:
    """For the producer: how many cells it may fill, from `written % capacity` on."""
    return ring.capacity - (ring.written.value - acquire(ring.read))


@kernel
def publish(ring: Ring, count: int) -> None:
    release(ring.written, ring.written.value + count)


@kernel
def filled_cells(ring: Ring) -> int:
    """For the consumer: how many cells it may take, from `read % capacity` on."""
    return acquire(ring.written) - ring.read.value


@kernel
def consume(ring: Ring, count: int) -> None:
    release(ring.read, ring.read.value + count)
