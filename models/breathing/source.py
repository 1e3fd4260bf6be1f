"""What every source of a breathing signal gives: the last minute, on one grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from models.rr.series import Result
from models.signals.arrays import Floats
from models.signals.samples import Samples

WINDOW_S = 60
GRID_HZ = 4
POINTS = WINDOW_S * GRID_HZ
MIN_COVERAGE = 0.7
_OFFSETS_S = (np.arange(POINTS) + 0.5) / GRID_HZ - WINDOW_S


class Sign(StrEnum):
    """Ways in which breathing shows. Each can fail without the others."""

    QRS = "qrs"  # the chest moves the heart and the electrodes
    RHYTHM = "rhythm"  # the heart speeds up on breathing in
    CHEST = "chest"  # the strap tilts
    MUSCLE = "muscle"  # the breathing muscles' own activity


@dataclass(slots=True)
class Signals:
    rows: Floats  # (signal, point of the grid)
    lasting: int  # so many of the first rows mean the same from one minute to the next
    fastest_bpm: float = np.inf
    trust: float = 1.0  # the weight of each row, beside its quality


class Source:
    sign: Sign
    rises_on_inspiration = False  # otherwise its polarity depends on the lead or the posture

    def on_results(self, results: Sequence[Result]) -> None:
        """The next labelled beats and corrected intervals."""

    def on_ecg(self, leads_uv: Samples, rate_hz: float) -> None:
        """Each second of the ECG."""

    def on_acceleration(self, axes_mg: Samples) -> None:
        """Each second of the accelerometer."""

    def signals(self, end_s: float) -> Signals | None:
        """None if too much of the minute is missing."""
        raise NotImplementedError


def grid_s(end_s: float) -> Floats:
    return np.asarray(end_s + _OFFSETS_S, np.float64)


def principal_axes(rows: Floats, count: int) -> Floats:
    """The weights of the strongest ways in which the rows change together, strongest first."""
    centred = rows - rows.mean(axis=1, keepdims=True)
    return np.asarray(np.linalg.eigh(centred @ centred.T)[1].T[: -count - 1 : -1], np.float64)
