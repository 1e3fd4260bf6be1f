"""Places the samples of a strap's frames on the host's clock."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

RATE_TOLERANCE = 0.06  # Polar allows 5% at the ends of the temperature range
MOST_SLEW = 200e-6  # ten times the strap crystal's error, and far too little to bend an interval
LARGE_LAG_S, MOST_SLEW_THEN = 0.25, 5e-3  # a clock that has got so far off is worse than a crystal
STEADY_S = 300  # until then, a large lag is that of the first frame
LAG_FRAMES = 16
MOST_LAG_S = 2.0
TELLS_RATE_S = 0.4  # a shorter frame's times are too coarse for that


class FrameClock:
    """Follows the strap's timestamps, which give the true rate, anchored to the host.

    A frame can arrive late but never early, so the anchor creeps towards the smallest recent lag.
    """

    def __init__(self, rate_hz: float, since_s: float = 0.0) -> None:
        self._nominal_period_s = self._period_s = 1 / rate_hz
        self._last_ns: int | None = None
        self._last_s = since_s
        self._steady_s = 0.0  # since it was anchored
        self._lags_s: deque[float] = deque(maxlen=LAG_FRAMES)

    def restart(self) -> None:
        """The link dropped: the strap's clock may have been reset."""
        self._last_ns = None

    def place(
        self, last_sample_ns: int, count: int, arrival_s: float, follows_gap: bool = False
    ) -> NDArray[np.float64] | None:
        """None if there is no time left for the frame, as when a strap repeats itself."""
        elapsed_s = np.nan if self._last_ns is None else (last_sample_ns - self._last_ns) / 1e9
        self._last_ns = last_sample_ns
        has_fallen_behind = len(self._lags_s) == LAG_FRAMES and min(self._lags_s) > MOST_LAG_S
        period_s, fits = self._period_s, abs(elapsed_s / count / self._nominal_period_s - 1) < RATE_TOLERANCE
        if fits and not (has_fallen_behind or follows_gap):
            lag_s = min(self._lags_s)
            is_far_off = len(self._lags_s) == LAG_FRAMES and abs(lag_s) > LARGE_LAG_S
            most_s = (MOST_SLEW_THEN if is_far_off and self._steady_s > STEADY_S else MOST_SLEW) * elapsed_s
            slew_s, self._steady_s = min(max(lag_s, -most_s), most_s), self._steady_s + elapsed_s
            period_s = (elapsed_s + slew_s) / count
            if elapsed_s > TELLS_RATE_S:
                self._period_s = period_s
            end_s = self._last_s + elapsed_s + slew_s
        else:
            # Frames were lost, if the host's clock agrees. Otherwise the strap's clock has jumped.
            earliest_s = self._last_s + (count + 2) * self._period_s
            end_s = self._last_s + elapsed_s
            if has_fallen_behind or not (end_s >= earliest_s and abs(arrival_s - end_s) < MOST_LAG_S):
                if earliest_s > arrival_s + MOST_LAG_S:
                    self._last_ns = None
                    return None
                end_s = max(arrival_s, earliest_s)
                self._lags_s.clear()
                self._steady_s = 0.0
        self._last_s = end_s
        self._lags_s.append(arrival_s - end_s)
        return np.asarray(end_s - period_s * np.arange(count - 1, -1, -1), np.float64)
