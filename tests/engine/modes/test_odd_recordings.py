"""How a recording was wired or levelled changes neither what is found in it nor how it plays."""

import functools

import numpy as np
import pytest

import wormway
from tests.support import signals
from tests.support.signals import RATE

# What befell the mono original, and how to get that back from the output.
MISHAPS = {
    "opposite phases": (lambda x: np.hstack([x, -x]), lambda out: -out[:, 1]),
    "a silent channel": (lambda x: np.hstack([0 * x, x]), lambda out: out[:, 1]),
    "an offset": (lambda x: x / 2 + 0.3, lambda out: 2 * out[:, 0]),
    "60 dB down": (lambda x: x / 1000, lambda out: 1000 * out[:, 0]),
}


@functools.cache
def original():
    return signals.drum_audio()[: 4 * RATE].reshape(-1, 1)


@functools.cache
def analysed(mishap=None):
    return wormway.analyze(
        MISHAPS[mishap][0](original()) if mishap else original(), sample_rate=RATE
    )


@pytest.mark.parametrize("mishap", MISHAPS)
def test_it_has_the_same_beat_and_units_and_plays_as_loud(mishap):
    odd, plain = analysed(mishap), analysed()
    assert odd.bpm == pytest.approx(plain.bpm, rel=1e-4)
    np.testing.assert_allclose(odd.onsets, plain.onsets, atol=0.002)
    np.testing.assert_allclose(odd.units["start"], plain.units["start"], atol=0.002)
    out, wanted = (wormway.render(each, mode="montage", seconds=8) for each in (odd, plain))
    assert MISHAPS[mishap][1](out).std() == pytest.approx(wanted.std(), rel=0.1)
