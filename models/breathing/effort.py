"""How large one source's breathing signals are, against their own last minutes."""

import numpy as np

from models.breathing.source import GRID_HZ
from models.signals.arrays import Floats

PAUSE_S = 30
FLAT, STILL_BREATHING = 0.35, 0.6  # of the usual size
REMEMBERED_MINUTES = 30  # that overlap, one every ten seconds
FEWEST_MINUTES = 9
CLEAR = 0.5  # the share of a signal's power that usually lies at the breathing rate, for it to be believed


class Effort:
    def __init__(self) -> None:
        self._history = np.empty(0)  # a ring of sizes and agreements
        self._learnt = 0
        self.usual_size = self.clarity = self.weights = np.empty(0)
        self.is_believed = False

    def learn(self, waves: Floats, agreement: Floats) -> None:
        if not self._learnt:
            self._history = np.empty((2, len(waves), REMEMBERED_MINUTES))
        sizes = np.abs(waves).sum(axis=1) / waves.shape[1] + 1e-12
        self._history[..., self._learnt % REMEMBERED_MINUTES] = sizes, agreement
        self._learnt += 1
        count = min(self._learnt, REMEMBERED_MINUTES)
        medians = np.sort(self._history[..., :count])[..., count // 2]
        self.usual_size, self.clarity, self.weights = medians[0], medians[1], medians[1] ** 4
        self.is_believed = count >= FEWEST_MINUTES and max(self.clarity.tolist()) >= CLEAR

    def forget(self) -> None:
        """In another posture, the same breath gives other signals."""
        self._learnt, self.is_believed = 0, False

    def relative(self, waves: Floats) -> tuple[float, float, float]:
        """Over the last `PAUSE_S`, over the largest third of them, and over the last. Usual is 1."""
        weights, points = self.weights + 1e-12, PAUSE_S * GRID_HZ
        sizes = (weights / self.usual_size).dot(np.abs(waves[:, -points:]))
        thirds, whole = sizes.reshape(3, -1).sum(axis=1).tolist(), points * sum(weights.tolist())
        return sum(thirds) / whole, 3 * max(thirds) / whole, 3 * thirds[-1] / whole
