"""Decides, minute by minute, whether the heart's rhythm shows the cycles of sleep apnea."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from models.apnea.cycles import CycleFeatures
from models.apnea.rhythm import ApneaInputs, minute_grid_s, on_grid
from models.assets import ASSETS
from models.rr.series import IntervalHistory
from models.signals.arrays import Floats
from models.signals.network import Network, probability

RHYTHM_FILE, CYCLES_FILE = "apnea.onnx", "apnea_cycles.onnx"
MIN_COVERAGE = 0.6  # of the minute itself
THRESHOLD = 0.375  # F1 is best at half its own value, which is about 0.75


class SeenOfMinute(NamedTuple):
    grid: tuple[Floats, Floats, Floats]  # as `on_grid` gives it
    is_known: bool


def seen_of_minute(history: IntervalHistory, start_s: float) -> SeenOfMinute:
    """Ask `LOOK_AHEAD_S` after the minute's end."""
    grid_s = minute_grid_s(start_s, 1)
    grid = on_grid(history.window(float(grid_s[0]) - 3, float(grid_s[-1]) + 2), grid_s)
    return SeenOfMinute(grid, history.coverage(start_s, start_s + 60) >= MIN_COVERAGE)


class ApneaDetector:
    """The mean of two opinions: recurrent networks' on the rhythm itself, and a small one's on its cycles.

    It remembers the night so far, so it must be asked about every minute, in order.
    """

    def __init__(self, assets: Path = ASSETS) -> None:
        self._by_rhythm, self._inputs = Network(assets / RHYTHM_FILE), ApneaInputs()
        self._by_cycles, self._features = Network(assets / CYCLES_FILE), CycleFeatures()

    def probability(self, history: IntervalHistory, minute_start_s: float) -> float | None:
        return self.probabilities([seen_of_minute(history, minute_start_s)])[0]

    def probabilities(self, minutes: Sequence[SeenOfMinute]) -> list[float | None]:
        """For the next minutes. None where too little of one is known."""
        found: list[float | None] = []
        while len(found) < len(minutes):  # before the first beat, a later minute's would stand in
            found += self._judge(minutes[len(found) :][: None if self._features.has_begun else 1])
        return found

    def _judge(self, minutes: Sequence[SeenOfMinute]) -> list[float | None]:
        log_rr, steps, known = np.concatenate([minute.grid for minute in minutes], axis=1)
        by_rhythm = self._by_rhythm(self._inputs(log_rr, steps, known)).tolist()
        by_cycles = self._by_cycles.each(self._features(log_rr, known)).tolist()
        return [
            probability((first + second) / 2) if minute.is_known else None
            for minute, first, (second,) in zip(minutes, by_rhythm, by_cycles, strict=True)
        ]
