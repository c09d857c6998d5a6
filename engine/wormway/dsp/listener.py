"""What a feed sounds like just now: its loudness, pitch, brightness and onsets."""

import math

import numpy as np

from wormway.dsp.ear import Ear, hear, new_ear
from wormway.dsp.feeds import Feed
from wormway.dsp.onsets import OnsetDetector, is_onset, new_onset_detector
from wormway.dsp.pitch import (
    NO_PITCH,
    PitchTracker,
    begin_reading,
    finish_reading,
    new_pitch_tracker,
    track,
)
from wormway.dsp.spectra import Spectrum, add_to_frame, new_spectrum, take_powers
from wormway.dsp.vectors import dot
from wormway.native.compiler import inner_loop, kernel
from wormway.native.hints import FixedVector
from wormway.native.instructions import square_root
from wormway.native.structs import Struct
from wormway.spec.common import MUTE_DB
from wormway.spec.limits import QUANTUM
from wormway_analysis.base.arrays import Float32s

_HOP_SECONDS = 0.01
_SPECTRUM_SECONDS = 0.023
_LOUDNESS_SECONDS = 0.04  # so long that 50 Hz doesn't ripple
_SILENT = 10 ** (MUTE_DB / 10)
_STOPPED = 0.01  # the power of the window's last eighth, as a share of the whole's


class Follower(Struct):
    ear: Ear
    tracker: PitchTracker
    spectrum: Spectrum
    onsets: OnsetDetector
    weights: FixedVector[np.float32]  # of the squares that make the loudness
    hop: int  # quanta from one reading to the next
    quanta: int = 0
    next_pitch: float = NO_PITCH
    loudness: float = MUTE_DB  # the mean square in dBFS, so -3 for a sine at full scale
    pitch: float = NO_PITCH  # a MIDI note with a fraction
    brightness: float = 0.0  # the centroid of the magnitude spectrum in Hz; 0 in silence
    onset: bool = False  # true for one reading


def new_follower(sample_rate: float) -> Follower:
    spectrum = new_spectrum(_SPECTRUM_SECONDS, sample_rate)
    weights = np.hanning(round(_LOUDNESS_SECONDS * sample_rate))
    return Follower(
        new_ear(max(len(weights), QUANTUM)),
        new_pitch_tracker(sample_rate),
        spectrum,
        new_onset_detector(spectrum),
        (weights / weights.sum()).astype(np.float32),
        hop=max(round(_HOP_SECONDS * sample_rate / QUANTUM), 1),
    )


@kernel
def follow(follower: Follower, feed: Feed) -> bool:
    """Call it in each quantum. True when there is a new reading, about every 10 ms."""
    ear, turn = follower.ear, follower.quanta % follower.hop
    follower.quanta += 1
    hear(ear, feed.samples)
    track(follower.tracker, ear.history[0, ear.end - QUANTUM : ear.end])
    if turn == follower.hop // 3:
        begin_reading(follower.tracker)
    if turn == 2 * follower.hop // 3:
        follower.next_pitch = finish_reading(follower.tracker)
    if turn < follower.hop - 1:
        return False
    _read(follower, ear.history[0, : ear.end])  # last, since an onset is what can't wait
    return True


@kernel
def _read(follower: Follower, heard: Float32s) -> None:
    spectrum, size = follower.spectrum, len(follower.spectrum.window)
    power = _weighted_power(heard[-len(follower.weights) :], follower.weights)
    samples, latest = heard[-size:], heard[-(size // 8) :]
    add_to_frame(spectrum, samples, 1.0)
    take_powers(spectrum)
    is_sounding = 8 * dot(latest, latest) > _STOPPED * dot(samples, samples)
    follower.onset = is_onset(follower.onsets, spectrum, is_sounding)
    follower.loudness = 10 * math.log10(power) if power > _SILENT else MUTE_DB
    follower.brightness = spectrum.bin_hertz * _centroid(spectrum.powers) * (power > _SILENT)
    follower.pitch = follower.next_pitch


@inner_loop
def _weighted_power(samples: Float32s, weights: Float32s) -> float:
    total = np.float32(0)
    for i in range(len(samples)):
        total += weights[i] * samples[i] * samples[i]
    return np.float64(total)


@inner_loop
def _centroid(powers: Float32s) -> float:
    """In bins."""
    moment = total = np.float32(0)
    for i in range(len(powers)):
        magnitude = square_root(powers[i])
        moment, total = moment + magnitude * np.float32(np.int32(i)), total + magnitude
    return np.float64(moment / total) if total > 0 else 0.0
