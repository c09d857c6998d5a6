"""Model-labelling recorded music with BeatNet (Heydari, Cwitkowitz and Duan 2021; CC BY 4.0).

Only its first model is used, which was trained without GTZAN.
"""

import functools
import io
import zipfile
from pathlib import Path

import numpy as np
import scipy.fft
import torch
from scipy import ndimage, special
from torch.nn import functional

from wormway_analysis.base.arrays import Float32s
from wormway_analysis.rhythm.features import HOP, RATE

_WINDOW, _CELLS = 1411, 150
_PIECE, _RUN_UP = 750, 250  # frames; it was trained on short excerpts


def teacher_odds(samples: Float32s, wheel: Path) -> Float32s:
    """(frames, 2): the log odds of a beat, and of a beat's being a downbeat."""
    samples = samples * (0.12 / (samples.std() + 1e-9))
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(samples, _WINDOW // 2), _WINDOW)[::HOP]
    spectra = np.abs(scipy.fft.rfft(frames * np.hanning(_WINDOW).astype(np.float32)))
    bands = np.log10(1 + spectra[:, :-1] @ _filters())
    rises = np.maximum(np.diff(bands, axis=0, prepend=bands[:1]), 0)
    weights, lstm = _model(wheel)

    def layer(name: str) -> tuple[torch.Tensor, torch.Tensor]:
        return weights[f"{name}.weight"], weights[f"{name}.bias"]

    with torch.no_grad():
        x = functional.conv1d(torch.from_numpy(np.hstack([bands, rises]))[:, None], *layer("conv1"))
        x = functional.linear(functional.max_pool1d(x.relu(), 2).flatten(1), *layer("linear0"))
        x = functional.pad(x, (0, 0, _RUN_UP, -len(x) % _PIECE))
        heard = lstm(x.unfold(0, _RUN_UP + _PIECE, _PIECE).transpose(1, 2))[0][:, _RUN_UP:]
        logits = functional.linear(heard.flatten(0, 1)[: len(bands)], *layer("linear")).numpy()
    beat, downbeat, _ = special.softmax(logits, axis=1).T + 1e-4
    near = ndimage.uniform_filter1d(np.array([beat, downbeat]), 3)
    odds = special.logit(np.clip(beat + downbeat, 1e-3, 0.999)), np.log(near[1] / near[0])
    return np.stack(odds, axis=1).astype(np.float32)


@functools.cache
def _model(wheel: Path) -> tuple[dict[str, torch.Tensor], torch.nn.LSTM]:
    weights = torch.load(
        io.BytesIO(zipfile.Path(wheel, "BeatNet/models/model_1_weights.pt").read_bytes()), "cpu"
    )
    lstm = torch.nn.LSTM(_CELLS, _CELLS, 2, batch_first=True)
    lstm.load_state_dict({name: weights[f"lstm.{name}"] for name in lstm.state_dict()})
    return weights, lstm


@functools.cache
def _filters() -> Float32s:
    """Quarter tones from 30 Hz, on whole bins."""
    count, hertz = _WINDOW // 2, 440 * 2 ** (np.arange(-93, 127) / 24)
    centres = np.unique(np.rint(hertz[hertz >= 30] * 2 * count / RATE).clip(1, count - 1))
    corners = np.lib.stride_tricks.sliding_window_view(centres, 3)
    rows = np.array([np.interp(np.arange(count), each, [0, 1, 0]) for each in corners], np.float32)
    return np.asarray((rows / rows.sum(axis=1, keepdims=True)).T)
