"""A temporal convolutional network (after Davies and Böck 2019) that hears beats and voices.

`scripts/beat_network` trains it.
"""

import functools
from pathlib import Path

import numpy as np
from safetensors.numpy import load_file

from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.parallel import chunks, on_all_cores
from wormway_analysis.rhythm.features import note_changes

WEIGHTS = Path(__file__).with_name("network.safetensors")
EARLY, MIDDLE, LATE = (1, 3), (1, 2, 4, 8, 16, 32, 3, 12), (1, 2)  # the blocks' dilations

_CHUNK_FRAMES, _CONTEXT_FRAMES = 4096, 384  # the second is more than it hears on either side


def beat_odds(bands: Float32s) -> Float32s:
    """For each frame of `log_bands`, the log odds of a beat, of a downbeat and of a voice."""
    found = np.empty((len(bands), 3), np.float32)

    def fill(chunk: slice) -> None:
        first = chunk.start
        before = min(first, _CONTEXT_FRAMES)
        heard = bands[first - before : first + _CHUNK_FRAMES + _CONTEXT_FRAMES]
        odds = _forward(np.pad(heard, ((0, len(heard) % 2), (0, 0))))
        found[chunk] = odds[before : len(heard)][:_CHUNK_FRAMES]

    on_all_cores(fill, chunks(len(bands), _CHUNK_FRAMES))
    return found


def _forward(bands: Float32s) -> Float32s:
    rises = 3 * np.diff(bands, axis=0, prepend=np.float32(0))
    x = np.stack([bands - 1.5, rises], axis=2)
    x = _along_bands(_along_bands(x, "first").clip(0), "second").clip(0)
    x = np.maximum(x[:, ::2], x[:, 1::2]).reshape(len(x), -1)
    x = _blocks(_dense(np.hstack([x, note_changes(bands)]), "join"), "early", EARLY)
    coarse = _blocks(_dense(x.reshape(len(x) // 2, -1), "down"), "middle", MIDDLE)
    return _dense(_blocks(x + _dense(coarse, "up").reshape(x.shape), "late", LATE), "last")


def _along_bands(x: Float32s, name: str) -> Float32s:
    """Over three frames and four bands, at every second band."""
    padded = np.pad(x, ((1, 1), (1, 1), (0, 0)))
    patches = np.lib.stride_tricks.sliding_window_view(padded, (3, 4), (0, 1))[:, ::2]
    rows = patches.transpose(0, 1, 3, 4, 2).reshape(-1, 12 * x.shape[2])
    return _dense(rows, name).reshape(*patches.shape[:2], -1)


def _blocks(x: Float32s, name: str, dilations: tuple[int, ...]) -> Float32s:
    for index, step in enumerate(dilations):
        centred = x - x.mean(axis=1, keepdims=True)
        normal = centred / np.sqrt(np.mean(centred**2, axis=1, keepdims=True) + 1e-5)
        padded = np.pad(normal, ((2 * step, 2 * step), (0, 0)))
        taps = np.hstack([padded[tap * step : tap * step + len(x)] for tap in range(5)])
        x = x + _dense(_dense(taps, f"{name}.{index}.wide").clip(0), f"{name}.{index}.mix")
    return x


def _dense(x: Float32s, name: str) -> Float32s:
    return x @ _weights()[f"{name}.weight"] + _weights()[f"{name}.bias"]


@functools.cache
def _weights() -> dict[str, Float32s]:
    return {name: each.astype(np.float32) for name, each in load_file(WEIGHTS).items()}
