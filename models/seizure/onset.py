"""The steep, smooth rise in heart rate that many seizures bring."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from models.beats.beat import Beat

INTERVALS = 100
MEDIAN_BEATS = 7
STALE_S = 10.0


@dataclass(frozen=True, slots=True)
class OnsetScore:
    score: float
    from_bpm: float
    to_bpm: float
    rise_start_s: float


class OnsetMonitor:
    """The modified cardiac sympathetic index times the heart rate's slope (Jeppesen et al. 2019).

    It takes measured beats of any quality: a seizure causes noise, and correction takes time.

    Departures from the source, which we know second-hand: only L²/T is used, not L/T too; only a
    rising rate counts; and the limit is one setting, not the wearer's own daily maximum.
    """

    def __init__(self) -> None:
        self._measured_ms: deque[float] = deque(maxlen=MEDIAN_BEATS)
        self._filtered_ms: deque[float] = deque(maxlen=INTERVALS)
        self._times_s: deque[float] = deque(maxlen=INTERVALS)

    def push(self, beat: Beat) -> None:
        if self._times_s and beat.time_s - self._times_s[-1] > STALE_S:
            for buffer in (self._measured_ms, self._filtered_ms, self._times_s):
                buffer.clear()
        if beat.rr_ms is None:
            return
        self._measured_ms.append(beat.rr_ms)
        if len(self._measured_ms) == MEDIAN_BEATS:
            self._filtered_ms.append(sorted(self._measured_ms)[MEDIAN_BEATS // 2])
            self._times_s.append(beat.time_s)

    def score(self, time_s: float) -> OnsetScore | None:
        if len(self._times_s) < INTERVALS or time_s - self._times_s[-1] > STALE_S:
            return None
        rr_ms, times_s = np.array(self._filtered_ms), np.array(self._times_s)
        # The floor keeps a paced or coarsely timed heart from dividing by nothing.
        across_ms = 4 * max(float(np.std(rr_ms[1:] - rr_ms[:-1])) / 2**0.5, 1.0)
        along_ms = 4 * float(np.std(rr_ms[1:] + rr_ms[:-1])) / 2**0.5
        rate_bpm, centred_s = 60_000 / rr_ms, times_s - times_s.mean()
        slope_bpm_per_s = float(centred_s @ rate_bpm / (centred_s @ centred_s))
        slowest = int(rate_bpm.argmin())
        return OnsetScore(
            score=along_ms**2 / across_ms * max(slope_bpm_per_s, 0.0),
            from_bpm=float(rate_bpm[slowest]),
            to_bpm=float(rate_bpm[-1]),
            rise_start_s=float(times_s[slowest]),
        )
