"""Trains the apnea networks on the output of the correction stage."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from models.apnea.cycles import CycleFeatures
from models.apnea.detector import CYCLES_FILE, MIN_COVERAGE, RHYTHM_FILE
from models.apnea.rhythm import CHANNELS, MINUTE_POINTS, ApneaInputs
from models.signals.arrays import Floats
from models.training.apnea.examples import AWAKE, CorrectedNight, corrected_nights
from models.training.apnea.network import ApneaNetwork, CycleNetwork, Ensemble
from models.training.fitting import export, optimise, tensor

MEMBERS = 4
STEPS, CYCLE_STEPS = 1300, 700
BATCH, CYCLE_BATCH = 16, 256
CROP_MINUTES = 24
VARIATIONS = 5  # of each night, for the cycles' network
SHARES = {"apnea-ecg": 0.48, "slpdb": 0.16, "ucddb": 0.3, AWAKE: 0.06}  # of the examples
SMOOTHING = 0.02  # experts too disagree about some minutes


def train_apnea(data: Path, assets: Path, rng: np.random.Generator, left_out: int | None) -> None:
    """A fold gets one recurrent network, where the product has several."""
    nights = [night for night in corrected_nights(data) if night.source.fold != left_out]
    train_on(nights, MEMBERS if left_out is None else 1, assets, rng)


def train_on(nights: Sequence[CorrectedNight], members: int, assets: Path, rng: np.random.Generator) -> None:
    shares = _shares(nights)
    _train_on_cycles(nights, shares, assets, rng)
    networks = [ApneaNetwork() for _ in range(members)]
    for network in networks:
        optimise(network, _losses(network, nights, shares, rng), STEPS, weight_decay=0.05)
    ensemble, inputs = Ensemble(networks).eval(), torch.zeros(1, CHANNELS, MINUTE_POINTS)
    export(ensemble, (inputs, torch.zeros_like(ensemble(inputs)[1])), assets / RHYTHM_FILE, free_axis=2)


def _shares(nights: Sequence[CorrectedNight]) -> Floats:
    """Each database's share, divided among its nights by their length."""
    databases = np.array([night.source.database for night in nights])
    minutes = np.array([len(night.source.is_apnea) for night in nights])
    shares = minutes * np.array([SHARES[name] / minutes[databases == name].sum() for name in databases])
    return np.asarray(shares / shares.sum(), np.float64)


def _loss(logits: Tensor, labels: Tensor) -> Tensor:
    wanted = labels[~labels.isnan()] * (1 - 2 * SMOOTHING) + SMOOTHING
    return binary_cross_entropy_with_logits(logits[~labels.isnan()], wanted)


def _train_on_cycles(
    nights: Sequence[CorrectedNight], shares: Floats, assets: Path, rng: np.random.Generator
) -> None:
    rows = []
    for night, share in zip(nights, shares, strict=True):
        for log_rr, known, labels in (night.varied(rng) for _ in range(VARIATIONS)):
            is_judged = known.reshape(-1, MINUTE_POINTS).mean(axis=1) >= MIN_COVERAGE
            rows.append((CycleFeatures()(log_rr, known), labels, is_judged * share / len(labels)))
    features, targets, weights = (tensor(np.concatenate(part)) for part in zip(*rows, strict=True))
    network = CycleNetwork(features[weights > 0])
    batches = torch.multinomial(weights, CYCLE_STEPS * CYCLE_BATCH, replacement=True).view(CYCLE_STEPS, -1)
    losses = (_loss(network(features[batch])[:, 0], targets[batch]) for batch in batches)
    optimise(network, losses, CYCLE_STEPS, weight_decay=0.1)
    export(network, (features[:1],), assets / CYCLES_FILE, free_axis=0)


def _losses(
    network: ApneaNetwork, nights: Sequence[CorrectedNight], shares: Floats, rng: np.random.Generator
) -> Iterator[Tensor]:
    def variation(night: CorrectedNight) -> tuple[Tensor, Tensor]:
        log_rr, known, labels = night.varied(rng)
        steps = np.diff(log_rr, prepend=log_rr[0]).clip(-0.3, 0.3)
        return tensor(ApneaInputs()(log_rr, steps, known)), tensor(labels)

    variations, state = [variation(night) for night in nights], None
    while True:
        if rng.random() < 0.5:
            renewed = rng.choice(len(nights), p=shares)
            variations[renewed] = variation(nights[renewed])
        inputs, targets = [], []
        for features, labels in (variations[index] for index in rng.choice(len(nights), BATCH, p=shares)):
            latest = len(labels) - CROP_MINUTES
            start = int(np.clip(rng.integers(-5, latest + 5), 0, latest))
            inputs.append(features[:, start * MINUTE_POINTS : (start + CROP_MINUTES) * MINUTE_POINTS])
            targets.append(labels[start : start + CROP_MINUTES])
        logits, state = network(torch.stack(inputs), state)
        # Some start from another's state, as after hours of running; the others start from rest.
        state = state.detach() * (torch.rand(BATCH, 1) < 0.3)
        yield _loss(logits, torch.stack(targets))
