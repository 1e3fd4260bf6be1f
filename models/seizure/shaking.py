"""The rhythmic shaking of a convulsion, as an accelerometer would feel it.

No recording of a real one is at hand, so this is kept plain, and is tried only on a simulator.
"""

from collections import deque

import numpy as np

from models.signals.samples import Samples
from models.sleep.activity import SHAKING_MG, ChestSecond

SHAKING_HZ = (2, 8)
RHYTHMIC_SHARE = 0.6  # of the movement's power
WINDOW_S, FEWEST_S = 12, 10
FASTEST_STEPS_HZ, BOUNCE_SHARE = 3.2, 0.4
CHORE_MG = 300  # brushing teeth or scrubbing sways the chest as fast, but by less and with a calm heart
FINE_STEPS = 8  # to a hertz


class ShakingMonitor:
    def __init__(self) -> None:
        self._is_shaking: deque[bool] = deque(maxlen=WINDOW_S)

    def push(self, second_mg: Samples | None, chest: ChestSecond | None, is_calm: bool = False) -> bool:
        """Call every second, with whether the heart is calm."""
        self._is_shaking.append(second_mg is not None and chest is not None and _shakes(second_mg, chest))
        is_chore = (
            is_calm and chest is not None and not chest.position.is_flat and chest.movement_mg < CHORE_MG
        )
        return self._is_shaking.count(True) >= FEWEST_S and not is_chore


def _shakes(second_mg: Samples, chest: ChestSecond) -> bool:
    if chest.movement_mg < SHAKING_MG:
        return False
    power_by_hz = np.square(np.abs(np.fft.rfft(second_mg.values))).sum(axis=0)
    is_rhythmic = (
        power_by_hz[SHAKING_HZ[0] : SHAKING_HZ[1] + 1].sum() > RHYTHMIC_SHARE * power_by_hz[1:].sum()
    )
    return bool(is_rhythmic) and (chest.position.is_flat or not _is_gait(second_mg))


def _is_gait(second_mg: Samples) -> bool:
    """Steps bounce a trunk that is not flat up and down. This holds whichever way x and y lie."""
    gravity_mg = second_mg.values.mean(axis=1)
    swings_mg = second_mg.values - gravity_mg[:, None]
    bounce_mg = gravity_mg @ swings_mg / max(1.0, float(np.linalg.norm(gravity_mg)))
    peak_hz = np.abs(np.fft.rfft(bounce_mg, FINE_STEPS * len(bounce_mg))).argmax() / FINE_STEPS
    return bool(
        peak_hz < FASTEST_STEPS_HZ and bounce_mg @ bounce_mg >= BOUNCE_SHARE * np.square(swings_mg).sum()
    )
