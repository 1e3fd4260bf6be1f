"""The P wave's network, and its training."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import cross_entropy

from models.beats.p_network import CHANNELS, NETWORK_FILE, OFFSETS
from models.training.ecg_records import ludb
from models.training.fitting import export, optimise, tensor
from models.training.p_wave.examples import Beats, Examples
from models.training.waves.made_up import made_up_source
from models.training.waves.sources import from_ludb, real_sources

STEPS = 4000
BATCH = 64
WIDTH = 24
MADE_UP_PEOPLE = 600
SHARES = {"ludb": 0.45, "qtdb": 0.2, "mitdb": 0.15, "bidmc": 0.05, "made up": 0.15}


def _layer(inputs: int, size: int, stride: int = 1, dilation: int = 1) -> nn.Module:
    convolution = nn.Conv1d(inputs, WIDTH, size, stride, size // 2 * dilation, dilation, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm1d(WIDTH), nn.ReLU())


class PWaveNetwork(nn.Module):
    """Convolutions alone, so that a wave is judged alike wherever it lies."""

    def __init__(self) -> None:
        super().__init__()
        self.front = _layer(CHANNELS, 9, stride=2)
        self.context = nn.ModuleList(_layer(WIDTH, 5, dilation=dilation) for dilation in (1, 2, 5))
        self.places, self.absent = nn.Conv1d(WIDTH, 1, 3, padding=1), nn.Linear(WIDTH, 1)

    def forward(self, inputs: Tensor) -> Tensor:
        values = self.front(inputs)
        for layer in self.context:
            values = values + layer(values)
        return torch.cat([self.places(values)[:, 0], self.absent(values.mean(dim=2))], dim=1)


def train_p_wave(data: Path, assets: Path, rng: np.random.Generator, left_out: int | None) -> None:
    people: dict[str, list[Beats]] = defaultdict(list)
    for name, fold, source in chain(
        real_sources(data),
        (("ludb", record.fold, from_ludb(record)) for record in ludb(data)),
        (("made up", -1, made_up_source(rng)) for _ in range(MADE_UP_PEOPLE)),
    ):
        if fold != left_out and len((beats := Beats(source)).labelled):
            people[name].append(beats)
    network = PWaveNetwork()
    optimise(network, _losses(network, people, Examples(data, rng, left_out), rng), STEPS, weight_decay=0.05)
    export(network, (torch.zeros(1, CHANNELS, len(OFFSETS) - 1),), assets / NETWORK_FILE, free_axis=0)


def _losses(
    network: PWaveNetwork, people: dict[str, list[Beats]], examples: Examples, rng: np.random.Generator
) -> Iterator[Tensor]:
    while True:
        groups = (people[name] for name in rng.choice(list(SHARES), BATCH, p=list(SHARES.values())))
        drawn = [examples.draw(group[rng.integers(len(group))]) for group in groups]
        inputs, shares = (tensor(part) for part in zip(*drawn, strict=True))
        yield cross_entropy(network(inputs), shares, label_smoothing=0.01)
