"""RTPGHI beside Griffin-Lim: how nearly each gets back a spectrogram from its magnitudes."""

from collections.abc import Iterator

import numpy as np

from bench.table import Row, recordings
from tests.support.phase import ROUNDS, convergences
from wormway_analysis.audio.read import read_audio


def rows(quick: bool) -> Iterator[Row]:
    results = []
    for path in recordings():
        audio, rate = read_audio(path)
        excerpt = audio[0, : rate * (3 if quick else 10)]
        results.append(convergences(excerpt, 2 ** round(np.log2(0.046 * rate))))
    ours, peer = np.median(results, axis=0)
    yield Row(
        "RTPGHI's spectral convergence, in the median of the recordings",
        f"{ours:.1f} dB",
        f"{ROUNDS} rounds of Griffin-Lim: {peer:.1f} dB",
        "no worse",
        ours <= peer,
    )
