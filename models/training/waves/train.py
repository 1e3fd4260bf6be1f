"""Trains the wave network and exports it for streaming."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from models.beats.wave_inputs import CHANNELS, HOP, NETWORK_FILE
from models.training.fitting import export, optimise, tensor
from models.training.folds import FOLDS
from models.training.restoring import restore
from models.training.waves.examples import Examples
from models.training.waves.made_up import made_up_source
from models.training.waves.network import WaveNetwork
from models.training.waves.sources import Source, real_sources, rebuilt_source

STEPS, REFINING_STEPS = 7500, 4000
BATCH = 24
MADE_UP_PEOPLE = 3000
SHARES = {"mitdb": 0.42, "qtdb": 0.17, "bidmc": 0.05, "made up": 0.13, "rebuilt": 0.23}
HEAD_WEIGHTS = (6.0, 1.5, 0.7, 0.15)


def train_waves(
    data: Path, assets: Path, rng: np.random.Generator, left_out: int | None, refines: bool = False
) -> None:
    """The network that ships goes on from that of the last fold, with everyone."""
    made_up = [made_up_source(rng) for _ in range(MADE_UP_PEOPLE)]
    network, real = WaveNetwork(), list(real_sources(data))
    stages = [(FOLDS - 1, STEPS), (None, STEPS // 3)] if left_out is None else [(left_out, STEPS)]
    if refines:
        restore(network, assets / NETWORK_FILE)
        stages = [(left_out, REFINING_STEPS)]
    for unseen, steps in stages:
        sources: dict[str, list[Source]] = defaultdict(list, {"made up": made_up})
        for name, fold, source in real:
            if fold != unseen:
                sources[name].append(source)
        losses = _losses(network, sources, Examples(data, rng, unseen), rng)
        optimise(network, losses, steps, weight_decay=0.05, refines=refines)
    inputs = torch.zeros(1, CHANNELS, HOP)
    export(network, (inputs, torch.zeros_like(network(inputs)[1])), assets / NETWORK_FILE, free_axis=2)


def _losses(
    network: WaveNetwork, sources: dict[str, list[Source]], examples: Examples, rng: np.random.Generator
) -> Iterator[Tensor]:
    def pick(name: str) -> Source:
        if name == "rebuilt":
            return rebuilt_source(rng, examples.hearts.draw())
        return sources[name][rng.integers(len(sources[name]))]

    state = None
    while True:
        drawn = [
            examples.draw(pick(name)) for name in rng.choice(list(SHARES), BATCH, p=list(SHARES.values()))
        ]
        inputs, targets = (tensor(part) for part in zip(*drawn, strict=True))
        logits, state = network(inputs, state)
        # Some start from another's state, as after hours of running; the others start from rest.
        state = state.detach() * (torch.rand(BATCH, 1) < 0.3)
        is_known = ~targets.isnan()
        losses = binary_cross_entropy_with_logits(logits, targets.nan_to_num(), reduction="none") * is_known
        yield (losses.sum((0, 2)) / is_known.sum((0, 2)).clamp(min=1)) @ torch.tensor(HEAD_WEIGHTS)
