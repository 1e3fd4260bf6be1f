"""The recent clean rhythm, against which each new interval is judged."""

import math
from collections import deque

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
        self.level_ms = seed_ms  # the median of the last three, so that one real pause does not move it
        self._logs = deque([math.log(seed_ms)] * (ROW_LENGTH - 1), maxlen=ROW_LENGTH - 1)

    def hankel_row(self, rr_ms: float) -> list[float]:
        """The last clean intervals and this one, free of the wearer's rate and variability."""
        level, wobble = math.log(self.level_ms), self.wobble
        return [(each - level) / wobble for each in (*self._logs, math.log(rr_ms))]

    def add(self, rr_ms: float) -> None:
        recent_ms, wobble, drop = self.recent_ms, self.wobble, self.drop
        step = math.log(rr_ms / recent_ms[-1])
        # Both are capped, so that one outlier does not blind the monitor to the next.
        self.drop = max(LEAST_DROP, DROP_KEPT * drop, min(-step, 1.2 * drop))
        self.wobble = max(MIN_WOBBLE, wobble + WOBBLE_WEIGHT * (min(abs(step), 4 * wobble) - wobble))
        self.level_ms = sorted((recent_ms[-2], recent_ms[-1], rr_ms))[1]
        recent_ms.append(rr_ms)
        self._logs.append(math.log(rr_ms))
