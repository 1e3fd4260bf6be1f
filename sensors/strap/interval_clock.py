"""Places a strap's own intervals, which carry no time, on the host's clock."""

from collections import deque
from collections.abc import Sequence

from sensors.readings import StrapBeat

USUAL_LAG_S = 0.6  # from a beat to its notification
MOST_LAG_S = 3.0  # a real H10's lag ranges over 2 s
MOST_STEADY_LAG_S = 1.5
MOST_LEAD_S = 2.5
LAG_PACKETS = 20
MOST_SLEW = 0.002
SHORTEST_BREAK_S = 0.25


class IntervalClock:
    """Adds intervals up, and starts afresh when the sum falls behind the host: beats were lost."""

    def __init__(self, since_s: float = 0.0) -> None:
        self._last_s = since_s - SHORTEST_BREAK_S
        self._lags_s: deque[float] = deque(maxlen=LAG_PACKETS)

    def restart(self) -> None:
        self._lags_s.clear()

    def place(self, rr_ms: Sequence[float], arrival_s: float) -> list[StrapBeat]:
        rr_ms = [rr for rr in rr_ms if rr > 0]
        if not rr_ms:
            return []
        beats, start_s = [], self._last_s
        total_s = sum(rr_ms) / 1000
        has_fallen_behind = len(self._lags_s) == LAG_PACKETS and min(self._lags_s) > MOST_STEADY_LAG_S
        if not self._lags_s or has_fallen_behind or arrival_s - self._last_s - total_s > MOST_LAG_S:
            self._lags_s.clear()
            start_s = max(arrival_s - USUAL_LAG_S - total_s, self._last_s + SHORTEST_BREAK_S)
            beats.append(StrapBeat(start_s, None))
        if start_s + total_s > arrival_s + MOST_LEAD_S:  # more time than has passed: they cannot be true
            self._lags_s.clear()
            return []
        self._last_s = start_s
        # Only a sum that runs ahead is pulled back: one that lags may hide a lost beat.
        stretch = 1 - MOST_SLEW if self._lags_s and min(self._lags_s) < 0 else 1
        for rr in rr_ms:
            self._last_s += stretch * rr / 1000
            beats.append(StrapBeat(self._last_s, rr))
        self._lags_s.append(arrival_s - self._last_s)
        return beats
