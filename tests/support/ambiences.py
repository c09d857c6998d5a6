"""Made-up field recordings whose events are known, and measures of a walk through any."""

import numpy as np
from scipy import signal

from tests.support.signals import RATE


def _noise(random, seconds, low, high):
    band = signal.butter(2, [low, high], "bandpass", fs=RATE, output="sos")
    noise = signal.sosfilt(band, random.normal(size=round(seconds * RATE)))
    return noise / noise.std()


def surf(seconds=90, seed=0):
    """With the start and end of the loud part of each wave."""
    random, swell, waves, at = np.random.default_rng(seed), np.zeros(seconds * RATE), [], 0.5
    while (length := random.uniform(5, 9)) + at < seconds:
        shape = np.sin(np.pi * np.linspace(0, 1, round(length * RATE)) ** 0.6) ** 2
        swell[round(at * RATE) :][: len(shape)] = random.uniform(0.6, 1) * shape
        waves.append(at + np.flatnonzero(shape > 0.3)[[0, -1]] / RATE)
        at += length - 0.2
    audio = 0.02 * _noise(random, seconds, 60, 900) + 0.15 * swell * _noise(
        random, seconds, 150, 5000
    )
    return audio.astype(np.float32), np.array(waves)


def calls(seconds=45, seed=0):
    """Phrases of a few notes over a steady noise, with the start and end of each."""
    random, phrases, at = np.random.default_rng(seed), [], 1.0
    audio = 0.01 * _noise(random, seconds, 60, 8000)
    while at < seconds - 3:
        first = at
        for _ in range(random.integers(3, 7)):
            time = np.arange(round(random.uniform(0.12, 0.25) * RATE)) / RATE
            note = signal.chirp(
                time, random.uniform(900, 3000), time[-1], random.uniform(900, 3000)
            )
            audio[round(at * RATE) :][: len(time)] += 0.12 * note * np.hanning(len(time))
            at += time[-1] + 0.08
        phrases.append((first, at - 0.08))
        at += random.uniform(1, 4)
    return audio.astype(np.float32), np.array(phrases)


def runs_in(rig, seconds):
    """The start and end in the source of each stretch that has been played."""
    jumps = rig.jumps
    lengths = np.diff([0, *jumps.times, seconds])
    starts = np.append(jumps.leaves[0] - lengths[0], jumps.lands)
    return np.column_stack([starts, starts + lengths])


def share_heard_lately(runs, within=10.0, period=np.inf):
    places = np.concatenate([np.arange(round(a * 20), round(b * 20)) for a, b in runs])
    last, count = {}, 0
    for now, place in enumerate(places % (period * 20)):
        count += now - last.get(place, -np.inf) < within * 20
        last[place] = now
    return count / len(places)


def share_whole(runs, events):
    """Of the times that one is heard at all."""
    (starts, ends), (firsts, lasts) = runs[1:-1].T[..., None], events.T
    return ((starts <= firsts) & (lasts <= ends)).sum() / ((starts < lasts) & (firsts < ends)).sum()
