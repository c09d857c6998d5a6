"""Telling a one-shot, such as a drum hit or a sound effect, from a loop or a recording."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from wormway_analysis.base.arrays import Float32s

STEP_SECONDS = 0.01
HELD_STEPS = 8  # the level is held over a low note's period, and a flam
EVENT_DB, SOUNDING_DB, LOUD_DB, DIED_DB = -30, -40, -10, -20  # from the peak

LONGEST_SECONDS = 15.0
FAINT_DB, LONGEST_FAINT_SECONDS, LONGEST_LEAD_SECONDS = -80, 20.0, 2.0
RIPPLE_DB = 6.0  # by which a decay may rise again, as a cymbal's partials beat
LATEST_PEAK, MOST_LOUD = 0.35, 0.6  # shares of a decay's length

HIT_SECONDS, BRIEF_SECONDS = 0.4, 2.0
GESTURE_SECONDS, GESTURE_ATTACKS = 4.0, 7
HELD_SECONDS, SWELL_DB, HELD_ATTACKS = 10.0, 12.0, 10

ATTACK_SHARE, TAIL_SHARE = 10 ** (-45 / 20), 10 ** (-90 / 20)  # of the peak
LEAD_SECONDS = 0.001


@dataclass(frozen=True)
class Envelope:
    seconds: float  # from its first sound to its last
    dip: float  # the deepest, in dB, between two loud moments
    peak_at: float  # as a share of `seconds`
    loud_share: float
    dies_away: bool

    @property
    def is_a_decay(self) -> bool:
        """It is struck once, and rings out."""
        is_plain = self.dip < RIPPLE_DB and self.loud_share <= MOST_LOUD
        return is_plain and self._rings_out and self.seconds <= LONGEST_SECONDS

    @property
    def is_a_hit(self) -> bool:
        return self.is_a_decay or (self.seconds <= HIT_SECONDS and self.dip < RIPPLE_DB)

    def is_one_note(self, attacks: int) -> bool:
        """It has no beat, whatever a strum or an echo suggests."""
        return self._is_held(attacks) and self._rings_out

    def is_one_sound(self, attacks: int) -> bool:
        """Unless it has a beat."""
        is_a_gesture = self.dies_away and attacks <= GESTURE_ATTACKS
        longest = GESTURE_SECONDS if is_a_gesture else BRIEF_SECONDS
        return self.seconds <= longest or self._is_held(attacks)

    @property
    def _rings_out(self) -> bool:
        return self.peak_at <= LATEST_PEAK and self.dies_away

    def _is_held(self, attacks: int) -> bool:
        """A note or a sweep, with no break in it."""
        return self.seconds <= HELD_SECONDS and self.dip < SWELL_DB and attacks <= HELD_ATTACKS


def envelope_of(audio: Float32s, sample_rate: int) -> Envelope | None:
    """None for what is too long for a one-shot, as is a quiet recording with one loud event."""
    if audio.shape[1] > 4 * LONGEST_SECONDS * sample_rate:
        return None
    step = min(round(STEP_SECONDS * sample_rate), audio.shape[1])
    blocks = audio[:, : audio.shape[1] // step * step].reshape(len(audio), -1, step)
    powers = np.vecdot(blocks, blocks).sum(axis=0, dtype=np.float64) / step
    offsets = _offsets(audio)
    moved = powers + (offsets * (offsets - 2 * blocks.mean(axis=2))).sum(axis=0)
    powers = np.minimum(powers, moved).clip(1e-20)
    levels = 10 * np.log10(ndimage.maximum_filter1d(powers, HELD_STEPS) / powers.max())
    first, last = np.flatnonzero(levels > SOUNDING_DB)[[0, -1]]
    faint = np.flatnonzero(levels > FAINT_DB)
    if (
        max((first - faint[0]) / LONGEST_LEAD_SECONDS, np.ptp(faint) / LONGEST_FAINT_SECONDS)
        * STEP_SECONDS
        > 1
    ):
        return None
    rims = np.minimum(np.maximum.accumulate(levels), np.maximum.accumulate(levels[::-1])[::-1])
    return Envelope(
        seconds=(last + 1 - first) * STEP_SECONDS,
        dip=float(np.max(rims - levels, where=rims > EVENT_DB, initial=0)),
        peak_at=(levels.argmax() - first) / (last + 1 - first),
        loud_share=np.count_nonzero(levels > LOUD_DB) / (last + 1 - first),
        dies_away=bool(levels[-1] < DIED_DB),
    )


def sound_in(audio: Float32s, sample_rate: int) -> tuple[int, int]:
    """From just before a one-shot's attack to the end of its tail."""
    heights = np.minimum(np.abs(audio), np.abs(audio - _offsets(audio))).max(axis=0)
    peak = heights.max()
    start = int(np.argmax(heights >= ATTACK_SHARE * peak)) - round(LEAD_SECONDS * sample_rate)
    return max(start, 0), len(heights) - int(np.argmax(heights[::-1] >= TAIL_SHARE * peak))


def _offsets(audio: Float32s) -> Float32s:
    """The median of each channel, as a column. A DC offset is no sound."""
    sample = np.sort(audio[:, :: 1 + audio.shape[1] // 256])
    return sample[:, sample.shape[1] // 2, None]
