"""What the heart's rhythm shows, minute by minute: the cycles of sleep apnea, and the stage of sleep."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from models.apnea.cycles import CycleFeatures
from models.apnea.rhythm import ApneaInputs, minute_grid_s, on_grid
from models.assets import ASSETS
from models.rr.series import IntervalHistory
from models.signals.arrays import Floats
from models.signals.network import Network

RHYTHM_FILE, CYCLES_FILE = "apnea.onnx", "apnea_cycles.onnx"
MIN_COVERAGE = 0.6  # of the minute itself
THRESHOLD = 0.375  # F1 is best at half its own value, which is about 0.75


class SeenOfMinute(NamedTuple):
    grid: tuple[Floats, Floats, Floats]  # as `on_grid` gives it
    is_known: bool


class Logits(NamedTuple):
    """The same networks judge both, as each says much of the other."""

    apnea: float
    wake: float
    nrem: float
    rem: float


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

    def __call__(self, minutes: Sequence[SeenOfMinute]) -> list[Logits | None]:
        """For the next minutes. None where too little of one is known."""
        found: list[Logits | None] = []
        while len(found) < len(minutes):  # before the first beat, a later minute's would stand in
            found += self._judge(minutes[len(found) :][: None if self._features.has_begun else 1])
        return found

    def _judge(self, minutes: Sequence[SeenOfMinute]) -> list[Logits | None]:
        log_rr, steps, known = np.concatenate([minute.grid for minute in minutes], axis=1)
        by_rhythm = self._by_rhythm(self._inputs(log_rr, steps, known))
        means = (by_rhythm + self._by_cycles.each(self._features(log_rr, known))) / 2
        return [
            Logits(*logits) if minute.is_known else None
            for minute, logits in zip(minutes, means.tolist(), strict=True)
        ]
