"""The corrected intervals on an even grid, and what the recurrent network reads of them."""

import numpy as np

from models.rr.series import IntervalWindow
from models.signals.arrays import Floats
from models.signals.filters import Filter, leaky_sum

LOOK_AHEAD_S = 48.0
GRID_HZ = 2
MINUTE_POINTS = 60 * GRID_HZ
CHANNELS = 8
RECENT_POINTS, NIGHT_POINTS = 50 * GRID_HZ, 1500 * GRID_HZ


class RunningMean:
    """Forgets exponentially, and weighs only what is known."""

    def __init__(self, points: float, rows: int) -> None:
        self._sums = Filter(leaky_sum(1 - 1 / points), rows + 1)

    def __call__(self, values: Floats, known: Floats) -> Floats:
        sums = self._sums(np.concatenate([values * known, known[None]]))
        return np.asarray(sums[:-1] / (sums[-1] + 1e-9), np.float64)


class ApneaInputs:
    """The rhythm's swings, both as they are and against the wearer's own, recent and of the night."""

    def __init__(self) -> None:
        self._levels = RunningMean(RECENT_POINTS, 1), RunningMean(NIGHT_POINTS, 1)
        self._sizes = RunningMean(2 * RECENT_POINTS, 1), RunningMean(NIGHT_POINTS, 2)

    def __call__(self, log_rr: Floats, steps: Floats, known: Floats) -> Floats:
        """For the next points of the grid, as `on_grid` gives them."""
        (recent,), (night,) = (mean(log_rr[None], known) for mean in self._levels)
        swing = (log_rr - recent).clip(-0.5, 0.5)
        (recent_size,) = self._sizes[0](np.abs(swing)[None], known) + 0.004
        night_size, step_size = self._sizes[1](np.abs([swing, steps]), known) + 0.004
        rows = [
            10 * swing,
            swing / recent_size,
            np.arcsinh(swing / night_size),
            np.arcsinh(steps / step_size),
            np.arcsinh(np.abs(steps) / step_size) - 0.7,
            8 * (recent - night),
            2 * night,
            np.ones(len(known)),
        ]
        return np.array(rows) * known


def on_grid(window: IntervalWindow, grid_s: Floats) -> tuple[Floats, Floats, Floats]:
    """Log RR, its change in the last half second, and 1 where it is known."""
    if not len(window.times_s):
        return np.zeros(len(grid_s)), np.zeros(len(grid_s)), np.zeros(len(grid_s))
    following = window.times_s.searchsorted(grid_s).clip(max=len(window.times_s) - 1)
    known = np.abs(window.times_s[following] - grid_s) < window.rr_ms[following] / 1000 + 0.5
    points_s: Floats = np.concatenate([grid_s[:1] - 1 / GRID_HZ, grid_s])
    log_rr = np.interp(points_s, window.times_s, np.log(window.rr_ms / 900))
    return log_rr[1:], np.diff(log_rr).clip(-0.3, 0.3), known.astype(np.float64)


def minute_grid_s(first_minute_s: float, minutes: int) -> Floats:
    """The points that the network reads to decide these minutes."""
    return first_minute_s + LOOK_AHEAD_S + (1 + np.arange(minutes * MINUTE_POINTS)) / GRID_HZ
