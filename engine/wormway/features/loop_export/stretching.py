"""Giving a lap of whole bars the length that was asked for, without changing its pitch.

As in a fit, small pieces are repeated or dropped, evenly and between attacks. The render is on
disk, so only a moment of it is looked at for each.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import signal

from wormway_analysis.base.arrays import Float32s

Reader = Callable[[int, int], Float32s]  # of the samples from one to another

_PIECE_SECONDS, _REACH_SECONDS, _FADE_SECONDS = 0.014, 0.006, 0.024
_STEP_SECONDS, _SOUGHT_SECONDS = 0.01, 0.6
_ATTACK_COST, _OFF_THE_MARK = 2.0, 0.1  # beside a correlation


@dataclass(frozen=True)
class Splice:
    """The render up to `leave`, then `sound`, then the render from `land`."""

    leave: int
    land: int
    sound: Float32s

    @property
    def added(self) -> int:
        return self.leave + len(self.sound.T) - self.land


def splices_for(read: Reader, rate: int, first: int, last: int, owed: int) -> list[Splice]:
    """They add `owed` samples between those two, to within a few milliseconds."""
    count, splices = round(abs(owed) / (_PIECE_SECONDS * rate)), []
    for index in range(count):
        share, mean = (last - first) / count, owed / (count - index)
        middle, half = first + (index + 0.5) * share, min(share, _SOUGHT_SECONDS * rate) / 2
        wanted = round(np.sign(owed) * np.clip(abs(mean), 1.5 * _REACH_SECONDS * rate, half / 4))
        if abs(mean) > _REACH_SECONDS * rate / 2:
            splices.append(_best(read, rate, round(middle - half), round(middle + half), wanted))
            owed -= splices[-1].added
    return splices


def _best(read: Reader, rate: int, first: int, last: int, wanted: int) -> Splice:
    audio = read(first, last).copy()
    fade, reach, step = (round(s * rate) for s in (_FADE_SECONDS, _REACH_SECONDS, _STEP_SECONDS))
    margin, pull = abs(wanted) + reach, _OFF_THE_MARK * np.linspace(-1, 1, 2 * reach + 1) ** 2
    powers, edges = (np.sum(x.astype(float) ** 2, axis=0) for x in (audio, np.diff(audio)))
    found = []
    for leave in range(margin, max(len(powers) - margin - fade, margin + 1), step):
        lowest = leave - wanted - reach
        near = slice(lowest, lowest + 2 * reach + fade)
        cross = signal.correlate(audio[:, near], audio[:, leave : leave + fade], "valid", "fft")[0]
        totals = np.cumulative_sum(powers[near], include_initial=True)
        energies = (totals[fade:] - totals[:-fade]) * powers[leave : leave + fade].sum()
        alike = cross / np.sqrt(energies + 1e-20)
        land = int(np.argmax(alike - pull))
        touched = edges[min(leave, lowest) : max(leave + fade, near.stop)]
        attack = np.sqrt(touched.max() / (edges.max() + 1e-20))
        found.append((_ATTACK_COST * attack - alike[land], leave, lowest + land, alike[land]))
    _, leave, land, likeness = min(found)
    rise = np.sin(np.linspace(0, np.pi / 2, fade)) ** 2
    mix = audio[:, leave : leave + fade] * (1 - rise) + audio[:, land : land + fade] * rise
    mix /= np.sqrt(1 - 2 * (1 - np.clip(likeness, 0, 1)) * rise * (1 - rise))  # as in a voice
    return Splice(first + leave, first + land + fade, mix.astype(np.float32))
