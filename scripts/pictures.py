"""Draws the pictures of the docs. Run it as `python -m scripts.pictures`."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy import signal

import wormway
from tests.support.measures import decibels, tones, triad
from tests.support.rig import Rig

FOLDER = Path(__file__).parents[1] / "docs" / "pictures"
RATE, SECONDS = 44_100, 2.0


def draw_seams() -> None:
    snapshot = wormway.analyze(tones(triad(440), 4, RATE), sample_rate=RATE, only="frames")
    figure, axes = plt.subplots(
        4, 2, figsize=(10, 6.5), sharex=True, sharey="row", height_ratios=[2, 1] * 2
    )
    stft = signal.ShortTimeFFT(np.hanning(2048), 128, RATE, mfft=8192, scale_to="magnitude")
    for row, mode in ((0, "montage"), (2, "grain")):
        for column, align in enumerate((0, 1)):
            rig = Rig(snapshot, mode=mode, align=align, min_duration=0.2)
            out = rig.run(SECONDS + 0.5)[:, 0].astype(float)
            picture, level = axes[row : row + 2, column]
            spectra = decibels(stft.spectrogram(out))
            picture.imshow(
                spectra,
                "magma",
                origin="lower",
                aspect="auto",
                extent=stft.extent(len(out)),
                clim=(-75, -20),
            )
            picture.set(title=f"{mode}, align {'on' if align else 'off'}", ylim=(250, 850))
            power = np.convolve(out**2, np.hanning(2048) / 1023.5, "same")
            level.plot(np.arange(len(out)) / RATE, decibels(power * 24), linewidth=1)
            level.set(xlim=(0.2, 0.2 + SECONDS), ylim=(-9, 3))
        axes[row, 0].set_ylabel("Hz")
        axes[row + 1, 0].set_ylabel("level, dB")
    for bottom in axes[-1]:
        bottom.set_xlabel("seconds")
    figure.tight_layout()
    figure.savefig(FOLDER / "seams.png", dpi=80)


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    draw_seams()
