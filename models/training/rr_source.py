"""Fits the models of the RR correction as its source describes it."""

from pathlib import Path

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view
from torch import Tensor, nn

from models.rr import source_corrector as source
from models.rr.classifier import Kind
from models.rr.diagnosis import Repair
from models.rr.rhythm import ROW_LENGTH
from models.signals.arrays import Floats
from models.signals.mspc import CLEAN_ROWS_PASSED, Mspc
from models.training.fitting import export, fit, tensor
from models.training.rr import VARIANCE_EXPLAINED, training_runs
from models.training.rr_examples import corrupt

EXAMPLES = 100_000


class ReconstructionError(nn.Module):
    """An autoencoder that gives how badly it reproduces its input, as a multiple of a limit."""

    def __init__(self) -> None:
        super().__init__()
        self.autoencoder = _autoencoder(source.PAC_DETECTOR_BEATS, 3, nn.Sigmoid())
        self.limit = 1.0

    def forward(self, windows: Tensor) -> Tensor:
        error: Tensor = (self.autoencoder(windows) - windows).square().sum(dim=1, keepdim=True)
        return error / self.limit


def clean_windows(runs: list[Floats], length: int, count: int, rng: np.random.Generator) -> Floats:
    return rng.choice(np.concatenate([sliding_window_view(run, length) for run in runs]), count)


def corrupted_windows(clean_ms: Floats, repair: Repair, rng: np.random.Generator) -> Floats:
    """Four intervals, of which the middle two are disturbed."""
    if repair is Repair.MISSED:
        halves_ms = clean_ms[:, 1:3].mean(axis=1, keepdims=True)
        return np.hstack([clean_ms[:, :1], halves_ms, halves_ms, clean_ms[:, 3:]])
    return corrupt(clean_ms, Kind[repair.name], 1, rng)


def train_source_rr(data: Path, assets: Path, rng: np.random.Generator, left_out: int | None) -> None:
    runs = training_runs(data, left_out)
    Mspc.fit(clean_windows(runs, ROW_LENGTH, EXAMPLES, rng), VARIANCE_EXPLAINED).save(
        assets / source.MSPC_FILE
    )
    for repair in source.REPAIRS:
        clean_ms = clean_windows(runs, 4, EXAMPLES, rng)
        inputs = tensor(source.centred(corrupted_windows(clean_ms, repair, rng)))
        network = _autoencoder(4, 20, nn.Sigmoid() if repair is Repair.MISSED else nn.ReLU())
        _fit(network, inputs, tensor(source.centred(clean_ms)))
        export(network, (inputs[:1],), source.network_path(assets, repair))
    detector = ReconstructionError()
    inputs = tensor(source.centred(clean_windows(runs, source.PAC_DETECTOR_BEATS, EXAMPLES, rng)))
    _fit(detector.autoencoder, inputs, inputs)
    detector.limit = torch.quantile(detector(inputs), CLEAN_ROWS_PASSED).item()
    export(detector, (inputs[:1],), assets / source.PAC_DETECTOR_FILE)


def _autoencoder(size: int, hidden_units: int, activation: nn.Module) -> nn.Module:
    return nn.Sequential(nn.Linear(size, hidden_units), activation, nn.Linear(hidden_units, size))


def _fit(network: nn.Module, inputs: Tensor, targets: Tensor) -> None:
    fit(network, inputs, targets, nn.MSELoss(), epochs=10, batch_size=256, weight_decay=1e-3)
