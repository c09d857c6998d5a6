"""Which of a source's channels go to which of the device's."""

from collections.abc import Sequence

import numpy as np

from wormway.dsp.mixer import Routing
from wormway.sources.prepared import PreparedSource
from wormway.spec.parameters import Value
from wormway_analysis.base.arrays import Float32s
from wormway_analysis.channels.layouts import STEREO, Layout, assumed, is_ambisonic, usual
from wormway_analysis.channels.mixing import can_mix, mixing, output_layout


def routing_of(
    recording: PreparedSource, outputs: Sequence[Value], device_channels: int, device: Layout
) -> Routing:
    """`outputs` are the player's, which it pans across, and then those of its stems."""
    polarity, layout = recording.source.polarity, recording.snapshot.layout
    parts = [route(polarity, output, device_channels, layout, device) for output in outputs]
    return Routing(np.hstack([part.weights for part in parts]), parts[0].sides, parts[0].spacing)


def route(
    polarity: Float32s,
    output: Value,
    device_channels: int,
    source: Layout = (),
    device: Layout = (),
) -> Routing:
    """`polarity` has an entry for each of the source's channels; `output` is the parameter.

    The device's layout holds only for a player that is on all its channels.
    """
    numbers = output if isinstance(output, tuple) else range(1, device_channels + 1)
    chosen = [int(number) - 1 for number in numbers]
    target = device if chosen == list(range(device_channels)) else ()
    weights = np.zeros((device_channels, len(polarity)), np.float32)
    weights[chosen] = _weights(polarity, source, target, len(chosen))
    sides = np.zeros(device_channels, np.float32)
    if len(chosen) == 1 or is_ambisonic(target):  # a sound field has no row of speakers to pan on
        return Routing(weights, sides, np.inf)
    sides[chosen] = np.linspace(-1, 1, len(chosen))
    return Routing(weights, sides, 2 / (len(chosen) - 1))


def _weights(polarity: Float32s, source: Layout, target: Layout, outputs: int) -> Float32s:
    channels = len(polarity)
    if is_ambisonic(source) or is_ambisonic(target):
        return mixing(assumed(source, channels), target or usual(outputs))
    if outputs == 1 and channels > 1:  # without the polarity, opposite phases would cancel
        mono: Float32s = _weights(polarity, source, (), 2).mean(axis=0, keepdims=True) * polarity
        return mono
    target = STEREO if outputs == 2 else target or output_layout(source, channels, outputs)
    is_placed = channels > outputs or (channels > 2 and source)
    if is_placed and can_mix(assumed(source, channels), target):
        return mixing(assumed(source, channels), target)
    # Whichever side has fewer channels is dealt round the other.
    fewer = min(channels, outputs)
    is_joined = np.arange(outputs)[:, None] % fewer == np.arange(channels) % fewer
    return np.asarray(is_joined / np.sqrt(is_joined.sum(axis=1, keepdims=True)), np.float32)
