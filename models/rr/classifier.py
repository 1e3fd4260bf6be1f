"""Tells from its timing what kind of disturbance begins at a suspect interval."""

from collections.abc import Sequence
from enum import IntEnum
from pathlib import Path

import numpy as np

from models.arrays import Floats
from models.network import Network
from models.rr.rhythm import REMEMBERED, Rhythm

NETWORK_FILE = "rr_classifier.onnx"
AHEAD = 7  # the suspect and what follows it


class Kind(IntEnum):
    REAL = 0
    PVC = 1
    PAC = 2
    MISSED = 3
    EXTRA = 4
    COUPLET = 5


def classifier_features(intervals_ms: Floats, wobble: Floats, drop: Floats) -> Floats:
    """For rows of `REMEMBERED` clean intervals and `AHEAD` measured ones, with NaN for any not yet known."""
    level_ms = np.sort(intervals_ms[:, REMEMBERED - 3 : REMEMBERED], axis=1)[:, 1:2]
    shares, wobble, drop = intervals_ms / level_ms, wobble[:, None], drop[:, None]
    logs = np.log(shares)
    # Sums show at once whether a pause makes up for a short interval.
    sums = (shares[:, REMEMBERED : REMEMBERED + 3] - 1).cumsum(axis=1)[:, 1:]
    ratios = np.concatenate([logs, sums], axis=1)
    # In a heart that varies much, an early beat stands out only against that heart's own largest steps.
    steps = (logs[:, REMEMBERED - 1 : REMEMBERED + 4] - logs[:, REMEMBERED - 2 : REMEMBERED + 3]) / drop
    scales = [np.log(wobble / 0.02), np.log(drop / 0.08), 3 * np.log(level_ms / 850)]
    changes = [4 * ratios, np.arcsinh(ratios / wobble) / 2, np.arcsinh(steps)]
    features = np.concatenate([*changes, np.isnan(logs[:, REMEMBERED + 1 :]), *scales], axis=1)
    features[np.isnan(features)] = 0
    return features


class TimingClassifier:
    def __init__(self, assets: Path) -> None:
        self._network = Network(assets / NETWORK_FILE)

    def logits(self, rhythm: Rhythm, ahead_ms: Sequence[float]) -> Floats:
        """One for each `Kind`."""
        row = [*rhythm.recent_ms, *ahead_ms, *[np.nan] * AHEAD][: REMEMBERED + AHEAD]
        return self._network(
            classifier_features(np.array([row]), np.array([rhythm.wobble]), np.array([rhythm.drop]))[0]
        )
