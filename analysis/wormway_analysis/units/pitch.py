"""The fundamental frequency, from each frame's autocorrelation, and where its notes begin.

Dividing by the taper's own autocorrelation, as Boersma does, makes a periodic sound peak at 1.
The period is the first peak that is nearly the tallest, which is McLeod and Wyvill's rule.
"""

from collections.abc import Callable

import numpy as np
import scipy.fft

from wormway_analysis.base.arrays import Float32s, Float64s, Int64s
from wormway_analysis.base.jit import compiled
from wormway_analysis.base.parallel import frame_chunks, on_all_cores
from wormway_analysis.units.framing import PITCH_RATE, PitchBand, add_powers, hann, power_spectra
from wormway_analysis.units.notes import HIGHEST_NOTE, LOWEST_NOTE, midi_notes

MIN_FREQ, MAX_FREQ = 27.0, 4400.0  # a piano's compass
WINDOW = 1024  # 93 ms: two and a half of the longest period
PADDED = 1536  # so that no lag in use wraps round
OVERSAMPLING = 2  # the peaks of a bright sound are narrower than a sample
LAG_RATE = OVERSAMPLING * PITCH_RATE
MIN_CLARITY = 0.7
NEARLY = 0.92
LONG_PERIOD_DOUBT = 0.22  # rumble and chords often seem to repeat, over two or three periods
MAX_GLIDE = 0.1  # between frames; a leap has no pitch halfway
LEAST_POWER = 1e-11

STEPS_PER_SEMITONE = 4  # a singer keeps to no scale
CHANGE_COST = 3.0  # in frames that are a semitone out: more than a swing of vibrato gains
DROPOUT_COST = 0.6  # of a frame without pitch inside a note
EARLIEST_ATTACK, LATEST_ATTACK = -0.08, 0.05  # s, from where a note's pitch is first clear


def fundamental_curve(
    band: PitchBand, centres: Int64s, report: Callable[[float], None]
) -> Float32s:
    """In Hz at each of these samples of the source, or 0 where the sound is not periodic."""
    places = band.places(centres[::2])  # so long a window changes little from one row to the next
    measured = np.zeros(len(places), np.float32)
    taper_powers = np.zeros((1, PADDED // 2 + 1), np.float32)
    add_powers(taper_powers, hann(WINDOW)[None], PADDED, share=1)
    fading = _autocorrelations(taper_powers)

    def fill(chunk: slice) -> None:
        powers = power_spectra(band.audio, places[chunk], WINDOW, PADDED)
        _pick_periods(_autocorrelations(powers) / fading, measured[chunk])

    on_all_cores(fill, frame_chunks(len(places), PADDED), report)
    curve = np.repeat(measured, 2)
    earlier, later = measured[:-1], measured[1:]
    glides = np.abs(later - earlier) < MAX_GLIDE * earlier
    curve[1:-1:2] = np.where(glides, (earlier + later) / 2, earlier)
    return curve[: len(centres)]


def _autocorrelations(powers: Float32s) -> Float32s:
    lags: Float32s = scipy.fft.irfft(powers, OVERSAMPLING * PADDED)
    return lags[:, : round(LAG_RATE / MIN_FREQ) + 2]


@compiled(allocates=True)
def _pick_periods(correlations: Float32s, frequencies: Float32s) -> None:
    lags, heights = np.empty(correlations.shape[1]), np.empty(correlations.shape[1])
    for row in range(len(correlations)):
        values = correlations[row]
        if values[0] < LEAST_POWER:
            continue
        count, tallest, has_dipped = 0, 0.0, False
        for lag in range(1, len(values) - 1):
            before, at, after = values[lag - 1], values[lag], values[lag + 1]
            # A ripple on the slope down from lag 0 is no period.
            has_dipped |= at < 0
            if has_dipped and at > MIN_CLARITY * NEARLY**2 * values[0] and before < at >= after:
                shift = (after - before) / (2 * (2 * at - before - after))
                lags[count] = lag + shift
                height = min((at + shift * (after - before) / 4) / values[0], 1.0)
                heights[count] = height - LONG_PERIOD_DOUBT * (lag / len(values)) ** 2
                tallest = max(tallest, heights[count])
                count += 1
        if tallest >= MIN_CLARITY:
            frequency = LAG_RATE / lags[np.argmax(heights[:count] >= NEARLY * tallest)]
            frequencies[row] = frequency if frequency <= MAX_FREQ else 0


def note_starts(fundamental: Float32s, hop: int, attacks: Int64s, sample_rate: int) -> Int64s:
    """Rising samples: on the note's attack, or where the pitch turns if it is slurred."""
    pitches = np.where(fundamental > 0, midi_notes(np.maximum(fundamental, 1)), 0)
    steps = np.arange(LOWEST_NOTE, HIGHEST_NOTE + 1, 1 / STEPS_PER_SEMITONE, dtype=np.float64)
    turns = np.maximum(_fit_notes(pitches, steps) * hop - hop // 2, 0)
    if not len(attacks):
        return turns
    nearest = attacks[np.searchsorted((attacks[1:] + attacks[:-1]) / 2, turns)]
    delays = (nearest - turns) / sample_rate
    return np.unique(
        np.where((delays > EARLIEST_ATTACK) & (delays < LATEST_ATTACK), nearest, turns)
    )


@compiled(allocates=True)
def _fit_notes(pitches: Float32s, steps: Float64s) -> Int64s:
    """Each note's first frame, by a Viterbi fit of level steps. The last state is a rest.

    All changes cost the same, so a frame need only recall where its best state was entered.
    """
    rest = len(steps)
    costs, entries = np.zeros(rest + 1), np.zeros(rest + 1, np.int64)
    began, sounded = np.empty(len(pitches), np.int64), np.empty(len(pitches), np.bool_)
    best = rest
    for frame, pitch in enumerate(pitches):
        changing = costs[best] + CHANGE_COST
        for state in range(rest + 1):
            if changing < costs[state]:
                costs[state], entries[state] = changing, frame
        for state in range(rest):
            costs[state] += min(abs(pitch - steps[state]), 1.0) if pitch else DROPOUT_COST
        costs[rest] += 1.0 if pitch else 0.0
        best = int(costs.argmin())
        began[frame], sounded[frame] = entries[best], best != rest
    is_start = np.zeros(len(pitches), np.bool_)
    frame = len(pitches) - 1
    while frame >= 0:
        is_start[began[frame]] = sounded[frame]
        frame = began[frame] - 1
    return np.flatnonzero(is_start)
