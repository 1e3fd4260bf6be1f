"""A convulsion: muscle activity in the ECG, with a heart that races or cannot be seen."""

import statistics
from collections import deque

from models.rhythm.states import VENTRICULAR, EcgSecond, EcgState

WINDOW_S, FEWEST_S = 12, 10
# The least that counts in each state: in µV, and times the usual. Beside a tall QRS it hides nothing.
STRONG = {EcgState.MUSCLE: (20, 5), EcgState.MOVEMENT: (20, 5), EcgState.BEATS: (65, 10)}
# Dry electrodes' noise is mostly slower than a muscle's. Over a heart last seen calm, such noise must last.
MUSCLE_SHARE, DOUBTFUL_S = 0.36, 32
USUAL_S, FEWEST_USUAL_S = 600, 3
RECALLED_S = 30  # so that what was usual before a restart outweighs the first seconds after it
USUAL_QUANTILE = 0.25  # low, as a seizure may stiffen the body for a minute before it convulses

CALM_S, CALM_WITHIN_S = 3, 5
CALM_RISE_BPM = 25  # over the usual rate
MOST_CALM_BPM = 120  # as a seizure may be all that it knows
RATE_EVERY_S = 10


class CalmMonitor:
    """A heart that can be seen and has not sped up, as it would in a convulsion."""

    def __init__(self, pace: float = 1) -> None:
        """`pace` is the median heart rate at the wearer's age, over an adult's."""
        self._most_bpm = self._limit_bpm = MOST_CALM_BPM * pace
        self._rates_bpm: deque[float] = deque(maxlen=USUAL_S // RATE_EVERY_S)
        self._is_calm: deque[bool] = deque(maxlen=CALM_WITHIN_S)
        self._was_calm: deque[bool] = deque(maxlen=CALM_WITHIN_S)

    @property
    def was_calm(self) -> bool:
        """In the last seconds in which it was seen."""
        return self._was_calm.count(True) >= CALM_S

    def push(self, time_s: float, rate_bpm: float | None) -> bool:
        """Call every second, with the rate if the heart can be seen."""
        if rate_bpm and (time_s % RATE_EVERY_S == 0 or not self._rates_bpm):
            self._rates_bpm.append(rate_bpm)
            self._limit_bpm = min(self._most_bpm, statistics.median_low(self._rates_bpm) + CALM_RISE_BPM)
        if rate_bpm:
            self._was_calm.append(rate_bpm < self._limit_bpm)
        self._is_calm.append(rate_bpm is not None and rate_bpm < self._limit_bpm)
        return self._is_calm.count(True) >= CALM_S


class ConvulsionMonitor:
    """It needs no beats, and three seconds to learn the usual. Noise from the very start is a poor signal."""

    def __init__(self) -> None:
        self._usual_uv: deque[float] = deque(maxlen=USUAL_S)
        self._is_strong: deque[bool] = deque(maxlen=WINDOW_S)
        self._shares: deque[float] = deque(maxlen=FEWEST_S)
        self._missing_s = self._strong_s = 0
        self._has_begun = False

    @property
    def usual_uv(self) -> float | None:
        if len(self._usual_uv) < FEWEST_USUAL_S:
            return None
        return sorted(self._usual_uv)[int(USUAL_QUANTILE * len(self._usual_uv))]

    def recall(self, usual_uv: float) -> None:
        self._usual_uv.extend([usual_uv] * RECALLED_S)

    def push(self, second: EcgSecond | None, was_calm: bool = False) -> bool:
        """Call every second. A few change nothing that have no ECG, since a convulsion may shake the link
        too, or that look ventricular, as its jerks can.
        """
        second = None if second and second.state in VENTRICULAR else second
        self._missing_s = 0 if second else self._missing_s + 1
        if self._missing_s > WINDOW_S:
            self._is_strong.clear()
        if second:
            self._is_strong.append(self._shows_strong_muscle(second))
            if second.state in STRONG and not any(self._is_strong):
                self._usual_uv.append(second.muscle_uv)
            if self._is_strong[-1]:
                self._shares.append(second.muscle_uv / max(second.size_uv, 1))
        self._strong_s += bool(self._is_strong) and self._is_strong[-1]
        if not any(self._is_strong):
            self._strong_s, self._has_begun = 0, False
        if second is None or sum(self._is_strong) < FEWEST_S:
            return False
        is_doubtful = was_calm and statistics.median(self._shares) < MUSCLE_SHARE
        self._has_begun |= not is_doubtful or self._strong_s >= DOUBTFUL_S
        return self._has_begun

    def _shows_strong_muscle(self, second: EcgSecond) -> bool:
        if second.state not in STRONG or len(self._usual_uv) < FEWEST_USUAL_S:
            return False
        least_uv, factor = STRONG[second.state]
        if second.muscle_uv < least_uv:
            return False
        return second.muscle_uv > factor * (self.usual_uv or 0)
