"""Transposed voices that are blended first, and resampled together."""

import numpy as np
import pytest

from tests.support import signals
from wormway.dsp.blending import blend_taps, mix_in, shares_window
from wormway.dsp.seams import enter, splice
from wormway.dsp.stretch import sound_taps
from wormway.dsp.voices import new_bank
from wormway.sources.prepared import prepare_source


def sound_apart(_state, bank):
    for voice in bank.voices:
        blend_taps(bank, voice)
        mix_in(bank, voice)


@pytest.mark.parametrize("rate", [0.7, 1.4983])
def test_they_sound_as_if_each_had_been_resampled_alone(rate):
    source, outs = prepare_source(signals.noise(), signals.RATE).source, []
    for sound in (sound_taps, sound_apart):
        bank, quanta = new_bank(source, 2, lanes=1, has_seams=True), []
        bank.rate = bank.speed = rate
        for voice, place in zip(bank.voices, (5000, 21_000), strict=True):
            enter(voice, place, 0.0)
        for quantum in range(14):
            if quantum == 3:
                splice(
                    bank, bank.voices[1], 260, 21_000 + round(450 * rate) + 700, 500 * rate, True
                )
                assert shares_window(bank, bank.voices[1], 3 * 64 * rate % 1)
            bank.out[:] = 0
            sound(None, bank)
            quanta.append(bank.out[0].copy())
        outs.append(np.concatenate(quanta))
    assert signals.level(outs[0] - outs[1]) < signals.level(outs[1]) - 70
