"""Trains the apnea network on the output of the correction stage, and validates it by person."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from models.apnea import LOOK_AHEAD_S, MIN_COVERAGE, NETWORK_FILE, THRESHOLD, WINDOW_S, apnea_features
from models.arrays import Floats
from models.rr.series import IntervalWindow
from models.training.datasets import ApneaNight, apnea_nights, as_arrays, corrected
from models.training.fitting import export, fit, tensor

CHANNELS = 32
VARIATIONS = 6  # differently distorted copies of each minute
EPOCHS = 2
FOLDS = 5

log = logging.getLogger(__name__)


class ApneaNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        layers: list[nn.Module] = []
        for inputs in (3, *[CHANNELS] * 4):
            layers += [
                nn.Conv1d(inputs, CHANNELS, 7, stride=2, padding=3),
                nn.BatchNorm1d(CHANNELS),
                nn.ReLU(),
            ]
        self.convolutions = nn.Sequential(*layers, nn.Dropout(0.2))
        self.memory = nn.GRU(CHANNELS, CHANNELS, batch_first=True)
        self.decision = nn.Linear(CHANNELS, 1)

    def forward(self, features: Tensor) -> Tensor:
        states, _ = self.memory(self.convolutions(features).transpose(1, 2))
        logits: Tensor = self.decision(states[:, -1])
        return logits


@dataclass(frozen=True)
class CorrectedNight:
    source: ApneaNight
    times_s: Floats
    rr_ms: Floats

    def window(self, start_s: float, end_s: float, known_until_s: float = np.inf) -> IntervalWindow:
        part = slice(*self.times_s.searchsorted([start_s, min(end_s, known_until_s)], "right"))
        return IntervalWindow(start_s, end_s, self.times_s[part], self.rr_ms[part])

    def judged_minutes(self) -> list[int]:
        minutes = range(len(self.source.is_apnea))
        return [m for m in minutes if self.window(60 * m, 60 * m + 60).coverage >= MIN_COVERAGE]

    def features(self, minute: int) -> Floats:
        end_s = 60 * minute + 60 + LOOK_AHEAD_S
        return apnea_features(self.window(end_s - WINDOW_S, end_s))

    def distorted_features(self, minute: int, rng: np.random.Generator) -> Floats:
        """As from someone whose cycles are longer or shorter, and deeper or shallower."""
        stretch = np.exp(rng.uniform(-0.2, 0.2))
        middle_s = 60 * minute + 30 + rng.uniform(-8, 8)
        end_s = middle_s + (30 + LOOK_AHEAD_S) * stretch
        known_until_s = middle_s + 30 if rng.random() < 0.05 else np.inf  # a recording's last minute
        features = apnea_features(self.window(end_s - WINDOW_S * stretch, end_s, known_until_s))
        features[0] *= np.exp(rng.uniform(-0.5, 0.5))
        return features


def train_apnea(data: Path, assets: Path, rng: np.random.Generator) -> None:
    nights = _corrected_nights(data, assets)
    export(_trained(nights, rng), (tensor([nights[0].features(10)]),), assets / NETWORK_FILE)


def validate_apnea(data: Path, assets: Path, rng: np.random.Generator) -> None:
    """Logs a report in which each night is judged by a network that never saw its person."""
    nights = _corrected_nights(data, assets)
    people = sorted({night.source.person for night in nights}, key=int)
    pairs = []
    for fold in range(FOLDS):
        held_out = people[fold::FOLDS]
        network = _trained([night for night in nights if night.source.person not in held_out], rng)
        for night in (night for night in nights if night.source.person in held_out):
            labels, minutes = night.source.is_apnea, night.judged_minutes()
            said = np.zeros_like(labels)  # a minute that cannot be judged counts as no apnea
            with torch.no_grad():
                logits = network(tensor([night.features(minute) for minute in minutes]))
            said[minutes] = logits.sigmoid()[:, 0].numpy() >= THRESHOLD
            pairs.append(np.array([labels, said]))
            log.info("%s: %d apnea minutes labelled, %d found", night.source.name, labels.sum(), said.sum())
    labels, said = np.hstack(pairs)
    burden_r = np.corrcoef(np.array([pair.mean(axis=1) for pair in pairs]).T)[0, 1]
    log.info(
        f"accuracy {np.mean(labels == said):.1%}, sensitivity {said[labels].mean():.1%}, "
        f"specificity {1 - said[~labels].mean():.1%}, r of nightly burden {burden_r:.2f}"
    )


def _corrected_nights(data: Path, assets: Path) -> list[CorrectedNight]:
    return [CorrectedNight(night, *as_arrays(corrected(night.rr_ms, assets))) for night in apnea_nights(data)]


def _trained(nights: list[CorrectedNight], rng: np.random.Generator) -> ApneaNetwork:
    minutes = [(night, minute) for night in nights for minute in night.judged_minutes()] * VARIATIONS
    inputs = tensor([night.distorted_features(minute, rng) for night, minute in minutes])
    targets = torch.tensor([[float(night.source.is_apnea[minute])] for night, minute in minutes])
    network = ApneaNetwork()
    fit(network, inputs, targets, nn.BCEWithLogitsLoss(), epochs=EPOCHS, batch_size=128, weight_decay=0.05)
    return network
