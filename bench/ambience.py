"""Five minutes of `montage` from field recordings, beside its walk from frame to frame."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage, signal

import wormway
from bench.table import RECORDINGS, Row
from tests.support import ambiences, signals
from tests.support.rig import Rig
from wormway_analysis.base.arrays import Float64s

_SECONDS = 300


def rows(quick: bool) -> Iterator[Row]:
    birds = wormway.analyze(RECORDINGS / "birds.ogg", only="frames")
    sources = {"birds.ogg": (birds, _loud_events(birds))}
    for name in () if quick else ("surf", "calls"):
        audio, events = getattr(ambiences, name)(40, 11)
        sources[f"40 s of made-up {name}"] = signals.snapshot_of(audio), events
    for name, (source, events) in sources.items():
        ours, plain = (_measured(source, events, least) for least in ("auto", 1))
        told = "runs of {:.1f} s; {:.1%} heard in the last 10 s; {:.0%} of events whole; {:.1f} dB"
        yield Row(
            f"{name}; last, the most that its spectrum is off",
            told.format(*ours),
            f"`min_duration 1`: {told.format(*plain)}",
            "4 s, 2%, 90%",
            ours[0] >= 4 and ours[1] < 0.02 and ours[2] >= 0.9,
        )


def _measured(source: wormway.Snapshot, events: Float64s, least: object) -> tuple[float, ...]:
    out = (rig := Rig(source, min_duration=least)).run(_SECONDS)
    runs = ambiences.runs_in(rig, _SECONDS)
    ours, own = (signal.welch(x[:, 0], nperseg=128)[1][1:24] for x in (out, source.audio.T))
    return (
        float(np.median(np.diff(runs))),
        ambiences.share_heard_lately(runs),
        ambiences.share_whole(runs, events),
        float(np.abs(10 * np.log10(ours / own)).max()),
    )


def _loud_events(source: wormway.Snapshot) -> Float64s:
    """Stretches over the median level by 3 dB, that reach 10 dB."""
    step = 0.1
    levels = signals.levels(source.audio.T, source.sample_rate, step)
    levels -= np.median(levels)
    found = (each for (each,) in ndimage.find_objects(ndimage.label(levels > 3)[0]))
    loud = [(each.start, each.stop) for each in found if levels[each].max() > 10]
    return np.asarray(step * np.array(loud))
