"""The source at the low rate that pitch is measured at, where long windows are cheap."""

import numpy as np

from wormway_analysis.audio.resample import resample_into, resampled_length
from wormway_analysis.base.arrays import Float32s, Int64s
from wormway_analysis.frames.parallel import on_all_cores

PITCH_RATE = 11025
BLOCK = 1 << 16


class PitchBand:
    def __init__(self, audio: Float32s, sample_rate: int) -> None:
        length = resampled_length(audio.shape[1], sample_rate, PITCH_RATE)
        self.audio = np.zeros((len(audio), length), np.float32)
        self._ratio = PITCH_RATE / sample_rate

        def lower(channel: int) -> None:
            samples = audio[channel : channel + 1]
            offset = samples[:, :BLOCK].mean()  # the filter would ring at a step up to DC
            blocks = (samples[:, i : i + BLOCK] - offset for i in range(0, samples.size, BLOCK))
            resample_into(self.audio[channel : channel + 1], blocks, sample_rate, PITCH_RATE)

        on_all_cores(lower, range(len(audio)))

    def places(self, samples: Int64s) -> Int64s:
        """Where samples of the source lie in `audio`."""
        return np.asarray(np.rint(samples * self._ratio), np.int64)
