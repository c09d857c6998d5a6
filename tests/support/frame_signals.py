"""Signals and spectra for the tests of the frame analysis."""

import numpy as np
from scipy.spatial.distance import cdist

from wormway_analysis.base.progress import unreported
from wormway_analysis.frames.spectrum import mel_frames
from wormway_analysis.pipeline.corpus import Corpus
from wormway_analysis.pipeline.stages import analyze
from wormway_analysis.snapshot.parts import FRAMES
from wormway_analysis.snapshot.schema import SourceFile
from wormway_analysis.snapshot.settings import Settings

RATE = 22050
WINDOW, HOP = 1024, 256


def sine(frequency, seconds, amplitude=0.5):
    return amplitude * np.sin(2 * np.pi * frequency * np.arange(round(seconds * RATE)) / RATE)


def noise(seconds, seed=0):
    return np.random.default_rng(seed).normal(0, 0.1, round(seconds * RATE))


def melody(seconds, seed=0):
    """Decaying dyads at random pitches, over faint noise."""
    pitches = np.random.default_rng(seed).uniform(150, 1500, (round(seconds * 4), 2))
    notes = [sine(low, 0.25, 0.3) + sine(high, 0.25, 0.2) for low, high in pitches]
    signal = np.concatenate(notes * np.geomspace(1, 0.1, len(notes[0])))
    return signal + np.random.default_rng(seed).normal(0, 0.002, len(signal))


def planar(*channels):
    return np.array(channels, np.float32)


def frames_of(*channels, **changes):
    settings = {"window": WINDOW, "hop": HOP, "bands": 64, "min_freq": 20, "max_freq": 5000}
    return mel_frames(planar(*channels), RATE, **settings | changes)


def random_spectra(count, bands=64, concentration=1.0, seed=0):
    shares = np.random.default_rng(seed).dirichlet(np.full(bands, concentration), count)
    return shares.astype(np.float32)


def scipy_distances(first, second):
    """`cdist` has no choice of base, and gives NaN where rounding goes below zero."""
    return np.nan_to_num(cdist(first, second, "jensenshannon")) / np.sqrt(np.log(2))


def with_frames(audio, sample_rate=RATE, progress=unreported, **settings):
    """A snapshot, and so a validated analysis, of the audio exactly as it is."""
    corpus = Corpus(audio.copy(), sample_rate, (SourceFile("signal", 0),))
    return analyze(corpus, Settings(**settings), FRAMES, progress)
