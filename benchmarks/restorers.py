"""Given where an artifact is, what restores it best? The autoencoder has to earn its place."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from benchmarks.common import by_person, print_table
from benchmarks.correction import longest_stretches, removed_percent
from models.rr import source_corrector as source
from models.rr.autoencoder import AFTER, encode, network_path
from models.rr.classifier import Kind
from models.rr.diagnosis import DISTURBANCES, Repair
from models.rr.rhythm import REMEMBERED
from models.signals.arrays import Floats
from models.signals.network import Network
from models.training.folds import FOLDS, fold_assets
from models.training.rr import training_runs, variable_runs
from models.training.rr_examples import Windows, corrupt

TRAINING_EXAMPLES, TEST_EXAMPLES = 20_000, 80  # the second, of each person
COMPONENTS = 8
NEIGHBOURS = 3000  # beyond these the weights are too small to matter
LOCALITY = 0.7


def pls_predict(inputs: Floats, outputs: Floats, weights: Floats, queries: Floats) -> Floats:
    """Partial least squares by NIPALS, with a weight for each example."""
    mean_in, mean_out = (np.average(values, axis=0, weights=weights) for values in (inputs, outputs))
    inputs, outputs, queries = inputs - mean_in, outputs - mean_out, queries - mean_in
    predicted = np.tile(mean_out, (len(queries), 1))
    for _ in range(COMPONENTS):
        direction = np.linalg.svd(inputs.T @ (weights[:, None] * outputs), full_matrices=False)[0][:, 0]
        scores, query_scores = inputs @ direction, queries @ direction
        projector = weights * scores / (scores @ (weights * scores))
        loading, effect = projector @ inputs, projector @ outputs
        inputs, outputs = inputs - np.outer(scores, loading), outputs - np.outer(scores, effect)
        queries, predicted = (
            queries - np.outer(query_scores, loading),
            predicted + np.outer(query_scores, effect),
        )
    return np.asarray(predicted, np.float64)


def locally_weighted_predict(inputs: Floats, outputs: Floats, query: Floats) -> Floats:
    distance = np.linalg.norm(inputs - query, axis=1)
    near = np.argpartition(distance, NEIGHBOURS)[:NEIGHBOURS]
    weights = np.exp(-(distance[near] - distance.min()) / (LOCALITY * distance.std()))
    return np.asarray(pls_predict(inputs[near], outputs[near], weights, query[None])[0], np.float64)


class Cases:
    """Every method but the source's gets the same inputs as our autoencoder."""

    def __init__(self, clean: Windows, kind: Kind, rng: np.random.Generator) -> None:
        disturbance = DISTURBANCES[kind]
        self.repair, self.wobble = disturbance.repair, clean.wobble[:, None]
        before_ms, ahead_ms = np.split(clean.intervals_ms, [REMEMBERED], axis=1)
        damaged_ms = corrupt(ahead_ms, kind, 0, rng)[:, : len(disturbance.labels) + AFTER]
        self.true_ms = ahead_ms[:, : disturbance.replacements]
        self.damaged_ms = np.broadcast_to(damaged_ms[:, :-AFTER], self.true_ms.shape)
        self.inputs, self.level_ms = encode(np.hstack([before_ms, damaged_ms]), clean.wobble, self.repair)
        self.targets = (self.true_ms / self.level_ms - 1) / self.wobble
        middle_ms = self.damaged_ms / (2 if kind is Kind.MISSED else 1)
        self.four_ms = np.hstack([before_ms[:, -1:], middle_ms, damaged_ms[:, -AFTER:]])[:, :4]

    def from_outputs(self, outputs: Floats) -> Floats:
        if self.repair is not Repair.PAC:
            outputs = outputs - outputs.mean(axis=1, keepdims=True)
        return self.level_ms * (1 + outputs * self.wobble)

    def squared_errors(self, restored_ms: Floats) -> list[float]:
        """What is left, and what there was."""
        return [float(np.sum((each - self.true_ms) ** 2)) for each in (restored_ms, self.damaged_ms)]


def _restorations(training: Cases, test: Cases, assets: Path) -> dict[str, Floats]:
    network, original = (
        Network(network_path(assets, test.repair)),
        Network(source.network_path(assets, test.repair)),
    )
    width, equal = test.true_ms.shape[1], np.ones(len(training.inputs))
    local = [locally_weighted_predict(training.inputs, training.targets, query) for query in test.inputs]
    return {
        "Our autoencoder": test.from_outputs(np.array([network(example) for example in test.inputs])),
        "Locally weighted PLS": test.from_outputs(np.array(local)),
        "PLS": test.from_outputs(pls_predict(training.inputs, training.targets, equal, test.inputs)),
        "The source's autoencoder": np.array(
            [source.restore(original, four)[1 : 1 + width] for four in test.four_ms]
        ),
        "Mean of the two neighbours": test.four_ms[:, [0, width + 1]].mean(axis=1, keepdims=True),
        "Even split of the sum": test.level_ms if width == 2 else np.full((1, 1), np.nan),
    }


def compare_restorers(data: Path) -> None:
    rng, stretches, kinds = (
        np.random.default_rng(1),
        longest_stretches(data),
        (Kind.PVC, Kind.PAC, Kind.MISSED),
    )
    errors: dict[str, dict[Kind, list[tuple[str, list[float]]]]] = defaultdict(lambda: defaultdict(list))
    for fold in range(FOLDS):
        seen = Windows.from_runs(training_runs(data, fold) + variable_runs(data, fold))
        for kind in kinds:
            training = Cases(seen.sample(TRAINING_EXAMPLES, rng), kind, rng)
            for person, _, rr_ms in (each for each in stretches if each.fold == fold):
                cases = Cases(Windows.from_runs([rr_ms]).sample(TEST_EXAMPLES, rng), kind, rng)
                for name, restored_ms in _restorations(training, cases, fold_assets(fold)).items():
                    if np.isfinite(restored_ms).all():
                        errors[name][kind].append((person, cases.squared_errors(restored_ms)))
    rows = [
        [name, *(by_person(removed_percent, own[kind]) if kind in own else "" for kind in kinds)]
        for name, own in errors.items()
    ]
    print_table(
        "Restoring an artifact whose place is known: RMSE removed in %",
        ("", "PVC", "PAC", "Missed beat"),
        rows,
    )
