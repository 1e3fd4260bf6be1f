"""Trains the networks for apnea and sleep on the output of the correction stage."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from models.apnea.cycles import CycleFeatures
from models.apnea.detector import CYCLES_FILE, MIN_COVERAGE, RHYTHM_FILE
from models.apnea.rhythm import CHANNELS, MINUTE_POINTS, ApneaInputs
from models.signals.arrays import Floats
from models.training.apnea.examples import DAYS, CorrectedNight, corrected_nights
from models.training.apnea.network import OUTPUTS, ApneaNetwork, Ensemble, FeatureNetwork, SideBySide
from models.training.apnea.nights import ASLEEP, WAKE
from models.training.fitting import export, optimise, tensor

MEMBERS = 4
STEPS, CYCLE_STEPS = 1700, 800
BATCH, CYCLE_BATCH = 16, 256
CROP_MINUTES = 24
VARIATIONS = 5  # of each night, for the cycles' network
# Of the examples. In the first two databases, it is known only that someone with apnea is asleep.
SHARES = {"apnea-ecg": 0.24, "hugcdn-oxi": 0.22, "slpdb": 0.18, "ucddb": 0.28, DAYS: 0.08}
SLEEP_SHARES = {"apnea-ecg": 0.03, "hugcdn-oxi": 0.03, "slpdb": 0.33, "ucddb": 0.48, DAYS: 0.13}
APNEA_NOISE, SLEEP_NOISE = 0.7, 1.2
ASLEEP_WEIGHT = 0.3  # of such a minute, for the recurrent network
SMOOTHING = 0.02  # experts too disagree about some minutes


def train_apnea(data: Path, assets: Path, rng: np.random.Generator, left_out: int | None) -> None:
    """A fold gets one recurrent network, where the product has several."""
    nights = [night for night in corrected_nights(data) if night.source.fold != left_out]
    train_on(nights, MEMBERS if left_out is None else 1, assets, rng)


def train_on(nights: Sequence[CorrectedNight], members: int, assets: Path, rng: np.random.Generator) -> None:
    shares = shares_of(nights, SHARES)
    _train_on_cycles(nights, assets, rng)
    networks = [ApneaNetwork() for _ in range(members)]
    for network in networks:
        optimise(network, _losses(network, nights, shares, rng), STEPS, weight_decay=0.05)
    ensemble, inputs = Ensemble(networks).eval(), torch.zeros(1, CHANNELS, MINUTE_POINTS)
    export(ensemble, (inputs, torch.zeros_like(ensemble(inputs)[1])), assets / RHYTHM_FILE, free_axis=2)


def shares_of(nights: Sequence[CorrectedNight], by_database: dict[str, float]) -> Floats:
    """Each database's share, divided among its nights by their length."""
    databases = np.array([night.source.database for night in nights])
    minutes = np.array([len(night.source.is_apnea) for night in nights])
    shares = minutes * np.array([by_database[name] / minutes[databases == name].sum() for name in databases])
    return np.asarray(shares / shares.sum(), np.float64)


def apnea_loss(logits: Tensor, labels: Tensor) -> Tensor:
    wanted = labels[~labels.isnan()] * (1 - 2 * SMOOTHING) + SMOOTHING
    return binary_cross_entropy_with_logits(logits[~labels.isnan()].flatten(), wanted)


def _stage_loss(logits: Tensor, stages: Tensor, asleep_weight: float = 1) -> Tensor:
    chances = logits.log_softmax(dim=-1)
    chances = torch.cat([chances, chances[..., WAKE + 1 :].logsumexp(dim=-1, keepdim=True)], dim=-1)
    weights = torch.where(stages == ASLEEP, asleep_weight, 1.0) * ~stages.isnan()
    own = chances.gather(-1, stages.nan_to_num().long()[..., None])[..., 0]
    return -(weights * own).sum() / (weights.sum() + 1e-6)


def fitted_on_features(
    features: Tensor,
    labels: Tensor,
    weights: Tensor,
    loss: Callable[[Tensor, Tensor], Tensor],
    outputs: int,
    noise: float,
) -> FeatureNetwork:
    """Rows are drawn by their weights."""
    draws = torch.multinomial(weights * ~labels.isnan(), CYCLE_STEPS * CYCLE_BATCH, replacement=True)
    network, batches = FeatureNetwork(features[draws[:20_000]], outputs, noise), draws.view(CYCLE_STEPS, -1)
    optimise(network, (loss(network(features[each]), labels[each]) for each in batches), CYCLE_STEPS, 0.1)
    return network


def _train_on_cycles(nights: Sequence[CorrectedNight], assets: Path, rng: np.random.Generator) -> None:
    rows = []
    for night, *shares in zip(
        nights, *(shares_of(nights, each) for each in (SHARES, SLEEP_SHARES)), strict=True
    ):
        count = 1 if night.source.database == DAYS else VARIATIONS
        for log_rr, known, labels in (night.varied(rng) for _ in range(count)):
            is_judged = known.reshape(-1, MINUTE_POINTS).mean(axis=1) >= MIN_COVERAGE
            weights = np.outer(is_judged, shares) / (count * len(labels))
            rows.append([tensor(each) for each in (CycleFeatures()(log_rr, known), labels, weights)])
    features, targets, chances = (torch.cat(part) for part in zip(*rows, strict=True))
    network = SideBySide(
        fitted_on_features(features, targets[:, 0], chances[:, 0], apnea_loss, 1, APNEA_NOISE),
        fitted_on_features(features, targets[:, 1], chances[:, 1], _stage_loss, OUTPUTS - 1, SLEEP_NOISE),
    )
    export(network.eval(), (features[:1],), assets / CYCLES_FILE, free_axis=0)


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
        wanted = torch.stack(targets)
        yield apnea_loss(logits[..., 0], wanted[..., 0]) + _stage_loss(
            logits[..., 1:], wanted[..., 1], ASLEEP_WEIGHT
        )
