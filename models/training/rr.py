"""Fits the MSPC-SSA model and trains the three autoencoders."""

from pathlib import Path

import numpy as np
import torch
from torch import nn

from models.arrays import Floats
from models.mspc import Mspc
from models.rr.autoencoder import AFTER, GAIN, encode, network_path
from models.rr.corrector import MSPC_FILE
from models.rr.diagnosis import Repair
from models.rr.rhythm import REMEMBERED, Rhythm
from models.training.datasets import clean_runs, healthy_days, split_by_person
from models.training.fitting import export, fit

VARIANCE_EXPLAINED = 0.9
HIDDEN_UNITS = 48
EXAMPLES = 200_000
EPOCHS = 20
ACTIVATIONS = {Repair.PVC: nn.ReLU, Repair.PAC: nn.ReLU, Repair.MISSED: nn.Sigmoid}


def train_rr(data: Path, assets: Path, rng: np.random.Generator) -> None:
    training, _ = split_by_person(healthy_days(data))
    runs = [run for day in training for run in clean_runs(day, shortest=100)]
    Mspc.fit(_hankel_rows(runs), VARIANCE_EXPLAINED).save(assets / MSPC_FILE)
    length = REMEMBERED + 2 + AFTER
    windows = np.concatenate([np.lib.stride_tricks.sliding_window_view(run, length) for run in runs])
    for repair, activation in ACTIVATIONS.items():
        examples = [_corrupt(window, repair, rng) for window in rng.choice(windows, EXAMPLES)]
        inputs, targets = (torch.tensor(np.array(part)).float() for part in zip(*examples, strict=True))
        network = nn.Sequential(
            nn.Linear(inputs.shape[1], HIDDEN_UNITS), activation(), nn.Linear(HIDDEN_UNITS, targets.shape[1])
        )
        fit(network, inputs, targets, nn.MSELoss(), epochs=EPOCHS, batch_size=256, weight_decay=1e-3)
        export(network, inputs[0], network_path(assets, repair))


def _hankel_rows(runs: list[Floats]) -> Floats:
    rows = []
    for run in runs:
        rhythm = Rhythm(run[0])
        for index, rr_ms in enumerate(run.tolist()):
            if index > 50 and index % 5 == 0:  # once the rhythm has settled; neighbours add little
                rows.append(rhythm.hankel_row(rr_ms))
            rhythm.add(rr_ms)
    return np.array(rows)


def _corrupt(window_ms: Floats, repair: Repair, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """A clean window with one artificial artifact, and what the network should give back."""
    before, (first, second, *after) = window_ms[:REMEMBERED].tolist(), window_ms[REMEMBERED:].tolist()
    early_ms = first * rng.uniform(0.08, 0.55)
    if repair is Repair.PVC:
        disturbed, truth = [first - early_ms, second + early_ms], [first, second]
    elif repair is Repair.PAC:
        disturbed, truth, after = [first - early_ms], [first], [second, *after]
    else:
        disturbed, truth = [first + second], [first, second]
    if rng.random() < 0.15:  # in bigeminy and trigeminy the next artifact hides what follows
        after = after[: rng.integers(AFTER)]
    example, level_ms = encode(before, disturbed, after)
    return example, GAIN * np.log(np.array(truth) / level_ms)
