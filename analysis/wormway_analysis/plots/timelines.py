"""Views of sound against time. Each function draws, and returns the caption."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from wormway_analysis.base.arrays import Float64s
from wormway_analysis.plots import marks
from wormway_analysis.plots.choices import Choices
from wormway_analysis.snapshot.schema import NO_CLUSTER
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.views.colours import NEUTRAL, PALETTE, colour_indices
from wormway_analysis.views.thinning import bounds_of
from wormway_analysis.views.waveform import waveform_peaks

_RANGE_DB = 70
_MOST_SECTIONS = 40
_SOFTEST_PERCENTILE = 3  # a silent ending would otherwise squash the dynamics
_MEL_CORNER = 700  # Hz: the Mel scale is the logarithm of a frequency plus this


def waveform(ax: Axes, snapshot: Snapshot, _: Choices) -> str:
    peaks, segments = waveform_peaks(snapshot.audio, marks.COLUMNS), snapshot.unit_analysis.segments
    clusters = snapshot.unit_analysis.clusters
    middles = (peaks.bounds[:-1] + peaks.bounds[1:]) // 2
    units = np.searchsorted(segments.starts, middles, "right") - 1
    in_unit = (units >= 0) & (middles < segments.ends[units])
    colours = colour_indices(np.where(in_unit, clusters[units], NO_CLUSTER))
    caption = f"Waveform: {marks.counted(len(clusters), 'unit')}, by {segments.method}"
    if len(clusters) <= marks.COLUMNS:
        marks.cluster_key(ax, clusters, "units")
    else:
        colours[:], caption = 0, f"{caption}; too many to mark"

    edges = peaks.bounds / snapshot.sample_rate
    # Each column reaches to the next, or a short source would be drawn as dashes.
    peaks.highs[:-1] = np.maximum(peaks.highs[:-1], peaks.lows[1:])
    peaks.lows[:-1] = np.minimum(peaks.lows[:-1], peaks.highs[1:])
    for colour in np.unique(colours):
        highs, lows = (np.where(colours == colour, v, np.nan) for v in (peaks.highs, peaks.lows))
        ax.stairs(highs, edges, baseline=lows, **_solid(PALETTE[colour]))
    if len(clusters) <= marks.MOST_MARKS:
        bounds = np.union1d(segments.starts, segments.ends) / snapshot.sample_rate
        marks.uprights(ax, bounds, (NEUTRAL, marks.opacity(len(bounds), 30)), 0.6, "units")
    _mark_form(ax, snapshot)
    reach = 1.05 * max(peaks.highs.max(), -peaks.lows.min())
    ax.set(ylim=(-reach, reach), ylabel="amplitude (full scale is 1)")
    marks.time_axis(ax, snapshot)
    return caption


def _mark_form(ax: Axes, snapshot: Snapshot) -> None:
    """Bars as ticks along the top, and sections by their letters."""
    top, ink = ax.get_xaxis_transform(), marks.ink(ax)
    if 0 < len(bars := snapshot.downbeats) <= marks.MOST_MARKS:
        ax.vlines(bars, 0.98, 1, transform=top, colors=[ink], linewidths=0.7, label="bars")
    if 1 < len(sections := snapshot.sections) <= _MOST_SECTIONS:
        starts = [start for start, _ in sections]
        ax.vlines(starts, 0, 1, transform=top, colors=[ink], linewidths=1, label="sections")
        for start, letter in sections:
            ax.text(start, 0.97, f" {letter}", transform=top, color=ink, va="top", weight="bold")


def _solid(colour: str) -> dict[str, Any]:
    """Filled, and outlined too, so that a column narrower than a pixel still shows."""
    return {"fill": True, "facecolor": colour, "edgecolor": colour, "linewidth": 0.4}


def spectrogram(ax: Axes, snapshot: Snapshot, _: Choices) -> str:
    frames, settings = snapshot.frames, snapshot.settings
    bounds = bounds_of(len(frames.levels), marks.COLUMNS)
    powers = np.empty((len(bounds) - 1, frames.spectra.shape[1]))
    for column, run in enumerate(map(slice, bounds[:-1], bounds[1:])):
        shares = frames.spectra[run] ** 2  # the spectra hold no level, so it is shared out again
        powers[column] = 10 ** (frames.levels[run] / 10) / shares.sum(axis=1) @ shares / len(shares)
    levels = 10 * np.log10(powers.T + 1e-30)

    low, high = settings.min_freq, min(settings.max_freq, snapshot.sample_rate / 2)
    halves = np.geomspace(low + _MEL_CORNER, high + _MEL_CORNER, 2 * len(levels) + 3) - _MEL_CORNER
    bands, top = halves[1::2], levels.max()
    times = marks.frame_edges(snapshot, bounds)
    mesh = ax.pcolormesh(
        times, bands, levels, cmap=marks.HEAT, vmin=top - _RANGE_DB, vmax=top, rasterized=True
    )
    ax.set_yscale("function", functions=(_to_mel, lambda mel: np.exp(mel) - _MEL_CORNER))
    ticks = [hz for hz in (100, *(250 << n for n in range(9))) if bands[0] <= hz <= bands[-1]]
    if len(ticks) > 2:
        ax.set_yticks(ticks)
    ax.set(ylim=(bands[0], bands[-1]), ylabel="frequency (Hz)")
    marks.time_axis(ax, snapshot)
    marks.colour_scale(ax, mesh, "level in the band (dBFS)", is_cut=True)
    return f"Mel spectrogram: the {len(levels)} bands in which frames are compared"


def _to_mel(hertz: Float64s) -> Float64s:
    return np.log(np.maximum(hertz + _MEL_CORNER, 1))


def onsets(ax: Axes, snapshot: Snapshot, _: Choices) -> str:
    frames, attacks = snapshot.frames, snapshot.onsets
    peaks = waveform_peaks(frames.onset_function[None], marks.COLUMNS)
    edges = marks.frame_edges(snapshot, peaks.bounds)
    ax.stairs(peaks.highs, edges, label="onset function", **_solid(marks.MAIN))
    times = frames.onsets * frames.hop / snapshot.sample_rate
    heights, top = frames.onset_function[frames.onsets], max(1.15 * peaks.highs.max(), 0.05)
    for name, x, y, marker, colour, size in (
        ("peaks", times, heights, "o", marks.ACCENT, 4),
        ("attacks", attacks, np.full(len(attacks), 0.97 * top), "|", marks.ink(ax), 8),
    ):
        is_crowded = len(x) > marks.COLUMNS
        dots = ax.plot(x, y, ls="", marker=marker, mew=0.5, color=colour, label=name)[0]
        dots.set(markersize=size / 3 if is_crowded else size, rasterized=is_crowded)
    ax.set_ylim(0, top)
    ax.set_ylabel("distance from the frame before,\nless its running median")
    marks.time_axis(ax, snapshot)
    marks.key(ax)
    found = marks.counted(len(times), "peak"), marks.counted(len(attacks), "attack")
    return "Onsets: {} of spectral change, and {}".format(*found)


def beats(ax: Axes, snapshot: Snapshot, _: Choices) -> str:
    spectrum, beat = snapshot.frames.beat_spectrum, snapshot.rhythm.beat
    step = snapshot.frames.hop / snapshot.sample_rate
    # Lag 0 is always 1, and would squash the rest. A lag with no pair of frames holds 0.
    lags, means = np.arange(1, len(spectrum)) * step, np.where(spectrum > 0, spectrum, np.nan)[1:]
    ax.plot(lags, means, color=marks.MAIN, lw=1.3, label="beat spectrum")
    ax.set(xlim=(0, len(spectrum) * step), xlabel="lag (s)", ylabel="mean similarity of frames")
    if beat is None:
        return "Beat spectrum: no beat was found"
    period = beat.period / snapshot.sample_rate
    multiples = np.arange(1, len(spectrum) * step / period)
    is_bar = multiples % beat.per_bar == 0
    marks.uprights(ax, multiples[~is_bar] * period, NEUTRAL, 0.6, "beats")
    if is_bar.any():
        marks.uprights(ax, multiples[is_bar] * period, marks.ACCENT, 1.2, "bars")
    marks.key(ax)
    return f"Beat spectrum: {snapshot.bpm:.1f} bpm, {marks.counted(beat.per_bar, 'beat')} in a bar"


def clusters(ax: Axes, snapshot: Snapshot, _: Choices) -> str:
    members = snapshot.frames.clusters
    bounds, count = bounds_of(len(members), marks.COLUMNS // 2), max(int(members.max()) + 1, 1)
    lanes = np.arange(count, dtype=np.int32)
    image = np.repeat(marks.colours_of(lanes)[:, None], len(bounds) - 1, axis=1)
    for lane in lanes:
        share = np.add.reduceat(members == lane, bounds[:-1]) / np.diff(bounds)
        image[lane, :, 3] = np.sqrt(share / (share.max() or 1))  # so that a small one shows too
    edges = marks.frame_edges(snapshot, bounds)
    extent = edges[0], edges[-1], count - 0.5, -0.5
    ax.imshow(image, extent=extent, aspect="auto", interpolation="nearest")
    ax.set_yticks(lanes[:: 1 + count // 16])
    ax.set_ylabel("cluster, from the largest")
    marks.time_axis(ax, snapshot)
    return f"Clusters of frames: {members.max() + 1}"


def dynamics(ax: Axes, snapshot: Snapshot, _: Choices) -> str:
    loudness = snapshot.units["loudness"]
    floor = np.percentile(loudness, _SOFTEST_PERCENTILE, method="lower") - 3
    bounds = bounds_of(len(loudness), marks.COLUMNS)
    played = np.maximum(np.maximum.reduceat(loudness, bounds[:-1]), floor)
    rising = np.sort(loudness)[bounds[1:] - 1]
    edges = bounds - 0.5
    ax.stairs(played, edges, baseline=floor, fill=True, color=(NEUTRAL, 0.45), label="in order")
    ax.stairs(rising, edges, baseline=None, color=marks.MAIN, lw=2, label="from the softest")
    for parts, name, colour, dashes in (
        (3, "thirds", marks.ink(ax), ":"),
        (4, "quarters", marks.ACCENT, "--"),
    ):
        levels = np.quantile(loudness, np.arange(1, parts) / parts)
        ax.hlines(levels, edges[0], edges[-1], [colour], dashes, label=name, lw=0.9)  # type: ignore[arg-type]
    ax.set(xlim=(edges[0], edges[-1]), ylim=(floor, loudness.max() + 2))
    ax.set(xlabel="unit", ylabel="loudness (dBFS)")
    ax.locator_params("x", integer=True, min_n_ticks=1)
    marks.key(ax)
    return f"Dynamics of {marks.counted(len(loudness), 'unit')}"
