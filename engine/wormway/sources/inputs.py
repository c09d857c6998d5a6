"""What the engine hears: channels of a device, or a recording that stands in for them."""

import re
from dataclasses import dataclass

import numpy as np

from wormway.dsp.audio_ring import new_audio_ring
from wormway.dsp.feeds import Feed
from wormway.dsp.listener import new_follower
from wormway.modes.common.events import Events
from wormway.native.buffers import silence
from wormway.rt.inputs import DELAY, Inputs, listen, take_input
from wormway.spec import values
from wormway.spec.limits import MAX_CHANNELS, MAX_HINDSIGHT, QUANTUM
from wormway_analysis.audio.resample import resample
from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.errors import WormwayError

NO_INPUT = "there is no input; start with --inputs, or with --input FILE"

_RING_SECONDS = MAX_HINDSIGHT + 30  # a replay reads it only when the analysis was done


@dataclass(frozen=True)
class StandIn:
    audio: Float32s  # (channels, samples)
    sample_rate: int


def input_channels(given: object) -> tuple[int, ...]:
    """From 0. `given` is a count; or channels from 1, as a list or as text like `3,4` or `3-6`."""

    def channel(number: object) -> int:
        return values.whole("an input channel", number, 1, MAX_CHANNELS) - 1

    if not isinstance(given, list | tuple) and not re.search(r"\d\s*[-, ]", str(given).strip()):
        return tuple(range(values.whole("the count of inputs", given, 0, MAX_CHANNELS)))
    chosen: list[int] = []
    for item in given if isinstance(given, list | tuple) else re.findall(r"[^,\s]+", str(given)):
        first, _, last = str(item).partition("-")
        chosen += range(channel(first), channel(last or first) + 1)
    if not chosen or len(set(chosen)) < len(chosen):
        raise WormwayError(f"the inputs are channels, each once, not {values.shown(given)}")
    return tuple(chosen)


def new_inputs(
    channels: tuple[int, ...], stand_in: StandIn | None, sample_rate: int, events: Events
) -> Inputs | None:
    """With a stand-in, `channels` are its own, and none means all."""
    audio = np.empty((len(channels), 0), np.float32)
    if stand_in:
        channels = channels or tuple(range(len(stand_in.audio)))
        if max(channels) >= len(stand_in.audio):
            raise WormwayError(
                f"the input file has no channel {max(channels) + 1}, only {len(stand_in.audio)}"
            )
        audio = resample(stand_in.audio[list(channels)], stand_in.sample_rate, sample_rate)
    if not channels:
        return None
    return Inputs(
        new_audio_ring(len(channels), _RING_SECONDS * sample_rate),
        [Feed(silence(QUANTUM), True, DELAY) for _ in range(len(channels) + 1)],
        np.array(channels, np.int64),
        audio,
        take_input,
        listen,
        new_follower(sample_rate),
        events,
    )
