"""Fits the MSPC-SSA model, and trains the timing classifier and the autoencoders."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from torch import Tensor, nn

from models.rr.autoencoder import AFTER, encode, network_path
from models.rr.classifier import AHEAD, NETWORK_FILE, Kind, classifier_features
from models.rr.corrector import MSPC_FILE
from models.rr.diagnosis import DISTURBANCES
from models.rr.rhythm import REMEMBERED, ROW_LENGTH
from models.signals.arrays import Floats
from models.signals.mspc import Mspc
from models.training.apnea.nights import marked_nights
from models.training.datasets import children_days, clean_runs, healthy_days
from models.training.fitting import export, fit, tensor
from models.training.folds import without_fold
from models.training.rr_examples import Windows, corrupt, real_changes, sudden_slowings, with_later_artifacts

VARIANCE_EXPLAINED = 0.9
EXAMPLES = 400_000
EPOCHS = 8
HIDDEN_UNITS = 96
ARTIFACT_SHARES = {Kind.PVC: 0.5, Kind.PAC: 0.5, Kind.MISSED: 0.1, Kind.EXTRA: 0.1, Kind.COUPLET: 0.08}


def training_runs(data: Path, left_out: int | None) -> list[Floats]:
    return [
        run for day in without_fold(healthy_days(data), left_out) for run in clean_runs(day, shortest=100)
    ]


def variable_runs(data: Path, left_out: int | None) -> list[Floats]:
    """Children's days and patients' nights, which swing further than a healthy adult's day."""
    days = without_fold([rr_ms for _, rr_ms in children_days(data)], left_out)
    days += [night.rr_ms for night in marked_nights(data) if night.fold != left_out]
    return [run for day in days for run in clean_runs(day, shortest=100)]


def train_rr(data: Path, assets: Path, rng: np.random.Generator, left_out: int | None) -> None:
    windows = Windows.from_runs(training_runs(data, left_out) + variable_runs(data, left_out))
    rows = _hankel_rows(windows)
    Mspc.fit(rows, VARIANCE_EXPLAINED).save(assets / MSPC_FILE)
    _train_classifier(windows, rows, assets, rng)
    for kind in (Kind.PVC, Kind.PAC, Kind.MISSED, Kind.COUPLET):
        _train_autoencoder(kind, windows.sample(EXAMPLES, rng).varied(rng), assets, rng)


def _hankel_rows(windows: Windows) -> Floats:
    """As `Rhythm.hankel_row` makes them."""
    level_ms = np.median(windows.intervals_ms[:, REMEMBERED - 3 : REMEMBERED], axis=1, keepdims=True)
    rows_ms = windows.intervals_ms[:, REMEMBERED + 1 - ROW_LENGTH : REMEMBERED + 1]
    return np.asarray(np.log(rows_ms / level_ms) / windows.wobble[:, None], np.float64)


def _train_classifier(windows: Windows, rows: Floats, assets: Path, rng: np.random.Generator) -> None:
    def examples(clean: Windows, kind: Kind) -> tuple[Floats, Floats]:
        before_ms, ahead_ms = np.split(clean.intervals_ms, [REMEMBERED], axis=1)
        if kind is not Kind.REAL:
            ahead_ms = corrupt(ahead_ms, kind, 0, rng)
        earliest = 1 if kind is Kind.REAL else len(DISTURBANCES[kind].labels) + (kind is Kind.PAC)
        ahead_ms = with_later_artifacts(ahead_ms, earliest, rng)[:, :AHEAD]
        known_ms = (row[~np.isnan(row)].tolist() for row in np.hstack([before_ms, ahead_ms]))
        features = map(classifier_features, known_ms, clean.wobble.tolist(), clean.drop.tolist())
        return np.array([*map(np.array, features)]), np.full(len(ahead_ms), kind)

    # It is asked only about suspects, so the clean intervals that it learns from are mostly the odd ones.
    oddness = (np.abs(rows[:, -1]) * windows.wobble).clip(0.02, 0.2) ** 2.5
    parts = [
        examples(windows.sample(EXAMPLES, rng, oddness).varied(rng), Kind.REAL),
        examples(real_changes(windows.sample(EXAMPLES // 2, rng), rng), Kind.REAL),
        *(
            examples(windows.sample(int(share * EXAMPLES), rng).varied(rng), kind)
            for kind, share in ARTIFACT_SHARES.items()
        ),
        *(
            examples(sudden_slowings(windows.sample(EXAMPLES // 30, rng), rng), kind)
            for kind in (Kind.REAL, Kind.MISSED)
        ),
    ]
    inputs, kinds = (tensor(np.concatenate(part)) for part in zip(*parts, strict=True))
    network = nn.Sequential(
        nn.Linear(inputs.shape[1], 128), nn.ReLU(), nn.Linear(128, 64), nn.ReLU(), nn.Linear(64, len(Kind))
    )
    fit(
        network, inputs, kinds.long(), nn.CrossEntropyLoss(), epochs=EPOCHS, batch_size=512, weight_decay=0.02
    )
    export(network, (inputs[:1],), assets / NETWORK_FILE)


def autoencoder_examples(
    kind: Kind, clean: Windows, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """The network's input, the level that it is relative to, and the true intervals."""
    disturbance, count = DISTURBANCES[kind], len(DISTURBANCES[kind].labels)
    before_ms, true_ms = np.split(clean.intervals_ms, [REMEMBERED], axis=1)
    ahead_ms = with_later_artifacts(corrupt(true_ms, kind, 0, rng), count, rng)[:, : count + AFTER]
    inputs, level_ms = encode(np.hstack([before_ms, ahead_ms]), clean.wobble, disturbance.repair)
    return inputs, level_ms, true_ms[:, : disturbance.replacements]


def _train_autoencoder(kind: Kind, clean: Windows, assets: Path, rng: np.random.Generator) -> None:
    inputs, level_ms, true_ms = autoencoder_examples(kind, clean, rng)
    wobble = clean.wobble[:, None]
    targets = np.hstack([wobble / 0.02, (true_ms / level_ms - 1) / wobble])
    # The source has a sigmoid for a missed beat, and ReLU for the others.
    activation: Callable[[], nn.Module] = nn.Sigmoid if kind is Kind.MISSED else nn.ReLU
    network = nn.Sequential(
        nn.Linear(inputs.shape[1], HIDDEN_UNITS), activation(), nn.Linear(HIDDEN_UNITS, true_ms.shape[1])
    )
    fit(
        network,
        tensor(inputs),
        tensor(targets),
        _weighted_error,
        epochs=EPOCHS,
        batch_size=256,
        weight_decay=0.01,
    )
    export(network, (tensor(inputs[:1]),), network_path(assets, DISTURBANCES[kind].repair))


def _weighted_error(outputs: Tensor, targets: Tensor) -> Tensor:
    """The first column of `targets` undoes the scaling, so that errors count by their real size."""
    return (targets[:, :1] * (outputs - targets[:, 1:])).square().mean()
