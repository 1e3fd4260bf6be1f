"""Decides, minute by minute, whether the heart's rhythm shows the cycles of sleep apnea."""

from pathlib import Path

from models.apnea.cycles import CycleFeatures
from models.apnea.rhythm import ApneaInputs, minute_grid_s, on_grid
from models.network import Network, probability
from models.paths import ASSETS
from models.rr.series import IntervalHistory

RHYTHM_FILE, CYCLES_FILE = "apnea.onnx", "apnea_cycles.onnx"
MIN_COVERAGE = 0.6  # of the minute itself
THRESHOLD = 0.375  # F1 is best at half its own value, which is about 0.75


class ApneaDetector:
    """The mean of two opinions: recurrent networks' on the rhythm itself, and a small one's on its cycles.

    It remembers the night so far, so it must be asked about every minute, in order.
    """

    def __init__(self, assets: Path = ASSETS) -> None:
        self._by_rhythm, self._inputs = Network(assets / RHYTHM_FILE), ApneaInputs()
        self._by_cycles, self._features = Network(assets / CYCLES_FILE), CycleFeatures()

    def probability(self, history: IntervalHistory, minute_start_s: float) -> float | None:
        """None when too little of the minute is known. Ask `LOOK_AHEAD_S` after the minute's end."""
        grid_s = minute_grid_s(minute_start_s, 1)
        log_rr, steps, known = on_grid(history.window(grid_s[0] - 3, grid_s[-1] + 2), grid_s)
        (first,) = self._by_rhythm(self._inputs(log_rr, steps, known))
        (second,) = self._by_cycles(self._features(log_rr, known)[0])
        is_known = history.window(minute_start_s, minute_start_s + 60).coverage >= MIN_COVERAGE
        return probability((first + second) / 2) if is_known else None
