"""Recognises a sustained irregular rhythm, such as atrial fibrillation."""

import math
from collections import deque
from operator import sub
from typing import NamedTuple

from models.beats.beat import Beat

FEWEST_BEATS = 32
EVERY_BEATS = 4
LAGS = range(1, 9)
QUANTILE = 0.35  # low, so that ectopic beats, which leave most intervals alone, do not count
LAGS_ALIKE = 0.6  # a change under `PLAIN.enter` counts only if the best lag leaves this much of the worst's
SINUS_P_SHARE = 0.6


class Limits(NamedTuple):
    """On the change that the best lag leaves over so many beats, as a share of the interval."""

    beats: int
    enter: float
    leave: float


LIKELY = Limits(48, 0.04, 0.03)
PLAIN = Limits(64, 0.07, 0.05)


class IrregularityMonitor:
    """Sinus arrhythmia and bigeminy swing widely too, but repeat themselves some beats later.

    So a rhythm is irregular if no lag predicts it, unless the ECG shows a P wave before most beats.
    """

    def __init__(self, limits: Limits = LIKELY) -> None:
        self._limits = limits
        self._log_rr: deque[float] = deque(maxlen=limits.beats)
        self._has_p: deque[bool] = deque(maxlen=limits.beats)
        self._was_ventricular = False
        self._count = 0
        self.is_irregular = False

    def push(self, beat: Beat) -> None:
        was_ventricular, self._was_ventricular = self._was_ventricular, beat.is_ventricular
        if not beat.rr_ms or was_ventricular or self._was_ventricular or not beat.is_reliable:
            return
        self._log_rr.append(math.log(beat.rr_ms))
        self._has_p.append(beat.p_time_s is not None)
        self._count += 1
        if self._count >= FEWEST_BEATS and self._count % EVERY_BEATS == 0:
            is_sinus = sum(self._has_p) > SINUS_P_SHARE * len(self._has_p)
            self.is_irregular = not is_sinus and self._is_unpredictable()

    def _is_unpredictable(self) -> bool:
        log_rr, changes = [*self._log_rr], []
        limit = self._limits.leave if self.is_irregular else self._limits.enter
        for lag in LAGS:
            ranked = sorted(map(abs, map(sub, log_rr[lag:], log_rr)))
            changes.append(ranked[int(QUANTILE * len(ranked))])
            if changes[-1] < limit:  # a steady rhythm ends this at the first
                return False
        return self.is_irregular or min(changes) > min(PLAIN.enter, LAGS_ALIKE * max(changes))
