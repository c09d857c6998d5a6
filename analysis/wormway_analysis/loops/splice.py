"""Moving a loop's ends, sample by sample, until a hard splice doesn't click."""

import numpy as np
import scipy.fft

from wormway_analysis.base.arrays import Bools, Float32s, Float64s, Int64s

MATCH_SECONDS = 0.025  # compared on each side of the splice
SEARCH_SECONDS = 0.0125  # half a period of 40 Hz
SLIDE_BACK_SECONDS, SLIDE_ON_SECONDS = 0.05, 0.02
ATTACK_SECONDS = 0.03
SLOPE_WEIGHT = 2.0
SLIDE_COST = 0.01  # of the longest slide, so that ends move only for a reason
BROKEN_ATTACK_COST = 2.0  # more than any click


def best_end(audio: Float32s, sample_rate: int, start: int, end: int, lengths: range) -> int:
    """The end near this one, at one of `lengths`, whose waveform is most like the start's."""
    search, match = round(SEARCH_SECONDS * sample_rate), round(MATCH_SECONDS * sample_rate)
    samples = audio.shape[1]
    first = max(end - search, start + lengths[0])
    last = max(first, min(end + search, start + lengths[-1], samples - match))
    before, after = min(match, start), min(match, samples - last)
    if before + after == 0:
        return end
    model = audio[:, start - before : start + after].astype(np.float64)
    region = audio[:, first - before : last + after].astype(np.float64)
    size = scipy.fft.next_fast_len(region.shape[1], real=True)
    spectra = scipy.fft.rfft(region, size) * scipy.fft.rfft(model, size).conj()
    products = scipy.fft.irfft(spectra.sum(axis=0), size)[: last - first + 1]
    energy = np.cumulative_sum(np.sum(region**2, axis=0), include_initial=True)
    return first + int(np.argmin(energy[before + after :] - energy[: len(products)] - 2 * products))


def best_slide(
    audio: Float32s, sample_rate: int, start: int, end: int, attacks: Int64s
) -> tuple[int, float]:
    """How far to move both ends for the cleanest splice, and its flaw there, from 0 to 1."""
    back, on = round(SLIDE_BACK_SECONDS * sample_rate), round(SLIDE_ON_SECONDS * sample_rate)
    slides = np.arange(-min(back, start), min(on, audio.shape[1] - end) + 1)
    around = np.arange(slides[0] - 1, slides[-1] + 1)
    at_start, at_end = _read(audio, start + around), _read(audio, end + around)
    # What the splice adds to the sound is a step, as tall and as steep as the two sides differ.
    gaps = at_start - at_end
    steps = (gaps[:, 1:] ** 2 + gaps[:, :-1] ** 2) / 2 + SLOPE_WEIGHT * np.diff(gaps) ** 2
    # The sound's own steps from sample to sample mask it.
    masking = np.mean(np.diff(_read(audio, start + np.arange(-back, back))) ** 2, axis=1).sum()
    clicks = steps.sum(axis=0) / (steps.sum(axis=0) + masking + 1e-30)
    span = round(ATTACK_SECONDS * sample_rate)
    breaks = _in_attack(start + slides, attacks, span) | _in_attack(end + slides, attacks, span)
    flaws = clicks + BROKEN_ATTACK_COST * breaks
    best = np.argmin(flaws + SLIDE_COST * np.abs(slides) / back)
    return int(slides[best]), float(flaws[best] / (1 + BROKEN_ATTACK_COST))


def mismatch(audio: Float32s, sample_rate: int, start: int, end: int) -> float:
    """0 where the waveform repeats exactly around the two ends, 1 where they are unrelated."""
    match = round(MATCH_SECONDS * sample_rate)
    around = np.arange(-min(match, start), min(match, audio.shape[1] - end))
    if not len(around):
        return 0.0
    sides = np.stack([_read(audio, start + around), _read(audio, end + around)])
    sides -= sides.mean(axis=(0, 2), keepdims=True)
    return min(1.0, float(np.sum((sides[0] - sides[1]) ** 2) / (np.sum(sides**2) + 1e-30)))


def _read(audio: Float32s, places: Int64s) -> Float64s:
    """These samples of every channel. Past its ends the source holds still."""
    return audio[:, places.clip(0, audio.shape[1] - 1)].astype(np.float64)


def _in_attack(places: Int64s, attacks: Int64s, span: int) -> Bools:
    """Just after an attack begins: a start there would cut it, and an end would double it."""
    return np.searchsorted(attacks, places) > np.searchsorted(attacks, places - span)
