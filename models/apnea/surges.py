"""Counts the surges of heart rate with which apneas end, as an AHI counts the apneas.

After the cyclic variation of heart rate of Guilleminault et al. (1984) and Hayano et al. (2011): a surge must
stand out from the wearer's own sinus arrhythmia, and counts again if it comes in step with the two before.
Unlike theirs, it looks no further ahead than the surge's end.
"""

import math

import numpy as np
from numpy.typing import NDArray

from models.apnea.rhythm import GRID_HZ
from models.signals.arrays import Floats
from models.signals.windows import moving_sum

SMOOTHED_POINTS, EVERY_POINTS = 13, 4
FACTORS, LEAST_DEPTH = (2.0, 3.2, 5.0), 0.03  # of the sinus arrhythmia; in log RR
USUAL_MINUTES = 30
APART_S, MOST_CHANGE = (22, 130), 1.5


class _Surges:
    """Of one depth."""

    def __init__(self) -> None:
        self._extreme, self._extreme_s, self._is_surging = -math.inf, 0.0, False
        self._last_s = -math.inf
        self._apart_s = math.inf

    def count(self, log_rr: list[float], start_s: float, depth: float) -> tuple[int, int]:
        """All of them, and those in step."""
        surges = in_step = 0
        for place, value in enumerate(log_rr):
            beyond = self._extreme - value if self._is_surging else value - self._extreme
            if -depth < beyond <= 0:
                continue
            if beyond < 0:
                if self._is_surging:
                    surges, in_step = surges + 1, in_step + self._is_in_step()
                self._is_surging = not self._is_surging
            self._extreme, self._extreme_s = value, start_s + place * EVERY_POINTS / GRID_HZ
        return surges, in_step

    def _is_in_step(self) -> bool:
        before_s, self._apart_s, self._last_s = self._apart_s, self._extreme_s - self._last_s, self._extreme_s
        shorter_s, longer_s = sorted((before_s, self._apart_s))
        return APART_S[0] < shorter_s and longer_s < min(APART_S[1], MOST_CHANGE * shorter_s)


class SurgeCounter:
    PAST_POINTS = SMOOTHED_POINTS - 1

    def __init__(self) -> None:
        self._depths = [_Surges() for _ in FACTORS]
        self._usual, self._minutes = 0.0, 0

    def __call__(self, log_rr: Floats, is_known: NDArray[np.bool_]) -> Floats:
        """From a row for each minute, after `PAST_POINTS` of the one before, two rows for each depth."""
        slow = moving_sum(log_rr, SMOOTHED_POINTS) / SMOOTHED_POINTS
        arrhythmias = np.abs(log_rr[:, SMOOTHED_POINTS // 2 :][:, : slow.shape[1]] - slow).mean(axis=1)
        counts = np.zeros((len(log_rr), len(FACTORS), 2))
        for place in np.flatnonzero(is_known).tolist():
            self._minutes += 1
            self._usual += (arrhythmias[place] - self._usual) / min(self._minutes, USUAL_MINUTES)
            values = slow[place, ::EVERY_POINTS].tolist()
            counts[place] = [
                each.count(values, 60 * self._minutes, max(LEAST_DEPTH, factor * float(self._usual)))
                for each, factor in zip(self._depths, FACTORS, strict=True)
            ]
        return counts.reshape(len(log_rr), -1).T
