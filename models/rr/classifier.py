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
    ahead_ms = intervals_ms[:, REMEMBERED:]
    # Sums show at once whether a pause makes up for a short interval.
    sums = np.cumsum(ahead_ms[:, :3], axis=1)[:, 1:] / level_ms - np.array([2, 3])
    ratios = np.nan_to_num(np.hstack([np.log(intervals_ms / level_ms), sums]))
    # In a heart that varies much, an early beat stands out only against that heart's own largest steps.
    steps = np.nan_to_num(np.diff(np.log(intervals_ms[:, REMEMBERED - 2 : REMEMBERED + 4]))) / drop[:, None]
    scales = [np.log(wobble[:, None] / 0.02), np.log(drop[:, None] / 0.08), 3 * np.log(level_ms / 850)]
    changes = [4 * ratios, np.arcsinh(ratios / wobble[:, None]) / 2, np.arcsinh(steps)]
    return np.hstack([*changes, np.isnan(ahead_ms[:, 1:]), *scales])


class TimingClassifier:
    def __init__(self, assets: Path) -> None:
        self._network = Network(assets / NETWORK_FILE)

    def logits(self, rhythm: Rhythm, ahead_ms: Sequence[float]) -> Floats:
        """One for each `Kind`."""
        row = [*rhythm.recent_ms, *ahead_ms, *[np.nan] * AHEAD][: REMEMBERED + AHEAD]
        return self._network(
            classifier_features(np.array([row]), *np.array([[rhythm.wobble], [rhythm.drop]]))[0]
        )
