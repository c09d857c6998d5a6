"""One file's beats: exactly even where they can be, and otherwise each on its attack."""

import numpy as np
from scipy import ndimage

from wormway_analysis.base.arrays import Float32s, Float64s
from wormway_analysis.rhythm.attacks import Attacks
from wormway_analysis.rhythm.grid import Grid
from wormway_analysis.rhythm.hearing import Hearing, hear
from wormway_analysis.rhythm.steady import beat_chance, exact_repeat, steady_period

MIN_ATTACKS = 4
SNAP_SECONDS = 0.035
SURE_BEATS = 9  # over which certainty is averaged
NO_PULSE, SURE, VERY_SURE = 0.12, 0.27, 0.6
LUCK_SECONDS = 1.6  # a short file must be surer, since a few random hits can seem to keep time
LEAST_SECONDS, AMPLE_SECONDS, LEAST_SHARE = 3.0, 30.0, 0.4  # of sure beats, to have a pulse
MAX_CHANCE = 1e-5  # that random attacks would fit as well

WANDER_SECONDS, STRAY_SECONDS = 0.013, 0.04  # from a grid that still fits: as a rule, and at most
EXACT_SECONDS = 0.0003
OPENING_SECONDS = 0.02
LOOP_BEATS = (2, 3, 4, 6, 8, 12, 16, 24, 32)  # how long a ready-made loop may be
SHORT_SECONDS, LOOPED_SECONDS = 9.0, 14.0  # a shorter file is also heard as a loop, for so long
LOOP_SLACK = 0.0008  # of its length: how carelessly a loop may have been trimmed
MAX_SLACK = 0.01
LIKELIEST_BPM, FASTEST_LOOP_BPM = 112, 178  # a faster loop is counted at half its tempo


def find_pulse(
    audio: Float32s, sample_rate: int, attacks: Attacks, heard: Hearing
) -> tuple[Grid, Hearing] | None:
    """Its beats, and the hearing that they came from. None without a pulse."""
    samples = audio.shape[1]
    if samples < SHORT_SECONDS * sample_rate and _starts_as_a_loop(attacks, sample_rate):
        laps = int(np.ceil(LOOPED_SECONDS * sample_rate / samples))
        looped = hear(np.tile(audio, laps), sample_rate)
        rough = float(np.median(np.diff(looped.beats())))
        grid = _loop_grid(attacks, rough, sample_rate, samples)
        if grid and _is_pulse(grid, attacks, heard, sample_rate, samples):
            first = round(laps // 2 * samples / looped.hop)
            return grid, Hearing(heard.bands, looped.odds[first:][: len(heard.bands)], heard.hop)
    if len(beats := heard.beats()) >= 2:
        beats = _on_attacks(beats, attacks, sample_rate)
        even = _even_grid(beats, attacks, heard, sample_rate, samples)
        grid = even or Grid.through(beats, samples)
        if _is_pulse(grid, attacks, heard, sample_rate, samples):
            return grid, heard
    grid = _grid_of_repeats(attacks, heard, sample_rate, samples)
    return (grid, heard) if grid else None


def pulse_of_period(
    period: float, attacks: Attacks, heard: Hearing, sample_rate: int, samples: int
) -> Grid:
    """The even beats of this length that the network likes best."""
    if not len(attacks.samples):
        return Grid.regular(period, 0, samples)
    phases = np.append(attacks.samples[0], np.arange(0, period, heard.hop / 2))
    places = phases[:, None] % period + np.arange(0, max(samples - period, 1), period)
    odds = np.interp(places / heard.hop, np.arange(len(heard.odds)), heard.odds[:, 0])
    scores = np.exp(odds.clip(max=1)).mean(axis=1)
    scores[0] *= 1.2  # music tends to begin on a beat
    misses = attacks.misses(places[scores.argmax()])
    misses = misses[np.abs(misses) < SNAP_SECONDS * sample_rate]
    shift = float(np.median(misses)) if len(misses) else 0
    return Grid.regular(period, phases[scores.argmax()] + shift, samples)


def certainty_of(times: Float64s, heard: Hearing) -> Float32s:
    """It is 0 in a long stretch with no pulse, such as an intro in free time."""
    each = heard.beat_chances(times)
    chances = ndimage.uniform_filter1d(each, SURE_BEATS)
    is_free = ndimage.binary_opening(chances < NO_PULSE, np.ones(SURE_BEATS // 2))
    is_free = ndimage.binary_propagation(is_free, mask=is_free | (each < VERY_SURE))
    return np.where(is_free, 0, chances.clip(0.01, 1)).astype(np.float32)


def _is_pulse(grid: Grid, attacks: Attacks, heard: Hearing, rate: int, samples: int) -> bool:
    """The network is sure for long enough, or the attacks are too even for chance."""
    least = SURE + LUCK_SECONDS * rate / samples
    sure = np.diff(grid.times.clip(0, samples)) @ (certainty_of(grid.times, heard)[:-1] > least)
    if sure >= np.clip(LEAST_SHARE * samples, LEAST_SECONDS * rate, AMPLE_SECONDS * rate):
        return True
    is_testable = len(attacks.samples) >= MIN_ATTACKS and grid.is_regular
    return is_testable and beat_chance(attacks.samples, grid.period, rate, samples) < MAX_CHANCE


def _on_attacks(beats: Float64s, attacks: Attacks, sample_rate: int) -> Float64s:
    """A beat with no attack of its own moves as its neighbours do."""
    misses = attacks.misses(beats) if len(attacks.samples) else np.full(len(beats), np.inf)
    if not (is_struck := np.abs(misses) < SNAP_SECONDS * sample_rate).any():
        return beats
    usual = ndimage.median_filter(misses[is_struck], 7, mode="nearest")
    return beats + np.where(is_struck, misses, np.interp(beats, beats[is_struck], usual))


def _even_grid(
    beats: Float64s, attacks: Attacks, heard: Hearing, sample_rate: int, samples: int
) -> Grid | None:
    """The first that fits, by the length of a loop, by the attacks, or by the beats themselves."""
    certainty = certainty_of(beats, heard)
    weights = (certainty * heard.beat_chances(beats)) ** 2 + 1e-6
    gaps = np.diff(beats)
    usual = np.quantile(gaps, 0.5, weights=weights[1:], method="inverted_cdf")
    counts = np.append(0, np.cumsum(np.maximum(np.rint(gaps / usual), 1)))
    grids, periods = list[Grid](), [float(np.polyfit(counts, beats, 1, w=np.sqrt(weights))[0])]
    if len(attacks.samples) >= MIN_ATTACKS:
        rough = float(np.mean(gaps[np.abs(gaps / usual - 1) < 0.1]))
        period = steady_period(attacks, rough, sample_rate)[0]
        whole = samples / max(round(samples / period), 1)
        is_cut_exactly = abs(whole - period) * samples / period <= EXACT_SECONDS * sample_rate
        periods.insert(0, whole if is_cut_exactly else period)
        if _starts_as_a_loop(attacks, sample_rate):
            grids += filter(None, [_loop_grid(attacks, rough, sample_rate, samples)])
    for period in periods:
        anchor = np.angle(weights @ np.exp(2j * np.pi * beats / period)) / (2 * np.pi) * period
        misses = (beats - anchor + period / 2) % period - period / 2
        anchor += np.quantile(misses, 0.5, weights=weights, method="inverted_cdf")
        grids.append(Grid.regular(period, float(anchor), samples))
    for grid in grids:
        steps = max(round(grid.period / usual), 1)
        misses = ((steps * grid.beats_at(beats) + 0.5) % 1 - 0.5) * usual / sample_rate
        wander = np.abs(ndimage.median_filter(misses, SURE_BEATS))
        is_near = np.quantile(wander, 0.85, weights=weights, method="inverted_cdf") < WANDER_SECONDS
        strays = ndimage.median_filter(np.abs(misses), SURE_BEATS)  # another tempo misses both ways
        if is_near and not np.any((strays > STRAY_SECONDS) & (certainty > VERY_SURE)):
            return grid
    return None


def _grid_of_repeats(attacks: Attacks, heard: Hearing, rate: int, samples: int) -> Grid | None:
    """For a loop that the network doesn't know: what repeats exactly is whole beats long."""
    if len(times := attacks.samples) < MIN_ATTACKS:
        return None
    lap = exact_repeat(times, rate)
    beats = 2 ** round(np.log2((lap or samples) / rate * LIKELIEST_BPM / 60))
    if lap:
        period = steady_period(attacks, lap / beats, rate)[0]
        is_confirmed = abs(period * beats - lap) < 0.002 * rate
        return pulse_of_period(
            period if is_confirmed else lap / beats, attacks, heard, rate, samples
        )
    is_a_loop = _starts_as_a_loop(attacks, rate) and beats in LOOP_BEATS
    if is_a_loop and beat_chance(times, samples / beats, rate, samples) < MAX_CHANCE:
        return Grid.regular(samples / beats, float(times[0]), samples)
    return None


def _starts_as_a_loop(attacks: Attacks, sample_rate: int) -> bool:
    times = attacks.samples
    return len(times) >= MIN_ATTACKS and bool(times[0] < OPENING_SECONDS * sample_rate)


def _loop_grid(attacks: Attacks, rough: float, sample_rate: int, samples: int) -> Grid | None:
    """The length of a file that was cut to whole beats tells the period better than its attacks."""
    period, error = steady_period(attacks, rough, sample_rate)
    beats = max(1, round(samples / period))
    slack = min(LOOP_SLACK * samples + 3 * error * beats, MAX_SLACK * samples)
    if beats in LOOP_BEATS and abs(samples - beats * period) <= slack:
        is_too_fast = 60 * sample_rate / period > FASTEST_LOOP_BPM and beats % 8 == 0
        return Grid.regular(samples / beats * (1 + is_too_fast), float(attacks.samples[0]), samples)
    return None
