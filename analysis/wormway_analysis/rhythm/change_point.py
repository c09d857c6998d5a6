"""The sample at which a new sound enters.

A linear predictor, fitted just before, cancels whatever was sounding already. The entry is where
its error is best split into a quiet part and a loud one, as seismologists time an earthquake.
"""

import numpy as np

from wormway_analysis.base.arrays import Float32s, Float64s, Int64s
from wormway_analysis.base.jit import compiled, inlined

ORDER = 12
STEPS = 160  # places tried in a span
WHITE_FLOOR = 1e-5  # keeps the predictor of a pure tone from amplifying everything else
BATCH_SAMPLES = 1 << 18
CLEAR_GAIN = 25.0  # in log likelihood: more than a split of steady noise gains
PRE_ECHO = 1e-3  # an error this far under the loudest is not yet the sound


def change_points(audio: Float32s, ends: Int64s, span: int) -> Int64s:
    """Where a sound enters in the `span` samples before each of `ends`."""
    step = max(1, span // STEPS)
    span -= span % step
    changes = np.empty_like(ends)
    taper = np.hanning(span)
    # Silence comes before the source, and a DC offset must not look like a step up from it.
    offsets = audio[:, :span].mean(axis=1, dtype=np.float64)
    for batch in np.array_split(np.arange(len(ends)), 1 + len(ends) * span // BATCH_SAMPLES):
        places = ends[batch, None] + np.arange(-2 * span, 0)
        errors = np.zeros((len(batch), span))
        for channel, offset in zip(audio, offsets, strict=True):
            excerpts = channel.take(places, mode="clip") - offset
            excerpts[places < 0] = 0
            _add_prediction_errors(
                excerpts, taper, errors, np.empty(span), np.empty((3, ORDER + 1))
            )
        energies = errors.reshape(len(batch), span // step, step).sum(axis=2)
        changes[batch] = ends[batch] - span + step * _entries(energies)
    return changes


def _entries(energies: Float64s) -> Int64s:
    """Where each row steps up. A slow attack is many steps, so look again before each."""
    energies = energies + PRE_ECHO * energies.max(axis=1, keepdims=True) + 1e-300
    totals = np.cumsum(energies, axis=1)
    entries, _ = _best_splits(totals, np.full(len(totals), totals.shape[1]))
    for _ in range(2):
        earlier, gains = _best_splits(totals, entries)
        entries = np.where(gains > CLEAR_GAIN, earlier, entries)
    return entries


def _best_splits(totals: Float64s, lengths: Int64s) -> tuple[Int64s, Float64s]:
    """The likeliest step up from one steady variance to another, within each row's length.

    `totals` are running sums. Returns where the step is, and the likelihood that it gains.
    """
    rows, before = np.arange(len(totals)), np.arange(1, totals.shape[1] + 1)
    after = lengths[:, None] - before
    quiet = totals / before
    loud = np.maximum((totals[rows, lengths - 1, None] - totals) / np.maximum(after, 1), quiet)
    pooled = totals[rows, lengths - 1, None] / lengths[:, None]
    gains = before * np.log(pooled / quiet) + after * np.log(pooled / loud)
    gains[loud == quiet] = 0
    best = gains.argmax(axis=1)
    return best + 1, gains[rows, best]


@compiled(fastmath=True)
def _add_prediction_errors(
    excerpts: Float64s, taper: Float64s, errors: Float64s, error: Float64s, spare: Float64s
) -> None:
    """Fit the first half of each excerpt, and add the squared error over the second."""
    span, weights = len(taper), spare[0]
    for row in range(len(excerpts)):
        for i in range(span):
            error[i] = excerpts[row, i] * taper[i]
        _find_error_filter(error, weights, spare[1], spare[2])
        for i in range(span):
            error[i] = 0
        for lag in range(ORDER + 1):
            earlier = excerpts[row, span - lag : 2 * span - lag]
            for i in range(span):
                error[i] += weights[lag] * earlier[i]
        for i in range(span):
            errors[row, i] += error[i] * error[i]


@inlined(fastmath=True)
def _find_error_filter(
    samples: Float64s, weights: Float64s, correlation: Float64s, previous: Float64s
) -> None:
    """Levinson's recursion on the autocorrelation."""
    for lag in range(ORDER + 1):
        later, total = samples[lag:], 0.0
        for i in range(len(later)):
            total += samples[i] * later[i]
        correlation[lag], weights[lag] = total, 0
    weights[0] = 1
    power = correlation[0] * (1 + WHITE_FLOOR) + 1e-300
    for order in range(1, ORDER + 1):
        reflection = 0.0
        for lag in range(order):
            reflection -= weights[lag] * correlation[order - lag] / power
        for lag in range(order):
            previous[lag] = weights[lag]
        for lag in range(1, order + 1):
            weights[lag] += reflection * previous[order - lag]
        power *= 1 - reflection * reflection
