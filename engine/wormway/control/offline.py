"""Running the callback with no device, as fast as it goes."""

from wormway.control.state import EngineState
from wormway.native.compiler import entry_point
from wormway.rt.callback import callback
from wormway_analysis.base.arrays import Float32s

DEFAULT_BLOCK = 2048


def take_commands(state: EngineState) -> None:
    """Have the callback obey all that is due, by asking it for no samples."""
    has_more = True
    while has_more:
        entry_point(callback)(None, None, 0, None, 0, state.core)
        has_more = state.commands.tend()


def render_into(out: Float32s, state: EngineState, block: int | None) -> None:
    """Fill (samples, channels) with the next of the output."""
    run, core, block = entry_point(callback), state.core, block or DEFAULT_BLOCK
    origin, stride = out.ctypes.data, out.strides[0]
    for at in range(0, len(out), block):
        run(None, origin + at * stride, min(block, len(out) - at), None, 0, core)
