"""Train the beat network, and replace its weights. It takes about 90 minutes on one core.

    python -m scripts.beat_network FOLDER

It needs Debian 12 with mma, fluidsynth, fluid-soundfont-gm and timgm6mb-soundfont, and
`pip install torch mido music21`. About 3 GB of music is downloaded into FOLDER.
"""

import sys
from pathlib import Path

import numpy as np
import torch

from scripts.beat_network import material
from scripts.beat_network.examples import SHARES, Sampler, read_example
from scripts.beat_network.training import Network, save, train
from wormway_analysis.rhythm.network import WEIGHTS

ROUNDS = ((2500, 0.004), (6500, 0.004), (1200, 0.003))  # steps, and the learning rate


def main(folder: Path) -> None:
    (examples := folder / "examples").mkdir(parents=True, exist_ok=True)
    if not (folder / "unpacked").exists():
        material.download(folder)
    for job in material.jobs(folder):
        material.make(job, examples)

    torch.manual_seed(0)
    torch.set_flush_denormal(True)
    network = Network()
    for turn, (steps, rate) in enumerate(ROUNDS):
        paths = {kind: sorted(examples.glob(f"{kind}-*")) for kind in SHARES}
        labelled = {
            kind: [read_example(path, asks_the_network=turn > 0) for path in some]
            for kind, some in paths.items()
        }
        sampler = Sampler(labelled, np.random.default_rng(turn))
        train(
            network, sampler, steps, rate, lambda step, loss: print(f"{step} {loss:.3f}", end="\r")
        )
        save(network, WEIGHTS)


if __name__ == "__main__":
    main(Path(sys.argv[1])) if len(sys.argv) == 2 else sys.exit(__doc__)
