"""Trains the network for apnea from oxygen, on what the folds' networks say of hearts that they never saw."""

from pathlib import Path

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d

from models.apnea.oxygen import BEFORE_S, LEAST_HEART_LOGIT, OXYGEN_FILE, WINDOW_S, OxygenFeatures, is_covered
from models.oxygen.trace import DELAY_S, OxygenTrace
from models.signals.arrays import Floats
from models.training.apnea.examples import corrected_nights
from models.training.apnea.train import apnea_loss, fitted_on_features, shares_of
from models.training.fitting import export, tensor
from models.training.folds import fold_assets

# A variation of each night for each. A heart that cannot respond must not outweigh plain falls of oxygen.
HEARTS = (*["own"] * 6, *["none"] * 3, "unresponsive")
SHARES = {"hugcdn-oxi": 0.88, "ucddb": 0.12}
NOISE = 0.35


def believed(spo2_percent: Floats) -> Floats:
    """As a running gateway has it, with NaN for what it would not use."""
    trace, values = OxygenTrace(), [*spo2_percent.tolist(), *[0] * DELAY_S]
    return np.array([trace.push(each).steady_percent for each in values][DELAY_S:], np.float64)


def windows_of(percent: Floats, minutes: int, late_s: int = 0) -> Floats:
    padded = np.r_[np.full(BEFORE_S + late_s, np.nan), percent, np.full(60 * minutes + WINDOW_S, np.nan)]
    return sliding_window_view(padded, WINDOW_S)[::60][:minutes]


def _by_another_oximeter(percent: Floats, rng: np.random.Generator) -> Floats:
    """With other averaging, sampling and noise, on someone who desaturates more or less."""
    is_known = np.isfinite(percent)
    values = np.interp(np.arange(len(percent)), np.flatnonzero(is_known), percent[is_known])
    level, held_s = uniform_filter1d(values, 600), rng.choice([1, 1, 2, 4])
    swings = (uniform_filter1d(values, int(rng.integers(1, 13))) - level) * np.exp(rng.uniform(-0.25, 0.2))
    values = level + rng.uniform(-1, 1) + swings + rng.normal(0, rng.uniform(0, 0.4), len(values))
    return np.where(is_known, values.round()[::held_s].repeat(held_s)[: len(values)], np.nan)


def train_apnea_oxygen(data: Path, assets: Path, rng: np.random.Generator, left_out: int | None) -> None:
    nights = [
        each
        for each in corrected_nights(data)
        if each.source.spo2_percent is not None and each.source.fold != left_out
    ]
    shipped, rows = assets if left_out is None else assets.parents[1], []
    for night, share in zip(nights, shares_of(nights, SHARES), strict=True):
        labels, percent = night.source.is_apnea, believed(np.asarray(night.source.spo2_percent))
        heart_logits = night.judged(fold_assets(night.source.fold, shipped))[:, 0]
        for kind in HEARTS:
            windows = windows_of(_by_another_oximeter(percent, rng), len(labels), int(rng.integers(-8, 16)))
            others = {"none": np.nan, "unresponsive": LEAST_HEART_LOGIT}
            heart = (
                np.full(len(labels), others[kind]) if kind in others else heart_logits + rng.normal(0, 0.3)
            )
            own = OxygenFeatures()(windows, heart), labels, is_covered(windows) * share / len(labels)
            rows.append([*map(tensor, own)])
    features, targets, weights = (torch.cat(part) for part in zip(*rows, strict=True))
    network = fitted_on_features(features, targets, weights, apnea_loss, 1, NOISE)
    export(network, (features[:1],), assets / OXYGEN_FILE, free_axis=0)
