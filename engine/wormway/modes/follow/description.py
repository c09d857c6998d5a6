"""A sound as it comes, as a row of numbers for each hop. The guide and the musician share this.

Each part of a row has a length of 1, so the product of two rows says how alike they are.
"""

import math

import numpy as np

from wormway.dsp.ear import Ear, hear, new_ear
from wormway.dsp.onsets import OnsetDetector, is_onset, new_onset_detector
from wormway.dsp.spectra import Spectrum, add_to_frame, new_spectrum, take_powers
from wormway.dsp.vectors import clear, copy, dot
from wormway.modes.follow.tonality import (
    HARMONY_WIDTH,
    MELODY_WIDTH,
    Tonality,
    decimate,
    describe_tones,
    new_tonality,
)
from wormway.native.buffers import silence
from wormway.native.compiler import kernel, shared_kernel
from wormway.native.hints import FixedVector, Matrix, Vector
from wormway.native.instructions import square_root
from wormway.native.structs import Struct
from wormway.spec.limits import QUANTUM

BANDS = 12

# Where each part of a row begins.
HARMONY = 0
MELODY = HARMONY + HARMONY_WIDTH
TIMBRE = MELODY + MELODY_WIDTH
ENERGY = TIMBRE + BANDS
ATTACKS = ENERGY + 2
WIDTH = ATTACKS + 4

_HOP_SECONDS, _WINDOW_SECONDS = 0.0105, 0.023
_LOWEST, _HIGHEST = 110.0, 8000.0  # Hz, of the edges between the bands
_SILENT_DB = -70.0
_UNHEARD_DB, _HEARD_DB = -40.0, -28.0  # under the loudest
_FORGETTING_DB = 0.002  # of the loudest, in a hop
_ENERGY_SPAN_DB = 40.0
_SLIGHT_RISE, _FULL_RISE = 0.1, 0.6  # of the bands' magnitudes, as a share of them
_STRUCK_AGAIN = 0.2  # a rise, as of a chord that is still ringing
_ATTACK_DECAY, _ONSET_DECAY = 0.75, 0.94  # in a hop
_PAST = 7  # hops, above which a band must rise


class Describer(Struct):
    quantum: Vector[np.float32]  # what it is to hear next
    row: Vector[np.float32]
    ear: Ear
    spectrum: Spectrum
    onsets: OnsetDetector
    tonality: Tonality
    edges: FixedVector[np.int64]  # the first bin of each band, and the end
    past: Matrix[np.float32]  # the bands' magnitudes, a ring
    attacks: Vector[np.float64]  # in the low bands, and the high
    hop: int  # quanta
    loudest: float  # dB
    quanta: int = 0
    power: float = 0.0  # smoothed
    audibility: float = 0.0  # from 0 to 1
    has_onset: bool = False
    rest: int = 0  # hops until there may be another
    since_onset: float = 0.0  # 1 at one that noise could not have made, and then decaying


def new_describer(sample_rate: float, loudest: float = _SILENT_DB) -> Describer:
    spectrum = new_spectrum(_WINDOW_SECONDS, sample_rate)
    edges = np.geomspace(_LOWEST, _HIGHEST, BANDS - 1) / spectrum.bin_hertz
    return Describer(
        silence(QUANTUM),
        silence(WIDTH),
        new_ear(len(spectrum.window)),
        spectrum,
        new_onset_detector(spectrum),
        new_tonality(sample_rate),
        np.r_[1, np.ceil(edges), np.inf].clip(max=len(spectrum.powers)).astype(np.int64),
        silence(_PAST, BANDS),
        np.full(2, 0.0),
        max(round(_HOP_SECONDS * sample_rate / QUANTUM), 1),
        loudest,
    )


@shared_kernel
def describe(describer: Describer) -> bool:
    """Hear its `quantum`. True when that ends a hop, and there is a new `row`."""
    ear, spectrum, row = describer.ear, describer.spectrum, describer.row
    hear(ear, describer.quantum)
    decimate(describer.tonality.heard, ear.history[0, ear.end - QUANTUM : ear.end])
    describer.quanta += 1
    if describer.quanta % describer.hop:
        return False
    samples = ear.history[0, ear.end - len(spectrum.window) : ear.end]
    add_to_frame(spectrum, samples, 1.0)
    take_powers(spectrum)
    latest = samples[-(len(samples) // 8) :]
    is_sounding = 800 * dot(latest, latest) > dot(samples, samples)
    is_clear = is_onset(describer.onsets, spectrum, is_sounding)
    describer.since_onset = 1.0 if is_clear else describer.since_onset * _ONSET_DECAY
    describer.since_onset *= describer.since_onset > 1e-3
    is_struck_again = _describe_bands(describer) > _STRUCK_AGAIN and is_sounding
    describer.has_onset = (is_clear or is_struck_again) and describer.rest == 0
    describer.rest = _PAST if describer.has_onset else max(describer.rest - 1, 0)
    describe_tones(describer.tonality, row[HARMONY:MELODY], row[MELODY:TIMBRE])
    return True


@kernel
def ramp(value: float, low: float, high: float) -> float:
    return min(max((value - low) / (high - low), 0.0), 1.0)


@kernel
def _describe_bands(describer: Describer) -> float:
    """Returns how much they have risen."""
    row, past, whole, most = describer.row, describer.past, 1e-20, 0.0
    bands = row[TIMBRE:ENERGY]
    for band in range(BANDS):
        power = 0.0
        for index in range(describer.edges[band], describer.edges[band + 1]):
            power += describer.spectrum.powers[index]
        bands[band], whole = square_root(power), whole + power
    _describe_level(describer, whole)
    turn = describer.quanta // describer.hop
    for half in range(2):
        rise, total = 0.0, 0.5 * square_root(describer.power)
        for band in range(half * BANDS // 2, (half + 1) * BANDS // 2):
            before = 0.0
            for age in range(2, _PAST + 1):  # the last overlaps this one too much to tell
                before = max(before, past[(turn - age) % _PAST, band])
            rise, total = rise + max(bands[band] - before, 0.0), total + bands[band]
        most = max(most, rise / total)
        strength = ramp(rise / total, _SLIGHT_RISE, _FULL_RISE) ** 0.7
        strength = describer.attacks[half] = max(
            strength, describer.attacks[half] * _ATTACK_DECAY - 1e-3
        )
        row[ATTACKS + 2 * half] = math.sqrt(0.5) * math.cos(math.pi * strength)
        row[ATTACKS + 2 * half + 1] = math.sqrt(0.5) * math.sin(math.pi * strength)
    copy(past[turn % _PAST], bands)
    mean = 0.0
    for band in range(BANDS):
        mean += bands[band] / BANDS
    for band in range(BANDS):
        bands[band] -= mean / 2  # all sounds have much in common
    size = square_root(dot(bands, bands))
    if not size > 0:
        clear(bands)
    for band in range(BANDS if size > 0 else 0):
        bands[band] /= size
    return most


@kernel
def _describe_level(describer: Describer, power: float) -> None:
    """Against the loudest, so that the microphone's gain makes no difference."""
    describer.power += (power - describer.power) * 0.3
    level = 10 * math.log10(describer.power)
    describer.loudest = max(describer.loudest - _FORGETTING_DB, level, _SILENT_DB)
    under = level - describer.loudest
    describer.audibility = ramp(under, _UNHEARD_DB, _HEARD_DB) * ramp(
        level, _SILENT_DB - 10, _SILENT_DB
    )
    angle = math.pi * ramp(under, -_ENERGY_SPAN_DB, 0.0)
    describer.row[ENERGY], describer.row[ENERGY + 1] = math.cos(angle), math.sin(angle)
