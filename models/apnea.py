"""Decides, minute by minute, whether the heart's rhythm shows the cycles of sleep apnea."""

from pathlib import Path

import numpy as np
from scipy.ndimage import uniform_filter1d

from models.arrays import Floats
from models.network import ASSETS, Network, probability
from models.rr.series import IntervalHistory, IntervalWindow

NETWORK_FILE = "apnea.onnx"
LOOK_AHEAD_S = 48.0
WINDOW_S = 512.0
GRID_HZ = 2
GRID_POINTS = int(WINDOW_S * GRID_HZ)
MIN_COVERAGE = 0.6  # of the minute itself
THRESHOLD = 0.5


def apnea_features(window: IntervalWindow) -> Floats:
    """Three rows: log RR less its 2-minute mean, that over its own deviation, and where it is known."""
    grid_s = np.linspace(window.start_s, window.end_s, GRID_POINTS)
    following = window.times_s.searchsorted(grid_s).clip(max=len(window.times_s) - 1)
    known = np.abs(window.times_s[following] - grid_s) < window.rr_ms[following] / 1000 + 0.5

    def running_mean(values: Floats) -> Floats:
        total, weight = uniform_filter1d(np.array([values * known, known]), 120 * GRID_HZ, mode="constant")
        return np.asarray(total / np.maximum(weight, 1e-3), np.float64)

    log_rr = np.interp(grid_s, window.times_s, np.log(window.rr_ms))
    swing = (log_rr - running_mean(log_rr)).clip(-0.5, 0.5) * known
    deviation = np.sqrt(np.abs(running_mean(swing**2))) + 0.005
    return np.array([10 * swing, swing / deviation, known])


class ApneaDetector:
    """A convolutional and recurrent network over the corrected intervals around a minute."""

    def __init__(self, assets: Path = ASSETS) -> None:
        self._network = Network(assets / NETWORK_FILE)

    def probability(self, history: IntervalHistory, minute_start_s: float) -> float | None:
        """None when too little of the minute is known. Ask `LOOK_AHEAD_S` after the minute's end."""
        if history.window(minute_start_s, minute_start_s + 60).coverage < MIN_COVERAGE:
            return None
        end_s = minute_start_s + 60 + LOOK_AHEAD_S
        (logit,) = self._network(apnea_features(history.window(end_s - WINDOW_S, end_s)))
        return probability(logit)
