"""Tells from its timing what kind of disturbance begins at a suspect interval."""

import math
from collections.abc import Sequence
from enum import IntEnum
from itertools import accumulate
from operator import sub
from pathlib import Path

import numpy as np

from models.rr.rhythm import REMEMBERED, Rhythm
from models.signals.arrays import Floats
from models.signals.network import Network

NETWORK_FILE = "rr_classifier.onnx"
AHEAD = 7  # the suspect and what follows it


class Kind(IntEnum):
    REAL = 0
    PVC = 1
    PAC = 2
    MISSED = 3
    EXTRA = 4
    COUPLET = 5


def classifier_features(intervals_ms: Sequence[float], wobble: float, drop: float) -> list[float]:
    """For `REMEMBERED` clean intervals and up to `AHEAD` measured ones. Any not yet known count as 0."""
    level_ms = sorted(intervals_ms[REMEMBERED - 3 : REMEMBERED])[1]
    shares = [rr_ms / level_ms for rr_ms in intervals_ms]
    logs, unknown = [*map(math.log, shares)], REMEMBERED + AHEAD - len(shares)
    # Sums show at once whether a pause makes up for a short interval.
    sums = [*accumulate([share - 1 for share in shares[REMEMBERED : REMEMBERED + 3]]), 0.0, 0.0][1:3]
    ratios = [*logs, *[0.0] * unknown, *sums]
    # In a heart that varies much, an early beat stands out only against that heart's own largest steps.
    steps = [*map(sub, logs[REMEMBERED - 1 :], logs[REMEMBERED - 2 :]), 0.0, 0.0, 0.0][:5]
    return [
        *[4 * ratio for ratio in ratios],
        *[math.asinh(ratio / wobble) / 2 for ratio in ratios],
        *[math.asinh(step / drop) for step in steps],
        *[0.0] * (AHEAD - 1 - unknown),
        *[1.0] * unknown,
        math.log(wobble / 0.02),
        math.log(drop / 0.08),
        3 * math.log(level_ms / 850),
    ]


class TimingClassifier:
    def __init__(self, assets: Path) -> None:
        self._network = Network(assets / NETWORK_FILE)

    def logits(self, rhythm: Rhythm, ahead_ms: Sequence[float]) -> Floats:
        """One for each `Kind`."""
        intervals_ms = [*rhythm.recent_ms, *ahead_ms[:AHEAD]]
        return self._network(np.array(classifier_features(intervals_ms, rhythm.wobble, rhythm.drop)))
