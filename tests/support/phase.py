"""The rebuilt phase beside Griffin and Lim's."""

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from wormway.dsp.rtpghi import Rtpghi, new_rtpghi, push_frame
from wormway.native.compiler import entry_point, kernel
from wormway.native.hints import Vector
from wormway.native.structs import Struct
from wormway_analysis.base.arrays import Float32s, Float64s

ROUNDS = 20


class _Job(Struct):
    state: Rtpghi
    powers: Vector[np.float32]


@kernel
def _push(job: _Job) -> None:
    push_frame(job.state, job.powers)


def convergences(audio: Float32s, size: int) -> tuple[float, float]:
    """In dB, lower being better: by the engine's RTPGHI, and by Griffin-Lim from random phase."""
    stft = signal.ShortTimeFFT(signal.get_window("hann", size), size // 4, fs=1)
    magnitudes = np.abs(stft.stft(audio))

    def analysed_again(phases: Float64s) -> NDArray[np.complex128]:
        return np.asarray(stft.stft(stft.istft(magnitudes * np.exp(1j * phases), k1=len(audio))))

    def convergence(phases: Float64s) -> float:
        error = np.linalg.norm(np.abs(analysed_again(phases)) - magnitudes)
        return float(20 * np.log10(error / np.linalg.norm(magnitudes)))

    guess = np.random.default_rng(0).uniform(-np.pi, np.pi, magnitudes.shape)
    for _ in range(ROUNDS):
        guess = np.angle(analysed_again(guess))
    return convergence(_rtpghi(magnitudes, size)), convergence(guess)


def _rtpghi(magnitudes: Float64s, size: int) -> Float64s:
    job = _Job(new_rtpghi(size, size // 4), np.empty(len(magnitudes), np.float32))
    phases = []
    for frame in np.pad(magnitudes, [(0, 0), (0, 1)]).T:
        job.powers[:] = frame**2
        entry_point(_push)(job)
        phases.append(2 * np.pi * job.state.phases)
    return np.array(phases[1:]).T  # it runs one frame behind
