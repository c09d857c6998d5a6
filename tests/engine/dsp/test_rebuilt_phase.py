import heapq

import numpy as np
import pytest

import wormway
from tests.support import phase, signals
from tests.support.measures import tones, triad
from tests.support.signals import RATE
from wormway.dsp import fft
from wormway.dsp.rtpghi import new_rtpghi, push_frame


@pytest.mark.parametrize("size", [32, 256])
def test_the_fft_equals_numpys(size):
    samples = np.random.default_rng(0).standard_normal(size).astype(np.float32)
    state, back = fft.new_fft(size), np.empty_like(samples)
    real, imaginary = np.empty((2, size // 2 + 1), np.float32)
    fft.forward(state, samples, real, imaginary)
    assert np.allclose(real + 1j * imaginary, np.fft.rfft(samples), atol=1e-4)
    fft.inverse(state, real, imaginary, back)
    assert np.allclose(back, samples, atol=1e-5)


def by_the_heap(logs, phases, size, hop):
    """One frame of the published algorithm. `logs` are of the frame before, this, and the next."""
    gamma, bins = 0.25645 * size**2, np.arange(logs.shape[1])
    slopes = np.pad((logs[:2, 2:] - logs[:2, :-2]) / 2, [(0, 0), (1, 1)])
    in_time = (hop * size / gamma * slopes + 2 * np.pi * hop * bins / size).mean(axis=0)
    in_frequency = -gamma / (hop * size) * (logs[2] - logs[0]) / 2
    found, heap = {}, [(-log, "before", k) for k, log in enumerate(logs[0])]
    heapq.heapify(heap)
    while heap:
        _, frame, k = heapq.heappop(heap)
        if frame == "before":
            reached = {k: phases[k] + in_time[k]}
        else:
            near = [n for n in (k - 1, k + 1) if n in bins]
            reached = {
                n: found[k] + (n - k) * (in_frequency[k] + in_frequency[n]) / 2 for n in near
            }
        for n in reached.keys() - found.keys():
            found[n] = reached[n]
            heapq.heappush(heap, (-logs[1, n], "now", n))
    return np.array([found[k] for k in bins])


def test_two_sweeps_give_the_phases_that_the_heap_does():
    magnitudes = np.random.default_rng(0).lognormal(size=(12, 129))
    state = new_rtpghi(256, 64)
    for frame, row in enumerate(magnitudes):
        before = 2 * np.pi * state.phases
        push_frame(state, (row**2).astype(np.float32))
        if frame >= 3:
            expected = by_the_heap(np.log(magnitudes[frame - 2 : frame + 1]), before, 256, 64)
            assert np.abs(np.angle(np.exp(1j * (2 * np.pi * state.phases - expected)))).max() < 1e-3


@pytest.mark.parametrize(
    "audio", [tones(triad(220), 2), signals.drum_audio(1)], ids=["a triad", "drums"]
)
def test_it_converges_no_worse_than_twenty_rounds_of_griffin_lim(audio):
    ours, peer = phase.convergences(np.asarray(audio, np.float32), 2048)
    assert ours <= peer


@pytest.mark.parametrize(("transpose", "rate"), [(0, RATE), (7, RATE), (0, 48_000)])
def test_grain_makes_a_steady_tone_from_magnitudes_alone(transpose, rate):
    settings = {"mode": "grain", "seconds": 3, "align": 0, "transpose": transpose}
    rebuilt, plain = (
        wormway.render(signals.tone(440), rebuild_phase=on, sample_rate=rate, **settings)[rate:]
        for on in (1, 0)
    )
    assert signals.pitch(rebuilt, rate) == pytest.approx(440 * 2 ** (transpose / 12), abs=1)
    assert signals.levels(rebuilt, rate, 0.025) == pytest.approx(-9.03, abs=0.4)
    assert np.ptp(signals.levels(plain, rate, 0.025)) > 3


@pytest.mark.parametrize("right", [0.25, -1.0])
def test_it_keeps_the_stereo_image(right):
    source = signals.snapshot_of(signals.band_noise(100, 3000, 3) * [1, right])
    out = wormway.render(source, mode="grain", seconds=2, rebuild_phase=1, voices=3)
    assert signals.level(out[:, 0]) == pytest.approx(-20, abs=3)
    assert np.allclose(out[:, 1], right * out[:, 0], atol=1e-4)


def test_it_is_the_same_at_every_block_size():
    settings = {"mode": "grain", "seconds": 1, "rebuild_phase": 1, "voices": 5}
    assert np.array_equal(*(wormway.render(signals.noise(), block=n, **settings) for n in (7, 512)))
