"""Labelled examples, and the altered excerpts that the network is trained on."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import ndimage, signal, special

from wormway_analysis.base.arrays import Float32s, Float64s
from wormway_analysis.rhythm.decoder import decode_bars, decode_beats
from wormway_analysis.rhythm.features import BANDS, FRAME_RATE, log_bands, note_changes
from wormway_analysis.rhythm.hearing import Hearing
from wormway_analysis.rhythm.network import beat_odds

FRAMES = 640
SHARES = {
    "recorded": 0.42,
    "style": 0.16,
    "solo": 0.05,
    "odd": 0.035,
    "pattern": 0.04,
    "synthesised": 0.09,
    "midi": 0.05,
    "classical": 0.07,
    "effects": 0.02,
    "scattered": 0.025,
    "speech": 0.035,
    "singing": 0.005,
}

_WEIGHTS = np.array([1, 2, 0.2], np.float32)  # in the loss: of beats, downbeats and voices
_VOICE = slice(12, 62)  # its bands
_TEACHER_LEAD = 0.6  # frames by which its beats come before those of rendered scores
_BIASES = np.array([0.6, 1.0], np.float32)  # that bring its odds to the network's scale
_SURE_BEAT, _SURE_DOWNBEAT = 0.55, 0.7
_SURE_BEATS = 24  # over which the teacher's confidence is averaged


@dataclass
class Example:
    roots: NDArray[np.float16]  # of the band magnitudes
    beats: Float64s  # in frames
    downbeats: Float64s
    is_known: Float32s  # (frames, 2): whether each of the two is labelled there


def read_example(path: Path, *, asks_the_network: bool = False) -> Example:
    """Once the network has learned from the teacher, the two together label more, and better."""
    with np.load(path) as file:
        roots = file["roots"]
        if "odds" not in file:
            beats, downbeats = (file[name] * FRAME_RATE for name in ("beats", "downbeats"))
            return Example(roots, beats, downbeats, np.ones((len(roots), 2), np.float32))
        odds = ndimage.shift(file["odds"], (_TEACHER_LEAD, 0), order=1, mode="nearest") + _BIASES
    if asks_the_network:
        bands = log_bands(np.square(roots, dtype=np.float32))
        heard = Hearing(bands, beat_odds(bands), 1.0)
        own = np.column_stack([heard.odds[:, 0], heard.downbeat_odds(np.arange(len(roots)))])
        odds = (odds + 2 * own[: len(odds)]) / 3
    return model_labelled(roots, odds)


def model_labelled(roots: NDArray[np.float16], odds: Float32s) -> Example:
    """Only where the odds are clear, and the beats and bars are even."""
    beats = decode_beats(odds[:, 0])
    places, lengths = decode_bars(odds[beats, 1] + 0.5, {3: 0.08, 4: 0.0})
    gaps = np.gradient(beats)

    def mean(values: NDArray[np.floating]) -> NDArray[np.floating]:
        return np.asarray(ndimage.uniform_filter1d(values.astype(float), _SURE_BEATS))

    is_even = np.abs(gaps / np.median(gaps) - 1) < 0.12
    is_sure = (mean(special.expit(odds[beats, 0])) > _SURE_BEAT) & (mean(is_even) > 0.9)
    margins = mean(odds[beats, 1] * ((places == 0) * lengths - 1) / (lengths - 1))
    has_bars = is_sure & (margins > _SURE_DOWNBEAT) & (mean(lengths == np.median(lengths)) > 0.99)
    known = [np.interp(np.arange(len(roots)), beats, each) > 0.5 for each in (is_sure, has_bars)]
    times = signal.savgol_filter(beats.astype(float), min(7, len(beats)), 1)
    return Example(roots, times, times[places == 0], np.array(known, np.float32).T)


class Sampler:
    def __init__(self, examples: dict[str, list[Example]], rng: Generator) -> None:
        self._examples, self._rng, self._chances = examples, rng, {}
        for kind, some in examples.items():
            known = np.array([each.is_known.sum() for each in some], float) ** 0.6
            self._chances[kind] = known / known.sum()

    def excerpt(self) -> tuple[Float32s, Float32s, Float32s, Float32s]:
        """Its bands, its changes, the targets for beat, downbeat and voice, and their weights."""
        rng = self._rng
        powers, targets, weights = self._altered(rng.choice(list(SHARES), p=list(SHARES.values())))
        if rng.random() < 0.12:  # an edit, a change of tempo, or a start in free time
            other, cut = (
                self._altered(rng.choice(["effects", "speech", "style", "style", "recorded"])),
                rng.integers(FRAMES),
            )
            part = slice(cut, None) if rng.random() < 0.5 else slice(cut)
            powers[part], targets[part], weights[part] = (each[part] for each in other)
        if rng.random() < 0.5:  # the music has few voices of its own
            is_sung = rng.random() < 0.5
            kind, speed = ("singing", 0) if is_sung else ("speech", rng.uniform(0.35, 1.2))
            voice, marks, _ = self._altered(kind, speed)
            voice *= (
                powers[:, _VOICE].mean() / voice[:, _VOICE].mean() * 10 ** rng.uniform(-0.6, 0.6)
            )
            powers, targets[:, 2] = powers + voice, np.maximum(targets[:, 2], marks[:, 2])
        bands = log_bands(np.sqrt(powers)) * np.float32(rng.uniform(0.85, 1.15))
        return bands, note_changes(bands), targets, weights

    def _altered(self, kind: str, speed: float = 0) -> tuple[Float32s, Float32s, Float32s]:
        rng, chances = self._rng, self._chances[kind]
        example = self._examples[kind][rng.choice(len(chances), p=chances)]
        speed, count = speed or np.exp(rng.normal(-0.03, 0.1)), len(example.roots)
        starts = rng.uniform(-25, max(count - speed * FRAMES, 0) + 25, 4)
        middles = (starts + FRAMES / 2).astype(int).clip(0, count - 1)
        sway = ndimage.gaussian_filter1d(rng.normal(0, rng.uniform(0, 0.5), FRAMES), 40)
        times = starts[example.is_known[middles, 0].argmax()] + np.cumsum(speed * np.exp(sway))
        rows = times.clip(0, count - 1.001)
        before, share = rows.astype(int), (rows % 1).astype(np.float32)[:, None]
        roots = example.roots[before] * (1 - share) + example.roots[before + 1] * share
        roots = roots[:, (np.arange(BANDS) + rng.integers(-4, 5)).clip(0, BANDS - 1)]
        powers = np.square(np.square(roots)) * (rows == times)[:, None]
        targets = np.zeros((FRAMES, 3), np.float32)
        for column, marks in enumerate((example.beats, example.downbeats)):
            if len(marks):
                apart = np.abs(times[:, None] - marks[(marks > times[0]) & (marks < times[-1])])
                targets[:, column] = (1.9 - apart.min(axis=1, initial=9) / speed).clip(0, 1)
        if kind in ("speech", "singing"):
            levels = ndimage.uniform_filter1d(powers[:, _VOICE].sum(axis=1), 3)
            targets[:, 2] = levels > 0.04 * levels.mean()
        weights = np.insert(example.is_known[before], 2, 1, axis=1) * _WEIGHTS
        return self._coloured(powers, kind != "recorded"), targets, weights

    def _coloured(self, powers: Float32s, is_dry: bool) -> Float32s:
        """Through a room, a compressor and an equaliser, with noise."""
        rng = self._rng
        if is_dry and rng.random() < 0.2:
            return np.asarray(powers / (powers.mean() + 1e-20) + 1e-9, np.float32)
        if rng.random() < (0.8 if is_dry else 0.3):
            decay = np.exp(-1 / rng.uniform(1.5, 10))
            tail = signal.lfilter([0, 1 - decay], [1, -decay], powers, axis=0).astype(np.float32)
            powers = powers + tail * rng.uniform(0.05, 1) * self._flutter(2)
        if is_dry:
            powers = powers * self._flutter(rng.uniform(0, 1))
        levels = ndimage.uniform_filter1d(powers.sum(axis=1), 5)[:, None]
        powers = powers / (levels + 0.05 * levels.mean() + 1e-20) ** rng.uniform(0, 0.45)
        decibels = np.interp(np.arange(BANDS), np.linspace(0, BANDS, 8), rng.normal(0, 4.5, 8))
        decibels -= 2 * (np.arange(BANDS) - rng.uniform(50, 200)).clip(0)
        decibels -= 4 * (rng.uniform(-30, 9) - np.arange(BANDS)).clip(0)
        powers = powers * (10 ** (decibels / 10)).astype(np.float32)
        powers /= powers.mean() + 1e-20
        return np.asarray(powers + self._flutter(1.5) * 10 ** rng.uniform(-5, -1.3), np.float32)

    def _flutter(self, depth: float) -> Float32s:
        return 1 + np.float32(depth) * (self._rng.random((FRAMES, BANDS), np.float32) - 0.5)
