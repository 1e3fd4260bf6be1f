"""Finds the end of the transient with which a strap's stream opens."""

import numpy as np

from models.arrays import Floats
from models.samples import Samples

STEP_S = 0.3
STEPS = 4
STEADY_UV = 600.0  # an H10 opens at about 10 mV and fades for 3 s; breathing moves far less than this
LONGEST_S = 6.0  # a baseline that never settles must not keep the heart unwatched


class SettlingGate:
    """Holds back the start of a stream until its baseline is steady."""

    def __init__(self, rate_hz: float) -> None:
        self._step = round(STEP_S * rate_hz)
        self._steps_left = round(LONGEST_S / STEP_S)
        self._held: Floats | None = None
        self._is_open = False

    def push(self, leads_uv: Samples) -> Samples | None:
        """It goes by the first lead."""
        if self._is_open:
            return leads_uv
        arrived = np.vstack(leads_uv)
        self._held = arrived if self._held is None else np.hstack([self._held, arrived])
        while self._held.shape[1] >= STEPS * self._step:
            baselines_uv = np.median(self._held[1, : STEPS * self._step].reshape(STEPS, -1), axis=1)
            if np.ptp(baselines_uv) < STEADY_UV or not self._steps_left:
                self._is_open = True
                held, self._held = self._held, None
                return Samples(held[0], held[1:])
            self._held = self._held[:, self._step :]
            self._steps_left -= 1
        return None
