"""Trains the apnea ensemble on the output of the correction stage."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from models.apnea import CHANNELS, MINUTE_POINTS, NETWORK_FILE
from models.arrays import Floats
from models.training.apnea_examples import CorrectedNight, awake_hours
from models.training.apnea_network import ApneaNetwork, Ensemble
from models.training.datasets import apnea_nights, healthy_days, polysomnography_nights, split_by_person
from models.training.fitting import export, optimise, tensor

MEMBERS = 4
STEPS = 2500
BATCH = 16
CROP_MINUTES = 30
AWAKE_SHARE = 0.06  # of the examples
SMOOTHING = 0.02  # experts too disagree about some minutes


def train_apnea(data: Path, assets: Path, rng: np.random.Generator) -> None:
    nights = [CorrectedNight(night, assets) for night in apnea_nights(data) + polysomnography_nights(data)]
    awake = [CorrectedNight(awake_hours(day), assets) for day in split_by_person(healthy_days(data))[0]]
    train_ensemble(nights, awake, MEMBERS, assets, rng)


def train_ensemble(
    nights: Sequence[CorrectedNight],
    awake: Sequence[CorrectedNight],
    members: int,
    assets: Path,
    rng: np.random.Generator,
) -> None:
    minutes = np.array([len(night.source.is_apnea) for night in nights])
    shares = np.r_[minutes / minutes.sum() * (1 - AWAKE_SHARE), np.full(len(awake), AWAKE_SHARE / len(awake))]
    networks = [ApneaNetwork() for _ in range(members)]
    for network in networks:
        optimise(network, _losses(network, [*nights, *awake], shares, rng), STEPS, weight_decay=0.05)
    ensemble, inputs = Ensemble(networks).eval(), torch.zeros(1, CHANNELS, MINUTE_POINTS)
    export(ensemble, (inputs, torch.zeros_like(ensemble(inputs)[1])), assets / NETWORK_FILE)


def _losses(
    network: ApneaNetwork, nights: Sequence[CorrectedNight], shares: Floats, rng: np.random.Generator
) -> Iterator[Tensor]:
    variations, state = [night.varied(rng) for night in nights], None
    while True:
        renewed = rng.choice(len(nights), p=shares)
        variations[renewed] = nights[renewed].varied(rng)
        inputs, targets = [], []
        for features, labels in (variations[index] for index in rng.choice(len(nights), BATCH, p=shares)):
            latest = len(labels) - CROP_MINUTES
            start = int(np.clip(rng.integers(-5, latest + 5), 0, latest))
            inputs.append(features[:, start * MINUTE_POINTS : (start + CROP_MINUTES) * MINUTE_POINTS])
            targets.append(labels[start : start + CROP_MINUTES])
        logits, state = network(tensor(inputs), state)
        # Some start from another's state, as after hours of running; the others start from rest.
        state = state.detach() * (torch.rand(BATCH, 1) < 0.3)
        wanted = tensor(targets) * (1 - 2 * SMOOTHING) + SMOOTHING
        yield binary_cross_entropy_with_logits(logits[~wanted.isnan()], wanted[~wanted.isnan()])
