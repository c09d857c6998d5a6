"""What a sound card's driver does, without the card: calls the callback on the system's clock."""

import numpy as np

from wormway.native.atomics import Atomic, acquire
from wormway.native.compiler import kernel
from wormway.native.hints import CFloats
from wormway.native.structs import Struct
from wormway.native.system_clock import SystemClock, now, sleep
from wormway.rt.callback import OUTPUT_UNDERFLOW, Callback, Core
from wormway.rt.shedding import weigh_block

_LONGEST_SLEEP = 0.05  # so that it stops promptly, whatever the block
_CPU_SECONDS = 0.5  # over which the cost is averaged


class NullDriver(Struct):
    callback: Callback
    core: Core
    clock: SystemClock
    block: int
    period: float  # of a block, in seconds
    slack: float  # how late a block may be: the buffer that a card would have
    stop: Atomic
    cpu: float = 0.0


@kernel
def run_null_driver(state: NullDriver, out: CFloats) -> None:
    due, flags = now(state.clock), 0
    while acquire(state.stop) == 0:
        began = now(state.clock)
        if began < due:
            sleep(state.clock, min(due - began, _LONGEST_SLEEP))
            continue
        block, status = np.uint32(state.block), np.uint32(flags)
        state.callback(out, out, block, state, status, state.core)  # type: ignore[arg-type]
        ended = now(state.clock)
        weigh_block(state.core.shedding, ended - began, state.period)
        weight = min(state.period / _CPU_SECONDS, 1.0)
        state.cpu += ((ended - began) / state.period - state.cpu) * weight
        flags = OUTPUT_UNDERFLOW if ended > due + state.slack else 0
        due = (ended if flags else due) + state.period
