"""A change of heart rate that is steeper than waking or standing up brings."""

from collections import deque
from operator import itemgetter

WITHIN_S = 90
LASTING_S = 5  # a few wrong beats are no change
RISE_BPM, RISE_FACTOR = 55, 1.7
# To what rate, by what factor, within how many seconds. An athlete's settles to under 40 on lying down.
FALLS = ((35, 0.6, WITHIN_S), (40, 0.5, 25))
_MOST = itemgetter(2)


class RateChangeMonitor:
    def __init__(self, pace: float = 1) -> None:
        """`pace` is the median heart rate at the wearer's age, over an adult's."""
        self._pace = pace
        self._latest: deque[float] = deque(maxlen=LASTING_S)
        # The least and the most of each `LASTING_S` before.
        self._earlier: deque[tuple[float, float, float]] = deque(maxlen=WITHIN_S // LASTING_S)

    def is_steep(self, time_s: float, rate_bpm: float | None) -> bool:
        """Call every second."""
        if rate_bpm is None:
            return False
        self._latest.append(rate_bpm)
        if len(self._latest) < LASTING_S:
            return False
        least_bpm, most_bpm = min(self._latest), max(self._latest)
        earlier = self._earlier
        while earlier and earlier[0][0] < time_s - WITHIN_S:
            earlier.popleft()
        if not earlier or time_s - earlier[-1][0] >= LASTING_S:
            earlier.append((time_s, least_bpm, most_bpm))
        for to_bpm, factor, within_s in FALLS:
            if most_bpm <= to_bpm * self._pace and any(
                most_bpm <= from_bpm * factor for at_s, from_bpm, _ in earlier if at_s >= time_s - within_s
            ):
                return True
        low_bpm: float = min(map(_MOST, earlier))
        return least_bpm >= low_bpm + RISE_BPM and least_bpm >= low_bpm * RISE_FACTOR
