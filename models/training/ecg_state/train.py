"""Trains the state network and exports it for streaming."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from models.rhythm.classifier import CHANNELS, PAST_SAMPLES, state_inputs
from models.rhythm.states import NETWORK_FILE, RATE_HZ, SUMMARY_SIZE, EcgState
from models.training.ecg_state import labels as label
from models.training.ecg_state.examples import Examples
from models.training.ecg_state.network import StateNetwork
from models.training.ecg_state.sources import USUAL_S, real_sources
from models.training.fitting import export, optimise, tensor
from models.training.restoring import restore
from models.training.streaming import Carry

STEPS, REFINING_STEPS = 12_000, 4000
BATCH = 32
UNKNOWN_USUAL_SHARE = 0.15
LETHAL_WEIGHT = 1.3  # in doubt, alarm
MISLABELLED = 0.002  # bounds what one wrong label can cost


def train_ecg_state(
    data: Path, assets: Path, rng: np.random.Generator, left_out: int | None, refines: bool = False
) -> None:
    sources = [source for source in real_sources(data) if source.fold != left_out]
    seed = int(rng.integers(2**31, size=2)[int(left_out is None)])
    torch.manual_seed(seed)
    network = StateNetwork()
    if refines:
        restore(network, assets / NETWORK_FILE)
    examples = Examples(data, np.random.default_rng(seed), sources, left_out)
    optimise(
        network,
        _losses(network, examples),
        REFINING_STEPS if refines else STEPS,
        weight_decay=0.05,
        refines=refines,
    )
    inputs = torch.zeros(1, 2, RATE_HZ * CHANNELS + SUMMARY_SIZE + 1)
    export(network, (inputs, torch.zeros_like(network(inputs)[1])), assets / NETWORK_FILE, free_axis=1)


def _losses(network: StateNetwork, examples: Examples) -> Iterator[Tensor]:
    while True:
        clean_uv, labels = map(np.array, zip(*(examples.draw() for _ in range(BATCH)), strict=True))
        is_known = np.all(labels[:, 2:USUAL_S] & label.BEATS, axis=1) & (
            torch.rand(BATCH).numpy() > UNKNOWN_USUAL_SHARE
        )
        labels[~is_known] = label.without_usual(labels[~is_known])
        carry = Carry(None, BATCH)
        inputs = [state_inputs(np.pad(each, (PAST_SAMPLES, 0))) for each in clean_uv]
        summaries = network.summarise(tensor(inputs), carry)
        usual = torch.cat([summaries[:, 1:USUAL_S].mean(1), torch.ones(BATCH, 1)], dim=1)
        usual = (usual * tensor(is_known[:, None]))[:, None].expand(-1, summaries.shape[1], -1)
        is_right = tensor(labels[:, :, None] >> np.arange(len(EcgState)) & 1)
        probabilities = network.judge(summaries, usual, carry).softmax(dim=2)
        losses = -torch.log((probabilities * is_right).sum(2) + MISLABELLED)
        yield (losses * tensor(np.where(labels & ~label.VENTRICULAR, 1, LETHAL_WEIGHT)))[:, USUAL_S:].mean()
