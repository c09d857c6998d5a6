"""The beats and bars of a file, from those that the user gives."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from wormway_analysis.base.arrays import Float64s, Int64s
from wormway_analysis.base.errors import WormwayError, warn
from wormway_analysis.rhythm.attacks import Attacks
from wormway_analysis.rhythm.decoder import METRES
from wormway_analysis.rhythm.file_beats import FileBeats, estimate_bars
from wormway_analysis.rhythm.grid import Grid
from wormway_analysis.rhythm.hearing import Hearing
from wormway_analysis.snapshot.given_beats import MAX_BPM, UNNUMBERED, GivenBeats, file_keys
from wormway_analysis.snapshot.schema import SourceFile
from wormway_analysis.snapshot.settings import Settings

PAUSE_BEATS = 4.5  # a longer gap is a passage with no beat, and not one held beat
_SPARE_SECONDS = 2.0  # by which the beats may outlast the sound without a notice
_FILLED = -1  # as a beat's number


def stretches(
    settings: Settings, files: Sequence[SourceFile]
) -> list[tuple[int, GivenBeats | None]]:
    """Where each stretch with beats of its own starts, and those that are given for it."""
    given = {each.file: each for each in settings.beats}
    if "" in given or not files:
        return [(0, given.get(""))]
    if settings.downbeat is not None and len(files) > 1:
        if given:
            warn("the .beats files are not used: a given downbeat lays one grid over all files")
        return [(0, None)]
    keys = file_keys(file.name for file in files)
    return [(file.start, given.get(key)) for file, key in zip(files, keys, strict=True)]


def corrected_beats(
    given: GivenBeats, samples: int, rate: int, attacks: Attacks, heard: Hearing, settings: Settings
) -> FileBeats:
    """Those given are certain, and stay where they are. The rest are filled in."""
    times, numbers = _inside(given, samples / rate)
    gaps = np.diff(times)
    usual = ndimage.median_filter(gaps, 5, mode="mirror").clip(60 / MAX_BPM)
    times, numbers = _filled(times * rate, numbers, usual * rate, samples)
    grid = Grid(float(np.median(gaps)) * rate, times)
    certainty = (numbers != _FILLED).astype(np.float32)
    if UNNUMBERED in numbers or settings.downbeat is not None or settings.beats_per_bar:
        known = _known_downbeats(numbers, is_recounted=bool(settings.beats_per_bar))
        per_bar = settings.beats_per_bar
        if settings.downbeat is not None:
            per_bar = per_bar or _commonest_bar(numbers)
            known[:] = 0
            known[np.abs(times - settings.downbeat * rate).argmin()] = 1
        bars = estimate_bars(grid, certainty, known, attacks, heard, samples, per_bar)
    else:
        bars = _numbered_bars(numbers)
    return FileBeats(grid, *bars, certainty, is_given=True)


def _inside(given: GivenBeats, seconds: float) -> tuple[Float64s, Int64s]:
    times, numbers = np.array(given.times), np.array(given.numbers)
    whose = f"the beats given for {given.file}" if given.file else "the given beats"
    if given.goes_on:
        gap = max(times[-1] - times[-2], 60 / MAX_BPM)
        more, metre = np.arange(1, (seconds - times[-1]) / gap + 1), _last_bar(numbers)
        times = np.append(times, times[-1] + gap * more)
        numbers = np.append(numbers, (numbers[-1] + more.astype(np.int64) - 1) % metre + 1)
    if times[1] > seconds:
        raise WormwayError(
            f"{whose} begin at {times[0]:g} and {times[1]:g} s, but the sound ends at "
            f"{seconds:.3f} s. Give two or more within it"
        )
    if times[-1] > seconds + _SPARE_SECONDS and not given.goes_on:
        warn(f"{whose} run to {times[-1]:g} s, but the sound ends at {seconds:.3f} s")
    count = np.searchsorted(times, seconds) + 1
    return times[:count], numbers[:count]


def _filled(
    times: Float64s, numbers: Int64s, usual: Float64s, samples: int
) -> tuple[Float64s, Int64s]:
    """With beats of the `usual` length before the first, after the last and in each long pause."""
    gaps = np.diff(times)
    added = [times[0] - usual[0] * np.arange(1, np.ceil(times[0] / usual[0] - 1e-6) + 1)]
    added += [times[-1] + usual[-1] * np.arange(1, np.ceil((samples - times[-1]) / usual[-1]) + 1)]
    for n in np.flatnonzero(gaps > PAUSE_BEATS * usual):
        added.append(np.linspace(times[n], times[n + 1], round(gaps[n] / usual[n]) + 1)[1:-1])
    times = np.concatenate([times, *added])
    order = np.argsort(times)
    times = times[order]
    times[0], times[-1] = min(times[0], 0), max(times[-1], samples)  # against rounding
    return times, np.append(numbers, np.full(len(times) - len(numbers), _FILLED))[order]


def _known_downbeats(numbers: Int64s, *, is_recounted: bool) -> Float64s:
    """1 for a beat that the numbers make a downbeat, -1 for one that they don't, or else 0."""
    known, numbered = np.zeros(len(numbers)), np.flatnonzero(numbers > 0)
    firsts = np.unique(numbered - numbers[numbered] + 1)
    firsts = firsts[firsts >= 0][: 1 if is_recounted else None]
    for first, bar in zip(firsts, np.diff(firsts), strict=False):
        known[first : first + bar] = -1 if bar <= max(METRES) else 0
    known[firsts] = 1
    return known


def _numbered_bars(numbers: Int64s) -> tuple[Int64s, Int64s]:
    """Beats that are filled in count on in the bars beside them."""
    given, every = np.flatnonzero(numbers > 0), np.arange(len(numbers))
    ends = _bar_ends(numbers)
    lengths = numbers[ends] if len(ends) else np.array([numbers.max()])
    nearest = given[(np.searchsorted(given, every, "right") - 1).clip(0)]
    metres = lengths[np.searchsorted(ends, nearest).clip(max=len(lengths) - 1)]
    # A bar that the list breaks off may be longer than the whole one beside it.
    bars = np.cumsum((numbers == 1) | (np.diff(numbers[nearest], prepend=0) < 0))
    np.maximum.at(longest := np.zeros(bars[-1] + 1, np.int64), bars, numbers[nearest])
    metres = np.maximum(metres, longest[bars])
    return (numbers[nearest] - 1 + every - nearest) % metres, metres


def _bar_ends(numbers: Int64s) -> Int64s:
    return np.flatnonzero((numbers[:-1] > 0) & (numbers[1:] == 1))


def _last_bar(numbers: Int64s) -> int:
    return int(max(numbers[-1], *numbers[_bar_ends(numbers)[-1:]], 1))


def _commonest_bar(numbers: Int64s) -> int | None:
    lengths = numbers[_bar_ends(numbers)]
    return int(np.bincount(lengths).argmax()) if len(lengths) else None
