"""The data of the page's pictures of the audio and of its frames. Places are in seconds."""

import numpy as np

from wormway.web.scene import Picture, Scene
from wormway_analysis.snapshot.parts import FRAMES
from wormway_analysis.snapshot.schema import LEVEL_SPAN_DB
from wormway_analysis.views.colours import colour_indices
from wormway_analysis.views.graph import typical_threshold
from wormway_analysis.views.thinning import bounds_of, scattered, spread
from wormway_analysis.views.waveform import waveform_peaks

_COLUMNS = 1600
_BODY_SAMPLES = 384  # of a column, to estimate its RMS from
_LONGEST_EXCERPT_SECONDS = 10
_RING_CELLS = 480
_SAMPLED_LINKS = 200_000
_MOST_LINKS = 900
_MOST_LOOPS = 5000


def waveform(scene: Scene) -> Picture:
    first, end = _stretch(scene)
    audio, rate = scene.snapshot.audio[:, first:end], scene.snapshot.sample_rate
    bounds, lows, highs = waveform_peaks(audio, _COLUMNS)
    places = bounds[:-1, None] + np.diff(bounds)[:, None] * np.sort(scattered(_BODY_SAMPLES))
    body = np.sqrt(np.mean(audio[:2, places.astype(np.int64)] ** 2, axis=(0, 2)))
    return {"from": first / rate, "to": end / rate, "lows": lows, "highs": highs, "body": body}


def bars(scene: Scene) -> Picture:
    snapshot, beat = scene.snapshot, scene.snapshot.rhythm.beat
    starts, labels = zip(*snapshot.sections, strict=True)
    times = {"beats": snapshot.beats, "downbeats": snapshot.downbeats, "sections": np.array(starts)}
    return {**times, "labels": labels, "perBar": beat.per_bar if beat else None}


def excerpt(scene: Scene) -> Picture:
    """In mono, for the browser to play."""
    (first, end), rate = _stretch(scene), scene.snapshot.sample_rate
    audio = scene.snapshot.audio[:, first : min(end, first + _LONGEST_EXCERPT_SECONDS * rate)]
    return {"rate": rate, "samples": scene.built.recording.source.polarity @ audio / len(audio)}


def ring(scene: Scene) -> Picture:
    frames = scene.with_parts(FRAMES).frames
    bounds = bounds_of(len(frames.levels), _RING_CELLS)
    return {
        "levels": np.maximum.reduceat(frames.levels, bounds[:-1]),
        "colours": colour_indices(frames.clusters[(bounds[:-1] + bounds[1:]) // 2]),
    }


def links(scene: Scene) -> Picture:
    """An even sample of those that a mode may take: of the `kind` grain, bar or free."""
    snapshot, kind = scene.with_parts(FRAMES), scene.query.get("kind")
    frames, seconds = snapshot.frames, snapshot.frames.hop / snapshot.sample_rate
    table = frames.grain_links if kind == "grain" else (kind == "bar" and frames.bar_links)
    table = table or frames.links
    is_given = "threshold" in scene.query
    threshold = scene.number("threshold", 0, 1) if is_given else typical_threshold(frames)

    rows = spread(len(table.targets), _SAMPLED_LINKS // table.targets.shape[1])
    targets, costs = table.targets[rows], table.distances[rows]
    origins = np.broadcast_to(rows[:, None], targets.shape)
    is_link = np.isfinite(costs)
    if scene.query.get("align") == "1":
        steps = (frames.levels[origins] - frames.levels[targets]) / LEVEL_SPAN_DB
        costs = np.minimum(np.hypot(costs, steps), 1)
    kept = np.flatnonzero(is_link & (costs <= threshold))
    share = len(kept) / max(int(is_link.sum()), 1)
    shown = kept[spread(len(kept), round(_MOST_LINKS * share**0.5) + 1)]  # fewer look fewer
    return {
        "from": origins.flat[shown] * seconds,
        "to": targets.flat[shown] * seconds,
        "colours": colour_indices(frames.clusters[origins.flat[shown]]),
        "share": share,
    }


def loops(scene: Scene) -> Picture:
    snapshot = scene.with_parts(FRAMES)
    tree = (scene.query.get("quantize") == "1" and snapshot.frames.beat_loops) or None
    tree, rate = tree or snapshot.frames.loops, snapshot.sample_rate
    shown = spread(len(tree.costs), _MOST_LOOPS)
    starts, ends = tree.starts[shown] / rate, tree.ends[shown] / rate
    return {"starts": starts, "ends": ends, "costs": tree.costs[shown]}


def _stretch(scene: Scene) -> tuple[int, int]:
    """Of one sample at least. A capture may have changed length since the page asked."""
    length, rate = scene.snapshot.audio.shape[1], scene.snapshot.sample_rate
    if "from" not in scene.query:
        return 0, length
    first, end = (round(scene.number(name, 0, 1e7) * rate) for name in ("from", "to"))
    first = min(first, length - 1)
    return first, min(max(end, first + 1), length)
