"""The same grains from SuperCollider's server, offline. It needs scsynth, and not sclang."""

import shutil
import struct
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile
from pythonosc.osc_message_builder import build_msg

from wormway_analysis.base.arrays import Float32s

_AUDIO_RATE, _CONTROL_RATE = 2, 1
_CONSTANT = -1
_CUBIC = 4

Input = tuple[int, int]  # a unit generator's index and output, or _CONSTANT and a constant's index


def is_installed() -> bool:
    return shutil.which("scsynth") is not None


def grains_time(
    audio: Float32s,
    rate: int,
    *,
    voices: int,
    window: int,
    hop: int,
    seconds: float,
    semitones: float = 0,
) -> float:
    """Seconds that it takes for stereo grains from `audio`, less those that an empty run takes."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        soundfile.write(folder / "source.wav", audio.T, rate, subtype="FLOAT")
        loading: list[list[object]] = [
            ["/d_recv", _grain_synth(rate / hop, window / rate, semitones)],
            ["/b_allocReadChannel", 0, str(folder / "source.wav"), 0, 0, 0],
            ["/b_allocReadChannel", 1, str(folder / "source.wav"), 0, 0, 1],
        ]
        synths: list[list[object]] = [
            ["/s_new", "grains", 1000 + voice, 0, 0] for voice in range(voices)
        ]
        idle = _run(folder, loading, rate, seconds)
        busy = _run(folder, [*loading, *synths], rate, seconds)
        if not np.all(soundfile.read(folder / "out.wav")[0][-rate:].std(axis=0) > 0):
            raise RuntimeError("scsynth made no sound")
    return busy - idle


def _run(folder: Path, messages: list[list[object]], rate: int, seconds: float) -> float:
    bundles = [(0.0, message) for message in messages] + [(seconds, ["/c_set", 0, 0])]
    with (folder / "score.osc").open("wb") as score:
        for at, (address, *arguments) in bundles:
            message = build_msg(str(address), arguments).dgram
            bundle = b"#bundle\0" + struct.pack(">Qi", round(at * 2**32), len(message)) + message
            score.write(struct.pack(">i", len(bundle)) + bundle)
    words = f"scsynth -D 0 -o 2 -m 65536 -N score.osc _ out.wav {rate} WAV float".split()
    began = time.perf_counter()
    subprocess.run(words, cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - began


def _grain_synth(density: float, duration: float, semitones: float) -> bytes:
    """A SynthDef of one voice: Hann grains from random places, interpolated if they are transposed.

    GrainBuf reads one channel, so a stereo grain takes two.
    """
    constants: list[float] = []

    def given(*values: float) -> list[Input]:
        constants.extend(values)
        return [(_CONSTANT, index) for index in range(len(constants) - len(values), len(constants))]

    trigger, place = (0, 0), (1, 0)
    ugens = [
        ("Impulse", _CONTROL_RATE, given(density, 0), 1),
        ("TRand", _CONTROL_RATE, [*given(0, 0.9), trigger], 1),
        *(
            (
                "GrainBuf",
                _AUDIO_RATE,
                [
                    trigger,
                    *given(duration, n, 2 ** (semitones / 12)),
                    place,
                    *given(_CUBIC if semitones else 1, 0, -1, 16),
                ],
                1,
            )
            for n in (0, 1)
        ),
        ("Out", _AUDIO_RATE, [*given(0), (2, 0), (3, 0)], 0),
    ]
    data = b"SCgf" + struct.pack(">ih", 2, 1) + _text("grains")
    data += struct.pack(f">i{len(constants)}fiii", len(constants), *constants, 0, 0, len(ugens))
    for name, rate, inputs, outputs in ugens:
        data += _text(name) + struct.pack(">biih", rate, len(inputs), outputs, 0)
        data += b"".join(struct.pack(">ii", *source) for source in inputs) + bytes([rate] * outputs)
    return data + struct.pack(">h", 0)


def _text(text: str) -> bytes:
    return bytes([len(text)]) + text.encode()
