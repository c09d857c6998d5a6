"""Where a render sounds most like itself one loop later."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import ndimage

from wormway.features.loop_export.pulse import Pulse
from wormway_analysis.audio.spool import Spool
from wormway_analysis.base.arrays import Float32s, Float64s, Int64s
from wormway_analysis.frames.distance import seam_costs
from wormway_analysis.frames.parallel import chunks
from wormway_analysis.frames.spectrum import mel_frames
from wormway_analysis.snapshot.settings import Settings, window_and_hop

IN_TIME_SECONDS = 0.01  # about as far as any seam may move its landing

_CONTEXT_SECONDS = (0.15, 1.0)  # the fade itself; and the phrase and the tails around it
_SPACING_SECONDS = 0.1
_CHUNK_FRAMES = 512
_MAX_FREQ = 12_000.0  # a mix may differ in its hiss alone
_OUT_OF_TIME, _OUT_OF_BAR = 4.0, 0.1  # as costs; that of a seam is 1 at most


def likeliest(
    spool: Spool, sample_rate: int, starts: Int64s, span: int, pulses: Sequence[Pulse]
) -> Iterator[tuple[int, float]]:
    """Those of `starts`, a hop apart, with their costs, cheapest first. None is beside another."""
    head, tail = (_frames(spool, sample_rate, starts + later) for later in (0, span))
    rows, hop = np.arange(len(starts)), window_and_hop(Settings(), sample_rate)[1]
    spectra, levels = (np.concatenate(both) for both in zip(head, tail, strict=True))
    steps = seam_costs(spectra, levels, rows, rows + len(rows)).astype(np.float64)
    sizes = [round(seconds * sample_rate / hop) | 1 for seconds in _CONTEXT_SECONDS]
    costs: Float64s = np.mean([ndimage.uniform_filter1d(steps, size) for size in sizes], axis=0)
    for pulse in pulses:
        is_late = np.abs(pulse.miss(starts, span)) > IN_TIME_SECONDS * sample_rate
        costs += _OUT_OF_TIME * is_late
        costs += _OUT_OF_BAR * (np.rint(pulse.count(starts, span)) % pulse.per_bar != 0)
    while np.isfinite(costs[best := int(np.argmin(costs))]):
        yield int(starts[best]), float(costs[best])
        costs[np.abs(starts - starts[best]) < _SPACING_SECONDS * sample_rate] = np.inf


def _frames(spool: Spool, sample_rate: int, centres: Int64s) -> tuple[Float32s, Float32s]:
    settings, spectra, levels = Settings(), [], []
    window, hop = window_and_hop(settings, sample_rate)
    for chunk in chunks(len(centres), _CHUNK_FRAMES):
        first, last = int(centres[chunk][0]), int(centres[chunk][-1])
        audio = spool.read(first - window, last + window)
        found = mel_frames(
            audio.copy(),
            sample_rate,
            window=window,
            hop=hop,
            bands=settings.bands,
            min_freq=settings.min_freq,
            max_freq=_MAX_FREQ,
        )
        wanted = slice(window // hop, window // hop + chunk.stop - chunk.start)
        spectra.append(found[0][wanted])
        levels.append(found[1][wanted])
    return np.concatenate(spectra), np.concatenate(levels)
