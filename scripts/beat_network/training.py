"""The network in PyTorch, and its training. `rhythm/network.py` runs the same layers in NumPy."""

# mypy: disable-error-code="misc"
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from safetensors.numpy import save_file
from torch import Tensor, nn
from torch.nn import functional

from scripts.beat_network.examples import Sampler
from wormway_analysis.rhythm.features import BANDS, CHANGE_FRAMES, CHANGE_GROUPS
from wormway_analysis.rhythm.network import EARLY, LATE, MIDDLE

_FINE, _COARSE, _BATCH = 48, 80, 8


class Block(nn.Module):
    def __init__(self, width: int, dilation: int) -> None:
        super().__init__()
        self.wide = nn.Conv2d(width, width, (5, 1), padding=(2 * dilation, 0), dilation=dilation)
        self.mix = nn.Conv2d(width, width, 1)
        nn.init.zeros_(self.mix.weight)

    def forward(self, x: Tensor) -> Tensor:
        normal = functional.layer_norm(x.permute(0, 2, 3, 1), x.shape[1:2]).permute(0, 3, 1, 2)
        return x + self.mix(self.wide(normal).relu())


class Network(nn.Module):
    """Two layers slide along the bands. Dilated ones go along time, most at half the rate."""

    def __init__(self) -> None:
        super().__init__()
        self.first = nn.Conv2d(2, 16, (3, 4), (1, 2), 1)
        self.second = nn.Conv2d(16, 24, (3, 4), (1, 2), 1)
        self.join = nn.Linear(24 * BANDS // 8 + len(CHANGE_FRAMES) * CHANGE_GROUPS, _FINE)
        self.early = nn.Sequential(*(Block(_FINE, each) for each in EARLY))
        self.down = nn.Conv2d(_FINE, _COARSE, (2, 1), (2, 1))
        self.middle = nn.Sequential(*(Block(_COARSE, each) for each in MIDDLE))
        self.up = nn.Conv2d(_COARSE, 2 * _FINE, 1)
        self.late = nn.Sequential(*(Block(_FINE, each) for each in LATE))
        self.last = nn.Conv2d(_FINE, 3, 1)

    def forward(self, bands: Tensor, changes: Tensor) -> Tensor:
        rises = 3 * torch.diff(bands, dim=1, prepend=torch.zeros_like(bands[:, :1]))
        x = torch.stack([bands - 1.5, rises], dim=3).permute(0, 3, 1, 2)
        x = functional.max_pool2d(self.second(self.first(x).relu()), (1, 2)).relu()
        x = self.join(torch.cat([x.permute(0, 2, 3, 1).flatten(2), changes], dim=2))
        x = self.early(x[:, :, None].permute(0, 3, 1, 2))
        context = self.up(self.middle(self.down(x))).permute(0, 2, 3, 1)
        x = x + context.reshape(len(x), -1, 1, _FINE).permute(0, 3, 1, 2)
        return self.last(self.late(x))[..., 0].transpose(1, 2)


def train(
    network: Network,
    sampler: Sampler,
    steps: int,
    top_rate: float,
    report: Callable[[int, float], None],
) -> None:
    """With Muon (Jordan and others 2024) for the inner matrices, and Adam for the rest."""
    network.to(memory_format=torch.channels_last)
    inner = {each: torch.zeros_like(each) for each in network.parameters() if each.numel() > 1000}
    rest = [each for each in network.parameters() if each.numel() <= 1000]
    adam = torch.optim.Adam(rest, betas=(0.9, 0.99), foreach=True)
    for step in range(steps):
        rate = top_rate * min((step + 1) / 50, 1, 1.6 * (1 - step / steps) + 0.01)
        batch = zip(*(sampler.excerpt() for _ in range(_BATCH)), strict=True)
        bands, changes, targets, weights = (torch.from_numpy(np.stack(each)) for each in batch)
        loss = functional.binary_cross_entropy_with_logits(
            network(bands, changes), targets, weights
        )
        network.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 0.5)
        adam.param_groups[0]["lr"] = rate / 2
        adam.step()
        with torch.no_grad():
            for matrix, momentum in inner.items():
                direction = matrix.grad + 0.92 * momentum.mul_(0.92).add_(matrix.grad)
                matrix.mul_(1 - 0.05 * rate).sub_(_orthogonal(direction), alpha=3 * rate)
        report(step, loss.item())


def save(network: Network, path: Path) -> None:
    """Each layer as one matrix, whose rows go by tap and then by input."""
    arrays = {}
    for name, each in network.state_dict().items():
        matrix = each.movedim(1, -1).flatten(1).T if each.ndim > 1 else each
        arrays[name] = np.ascontiguousarray(matrix.numpy(), np.float16)
    save_file(arrays, path)


def _orthogonal(direction: Tensor) -> Tensor:
    """By the Newton-Schulz iteration."""
    x = direction.flatten(1) / (direction.norm() + 1e-12)
    for _ in range(4):
        gram = x @ x.T
        x = 3.4445 * x + (2.0315 * gram @ gram - 4.775 * gram) @ x
    return x.view(direction.shape)
