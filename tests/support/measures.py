"""Measures of a sound's quality, which know nothing of how the engine works."""

import numpy as np
from scipy import signal

from tests.support.rig import Jumps
from wormway_analysis.base.arrays import Float32s, Float64s

SEAM_SECONDS = 0.046  # a crossfade at the default window


def tones(frequencies: tuple[float, ...], seconds: float = 3, rate: int = 44_100) -> Float32s:
    time = np.arange(round(seconds * rate)) / rate
    waves = np.sin(2 * np.pi * np.outer(time, frequencies) + np.arange(len(frequencies)))
    return np.asarray(0.5 * waves.mean(axis=1), np.float32)


def triad(root: float) -> tuple[float, ...]:
    return tuple(root * 2 ** (semitones / 12) for semitones in (0, 4, 7))


def decibels(power: Float64s | float) -> Float64s:
    return np.asarray(10 * np.log10(np.maximum(power, 1e-30)))


def inner(jumps: Jumps, out_seconds: float, source_seconds: float, margin: float = 0.1) -> Jumps:
    """The jumps that can be measured: those clear of both ends, of the output and the source."""
    keep = (jumps.times > 2 * margin) & (jumps.times < out_seconds - margin)
    for places in (jumps.leaves, jumps.lands):
        keep &= (places > margin) & (places < source_seconds - margin)
    return jumps[keep]


def level_changes(out: Float32s, source: Float32s, rate: int, jumps: Jumps) -> Float64s:
    """In dB: each crossfade's energy, over the fade-weighted energy of its two sides. Mono."""
    span = round(SEAM_SECONDS * rate)
    rise = np.sin(np.linspace(0, np.pi / 2, span)) ** 2

    def powers(audio: Float32s, centres: Float64s) -> Float64s:
        # The analytic signal's power is free of the ripple at twice each frequency.
        power = (
            np.abs(
                signal.hilbert(audio * signal.windows.tukey(len(audio), 0.04 * rate / len(audio)))
            )
            ** 2
        )
        return np.asarray(
            power[np.rint(centres * rate).astype(int)[:, None] + np.arange(span) - span // 2]
        )

    leaves, lands = jumps.leaves + jumps.offsets_before, jumps.lands + jumps.offsets
    sides = (1 - rise) * powers(source, leaves) + rise * powers(source, lands)
    return decibels(powers(out, jumps.times).mean(axis=1) / sides.mean(axis=1))


def level_excursion(out: Float32s, source: Float32s, rate: int) -> float:
    """In dB: how far the level over a crossfade's length strays outside the source's own range.

    For grain, whose fades overlap, so that a seam has no two sides to compare it with.
    """
    span = round(SEAM_SECONDS * rate)
    ours, own = (
        decibels(signal.fftconvolve(audio[rate // 5 :].astype(float) ** 2, np.ones(span), "valid"))
        for audio in (out, source)
    )
    return float(max(ours.max() - own.max(), own.min() - ours.min(), 0))


def click(out: Float32s, rate: int, above: float) -> float:
    """In dB: the peak of all that lies above a frequency, over the peak of the whole."""
    residue = signal.sosfilt(
        signal.ellip(12, 0.1, 120, above, "highpass", fs=rate, output="sos"), out, axis=0
    )
    return float(decibels((np.abs(residue[rate // 10 :]).max() / np.abs(out).max()) ** 2))


def flux_at(audio: Float32s, rate: int, centres: Float64s) -> Float64s:
    """How much the magnitudes rise over the frames that span each centre."""
    size = 2 ** round(np.log2(SEAM_SECONDS * rate / 2))
    padded = np.pad(audio.mean(axis=1), 3 * size)
    starts = np.rint(centres * rate).astype(int)[:, None] + size // 2 * np.arange(-3, 2) + 3 * size
    frames = padded[starts[..., None] + np.arange(size)] * np.hanning(size)
    return np.asarray(np.diff(np.abs(np.fft.rfft(frames)), axis=1).clip(0).sum(axis=(1, 2)))


def flux_ratios(out: Float32s, source: Float32s, rate: int, jumps: Jumps) -> Float64s:
    """The flux at each seam, over that of the unedited source where the jump lands."""
    unedited = flux_at(source, rate, jumps.lands)
    return flux_at(out, rate, jumps.times) / np.maximum(unedited, 1e-9)


def alias_level(out: Float32s, source: Float32s) -> float:
    """In dB: what is left of a sound that was transposed wholly past the Nyquist frequency."""
    middle = out[len(out) // 4 : -len(out) // 4]
    return float(decibels(np.mean(middle.astype(float) ** 2) / np.mean(source.astype(float) ** 2)))
