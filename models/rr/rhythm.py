"""The recent clean rhythm, against which each new interval is judged."""

import math
from collections import deque

import numpy as np

from models.arrays import Floats

ROW_LENGTH = 6  # the source's m
REMEMBERED = 16
MIN_WOBBLE = 0.008  # about one sample at 130 Hz: steadier than this cannot be measured
WOBBLE_WEIGHT = 0.04
LEAST_DROP = 0.03
DROP_KEPT = 0.998  # with each beat


class Rhythm:
    def __init__(self, seed_ms: float) -> None:
        self.recent_ms = deque([seed_ms] * REMEMBERED, maxlen=REMEMBERED)
        self.wobble = 0.03  # the usual beat-to-beat change, as a fraction
        self.drop = 0.1  # the largest natural shortening of the last minutes

    @property
    def level_ms(self) -> float:
        """The median of the last three, so that one real pause does not move it."""
        recent = self.recent_ms
        return sorted((recent[-3], recent[-2], recent[-1]))[1]

    def hankel_row(self, rr_ms: float) -> Floats:
        """The last clean intervals and this one, free of the wearer's rate and variability."""
        row = np.log([*self.recent_ms, rr_ms][-ROW_LENGTH:])
        return (row - math.log(self.level_ms)) / self.wobble

    def add(self, rr_ms: float) -> None:
        step = math.log(rr_ms / self.recent_ms[-1])
        # Both are capped, so that one outlier does not blind the monitor to the next.
        change = min(abs(step), 4 * self.wobble)
        self.drop = max(LEAST_DROP, DROP_KEPT * self.drop, min(-step, 1.2 * self.drop))
        self.wobble = max(MIN_WOBBLE, self.wobble + WOBBLE_WEIGHT * (change - self.wobble))
        self.recent_ms.append(rr_ms)
