"""The modes at their defaults, on real recordings."""

import itertools

import numpy as np
import pytest

import wormway
from tests.support import signals
from tests.support.rig import Rig
from tests.support.shared import RECORDINGS, shared


@pytest.mark.parametrize("name", RECORDINGS)
def test_every_mode_extends_it_without_freezing_or_going_silent(name):
    source = wormway.analyze(shared(f"audio/{name}"))
    rate = source.sample_rate
    for mode in signals.SELF_PLAYING:
        rig = Rig(source, mode=mode)
        out = rig.run(max(2.2 * source.duration, 30))
        assert signals.levels(out, rate, seconds=1).min() > signals.level(source.audio) - 30, mode
        assert len(rig.changes) >= 2, mode
        last = out[-2 * rate :, 0].astype(float)
        lags = range(rate // 50, rate // 4)
        echoes = np.fft.irfft(np.abs(np.fft.rfft(last, 4 * rate)) ** 2)[lags]
        heads, tails = (np.cumsum(x**2)[-1 - np.array(lags)] for x in (last, last[::-1]))
        assert (echoes / np.sqrt(heads * tails)).max() < 0.999, mode  # it would be 1 if frozen


def test_montage_roams_a_song():
    source = wormway.analyze(shared("audio/song.ogg"))
    rig = Rig(source, min_duration=1)
    rig.run(300)
    assert len(set(zip(rig.jumps.leaves.round(), rig.jumps.lands.round(), strict=True))) >= 20
    assert len(set(rig.jumps.lands // 1)) > 0.6 * source.duration


def longest_rut(units):
    """The most times running that any cycle of under 16 units comes round."""
    most = 1
    for size in range(1, 16):
        echoes = "".join("x" if same else " " for same in units[size:] == units[:-size]).split()
        most = max(most, 1 + max(map(len, echoes), default=0) // size)
    return most


def test_ruts_are_counted():
    assert longest_rut(np.array([9, 1, 2, 1, 2, 1, 2, 1])) == 3


@pytest.mark.parametrize("mode", ["oracle", "infinite"])
@pytest.mark.parametrize("name", ["song.ogg", "celesta.ogg", "tabla.flac", "speech.ogg"])
def test_the_unit_modes_roam_for_five_minutes(mode, name):
    source = wormway.analyze(shared(f"audio/{name}"))
    for seed in range(3):
        rig = Rig(source, mode=mode, seed=seed)
        rig.run(300)
        units = rig.units["unit"]
        jumps = {(a, b) for a, b in itertools.pairwise(units) if b != a + 1}
        assert len(jumps) >= min(20, len(source.units))
        assert len(set(units)) > len(source.units) / 2
        assert longest_rut(units) < 3
