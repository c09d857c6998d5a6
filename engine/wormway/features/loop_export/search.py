"""Where a render sounds most like itself one loop later."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from wormway_analysis.audio.spool import Spool
from wormway_analysis.base.arrays import Float32s, Float64s, Int64s
from wormway_analysis.base.parallel import chunks
from wormway_analysis.frames.distance import seam_costs
from wormway_analysis.frames.spectrum import mel_frames
from wormway_analysis.snapshot.settings import Settings, window_and_hop

_CONTEXT_SECONDS = (0.15, 1.0)  # the fade itself; and the phrase and the tails around it
_SPACING_SECONDS = 0.1
_RAISED_COST, _SAME = 0.02, 0.1  # for each dB; a cost under which the sides may be one
_CHUNK_FRAMES = 512
_MAX_FREQ = 12_000.0  # a mix may differ in its hiss alone


def likeliest(
    spool: Spool,
    sample_rate: int,
    starts: Int64s,
    spans: Int64s,
    faults: Float64s,
    *,
    has_pulse: bool,
) -> Iterator[tuple[int, int, float]]:
    """Some `starts`, a hop apart, with spans and costs, cheapest first. None is by another."""
    ends, hop = starts + spans, window_and_hop(Settings(), sample_rate)[1]
    centres = np.arange(ends.min(), ends.max() + hop, hop)
    head, tail = (_frames(spool, sample_rate, each) for each in (starts, centres))
    rows, later = np.arange(len(starts)), np.rint((ends - centres[0]) / hop).astype(int)
    spectra, levels = (np.concatenate(both) for both in zip(head, tail, strict=True))
    steps = seam_costs(spectra, levels, rows, later + len(rows)).astype(np.float64)
    sizes = [round(seconds * sample_rate / hop) | 1 for seconds in _CONTEXT_SECONDS]
    costs: Float64s = np.mean([ndimage.uniform_filter1d(steps, size) for size in sizes], axis=0)
    costs += faults
    if not has_pulse:  # a seam belongs between events, unless both its sides are the same one
        louder = ndimage.maximum_filter1d(np.maximum(head[1], tail[1][later]), 2 * sizes[0] + 1)
        raised = (louder - np.quantile(louder, 0.1)).clip(0)
        costs += _RAISED_COST * raised * np.clip(costs / _SAME, 0, 1)
    while np.isfinite(costs[best := int(np.argmin(costs))]):
        yield int(starts[best]), int(spans[best]), float(costs[best])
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
