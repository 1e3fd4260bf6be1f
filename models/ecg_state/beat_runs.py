"""Ventricular tachycardia as found beats show it: a second way to the alarm, and better when it is slow."""

from collections import deque

from models.beats.beat import Beat

RUN_BEATS = 4
SLOWEST_RR_MS = 600
EARLIER_BEATS, FEWEST_OWN = 300, 20


class BeatRunMonitor:
    def __init__(self) -> None:
        self._run: deque[Beat] = deque(maxlen=RUN_BEATS)
        self._was_own: deque[bool] = deque(maxlen=EARLIER_BEATS)

    def push(self, beat: Beat) -> None:
        if beat.is_ventricular and beat.is_clean and beat.rr_ms:
            self._run.append(beat)
        else:
            self._run.clear()
        if beat.is_clean and not self._is_fast():
            self._was_own.append(not beat.is_ventricular)

    def is_running(self, time_s: float) -> bool:
        """Never for a wearer whose usual beats look ventricular, as paced ones may."""
        if not self._is_fast() or time_s - self._run[-1].time_s > 1:
            return False
        return sum(self._was_own) >= max(FEWEST_OWN, len(self._was_own) / 2)

    def _is_fast(self) -> bool:
        if len(self._run) < RUN_BEATS:
            return False
        return sum(beat.rr_ms or 0 for beat in self._run) <= RUN_BEATS * SLOWEST_RR_MS
