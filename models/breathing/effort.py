"""How large one source's breathing signals are, against their own last minutes."""

from collections import deque

import numpy as np

from models.arrays import Floats
from models.breathing.source import GRID_HZ

PAUSE_S = 30
FLAT, STILL_BREATHING = 0.35, 0.6  # of the usual size
REMEMBERED_MINUTES = 30  # that overlap, one every ten seconds
FEWEST_MINUTES = 9
CLEAR = 0.5  # the share of a signal's power that usually lies at the breathing rate, for it to be believed


class Effort:
    def __init__(self) -> None:
        self._history: deque[Floats] = deque(maxlen=REMEMBERED_MINUTES)
        self.usual_size = self.clarity = np.empty(0)

    @property
    def is_believed(self) -> bool:
        return len(self._history) >= FEWEST_MINUTES and self.clarity.max() >= CLEAR

    def learn(self, waves: Floats, agreement: Floats) -> None:
        self._history.append(np.array([np.abs(waves).mean(axis=1) + 1e-12, agreement]))
        self.usual_size, self.clarity = np.sort(self._history, axis=0)[len(self._history) // 2]

    def forget(self) -> None:
        """In another posture, the same breath gives other signals."""
        self._history.clear()

    def relative(self, waves: Floats) -> tuple[float, float]:
        """Over the last `PAUSE_S`, and over the largest third of them. Usual is 1."""
        weights = self.clarity**4 + 1e-12
        sizes = (weights / weights.sum() / self.usual_size) @ np.abs(waves[:, -PAUSE_S * GRID_HZ :])
        thirds = sizes.reshape(3, -1).mean(axis=1)
        return float(thirds.mean()), float(thirds.max())
