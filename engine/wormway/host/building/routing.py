"""Which of a source's channels go to which of the device's."""

import numpy as np

from wormway.dsp.mixer import Routing
from wormway.host.building.recordings import Recording
from wormway.spec.parameters import Value
from wormway_analysis.arrays import Float32s

_LEFT, _RIGHT, _CENTRE, _LOW = (1, 0), (0, 1), (0.707, 0.707), (0.5, 0.5)
_REAR = ((0.707, 0), (0, 0.707))
_STEREO_DOWNMIXES = {  # for the usual channel orders of WAV and FLAC
    3: (_LEFT, _RIGHT, _CENTRE),
    4: (_LEFT, _RIGHT, *_REAR),
    5: (_LEFT, _RIGHT, _CENTRE, *_REAR),
    6: (_LEFT, _RIGHT, _CENTRE, _LOW, *_REAR),
    7: (_LEFT, _RIGHT, _CENTRE, _LOW, _LOW, *_REAR),
    8: (_LEFT, _RIGHT, _CENTRE, _LOW, *_REAR, *_REAR),
}


def routing_of(recording: Recording, output: Value, device_channels: int) -> Routing:
    return route(recording.source.polarity, output, device_channels)


def route(polarity: Float32s, output: Value, device_channels: int) -> Routing:
    """`polarity` has an entry for each of the source's channels; `output` is the parameter."""
    numbers = output if isinstance(output, tuple) else range(1, device_channels + 1)
    chosen = [int(number) - 1 for number in numbers]
    weights = np.zeros((device_channels, len(polarity)), np.float32)
    weights[chosen] = _weights(polarity, len(chosen))
    sides = np.zeros(device_channels, np.float32)
    sides[chosen] = np.linspace(-1, 1, len(chosen)) if len(chosen) > 1 else 0
    return Routing(weights, sides, 2 / (len(chosen) - 1) if len(chosen) > 1 else np.inf)


def _weights(polarity: Float32s, outputs: int) -> Float32s:
    channels = len(polarity)
    if outputs == 1 and channels > 1:  # without the polarity, opposite phases would cancel
        mono: Float32s = _weights(polarity, 2).mean(axis=0, keepdims=True) * polarity
        return mono
    if outputs == 2 and channels in _STEREO_DOWNMIXES:
        return np.array(_STEREO_DOWNMIXES[channels], np.float32).T
    # Whichever side has fewer channels is dealt round the other.
    fewer = min(channels, outputs)
    is_joined = np.arange(outputs)[:, None] % fewer == np.arange(channels) % fewer
    return np.asarray(is_joined / np.sqrt(is_joined.sum(axis=1, keepdims=True)), np.float32)
