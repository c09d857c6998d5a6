"""A DC offset is never heard, and a recording without one keeps every sample."""

import functools

import numpy as np
import pytest

import wormway
from tests.support import signals
from tests.support.processes import write
from tests.support.rig import Rig
from tests.support.signals import RATE
from wormway.modes.registry import MODES
from wormway_analysis.audio.offset import without_offsets

OFFSET = 0.03


def clean():
    return signals.drum_audio(bars=2).reshape(-1, 1) / 4


@functools.cache
def with_offset():
    return wormway.analyze(clean() + OFFSET, sample_rate=RATE)


def thump(audio):
    """The RMS below 20 Hz. An offset that is faded or cut has about its own size there."""
    powers = np.abs(np.fft.rfft(audio[:, 0])) ** 2
    return np.sqrt(powers[np.fft.rfftfreq(len(audio), 1 / RATE) < 20].sum()) / len(audio)


@pytest.mark.parametrize("mode", MODES)
def test_no_mode_thumps(mode):
    rig = Rig(with_offset(), heard=clean().T.astype(np.float32), **signals.sounding(mode, 60))
    audio = rig.run(2)
    assert audio.std() > 0.002 and thump(audio) < OFFSET / 30


def test_nor_does_a_fit_a_mosaic_or_a_capture():
    mosaic = wormway.mosaic(with_offset(), (clean()[:RATE], RATE), pitch_shift=0)
    rig = Rig(signals.noise(1), heard=(clean().T + OFFSET).astype(np.float32), capture=1)
    rig.run(2)
    for audio in (wormway.fit(with_offset(), seconds=3), mosaic, rig.run(1.5)):
        assert audio.std() > 0.002 and thump(audio) < OFFSET / 30


def test_each_file_of_a_corpus_loses_its_own(tmp_path):
    files = [write(tmp_path / f"{n}.wav", clean() + each) for n, each in enumerate((0.1, -0.05))]
    plain = [write(tmp_path / f"plain {n}.wav", clean()) for n in range(2)]
    found, usual = (thump(wormway.render(x, mode="euclid", seconds=4)) for x in (files, plain))
    assert abs(found - usual) < OFFSET / 100


@pytest.mark.parametrize(
    "gains",
    [
        np.ones(4 * RATE),
        np.minimum(np.linspace(8, 0, 4 * RATE), 1),  # faded out, with its offset
        np.repeat([0, 1, 0, 1], RATE),  # padded with digital silence
    ],
)
def test_what_an_editor_did_to_the_offset_is_followed(gains):
    quiet = signals.band_noise(200, 4000, 4).T / 30
    found = without_offsets(((quiet + OFFSET) * gains).astype(np.float32), RATE)
    assert thump(found.T) < OFFSET / 8 and not found[0, gains == 0].any()
    np.testing.assert_allclose(
        found[0, RATE + 500 : 2 * RATE - 500], quiet[0, RATE + 500 : 2 * RATE - 500], atol=1e-3
    )


def test_a_drifting_offset_is_followed():
    hiss = signals.band_noise(200, 4000, 12).T
    drifting = (hiss + np.linspace(-0.05, 0.08, hiss.shape[1])).astype(np.float32)
    assert thump(without_offsets(drifting, RATE).T) < 0.002


def test_a_kick_and_a_deep_tone_are_no_offsets():
    time = np.arange(RATE) / RATE
    for sound in (np.sin(2 * np.pi * 45 * time) * np.exp(-time / 0.04), np.sin(40 * np.pi * time)):
        audio = sound[None].astype(np.float32)
        assert without_offsets(audio, RATE) is audio
