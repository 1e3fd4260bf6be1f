"""A convulsion, from the muscle activity that buries the ECG."""

from collections import deque

from models.ecg_state.states import EcgSecond, EcgState

WINDOW_S, FEWEST_S = 12, 10
# The least that counts in each state: in µV, and times the usual. Beside a tall QRS it hides nothing.
STRONG = {EcgState.MUSCLE: (20, 5), EcgState.MOVEMENT: (20, 5), EcgState.BEATS: (65, 10)}
USUAL_S, FEWEST_USUAL_S = 600, 3
RECALLED_S = 30  # so that what was usual before a restart outweighs the first seconds after it
USUAL_QUANTILE = 0.25  # low, as a seizure may stiffen the body for a minute before it convulses


class ConvulsionMonitor:
    """It needs no beats, and three seconds to learn the usual. Noise from the very start is a poor signal."""

    def __init__(self) -> None:
        self._usual_uv: deque[float] = deque(maxlen=USUAL_S)
        self._is_strong: deque[bool] = deque(maxlen=WINDOW_S)
        self._missing_s = 0

    @property
    def usual_uv(self) -> float | None:
        if len(self._usual_uv) < FEWEST_USUAL_S:
            return None
        return sorted(self._usual_uv)[int(USUAL_QUANTILE * len(self._usual_uv))]

    def recall(self, usual_uv: float) -> None:
        self._usual_uv.extend([usual_uv] * RECALLED_S)

    def push(self, second: EcgSecond | None) -> bool:
        """Call every second. A few with no ECG change nothing, since a convulsion may shake the link too."""
        self._missing_s = 0 if second else self._missing_s + 1
        if self._missing_s > WINDOW_S:
            self._is_strong.clear()
        if second:
            self._is_strong.append(self._shows_strong_muscle(second))
            if second.state in STRONG and not any(self._is_strong):
                self._usual_uv.append(second.muscle_uv)
        return second is not None and sum(self._is_strong) >= FEWEST_S

    def _shows_strong_muscle(self, second: EcgSecond) -> bool:
        if second.state not in STRONG or len(self._usual_uv) < FEWEST_USUAL_S:
            return False
        least_uv, factor = STRONG[second.state]
        if second.muscle_uv < least_uv:
            return False
        return second.muscle_uv > factor * (self.usual_uv or 0)
