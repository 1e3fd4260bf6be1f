"""The strap's own intervals, as a witness to a heartbeat that its ECG does not show."""

import math
from collections import deque
from collections.abc import Sequence

from models.beats.beat import Beat

LATENESS_S = 1  # a strap sends its intervals once a second
FITS_WITHIN, FOLLOWS_BY = 0.15, 0.3  # shares of the expected interval, and of each one's departure from it
INTERVALS, MOST_MISFITS = 6, 2  # one premature beat makes two
FRESH_INTERVALS, SILENT_S = 1.5, 5
FIRST_TRUST_S, FORGOTTEN_S = 30, 900


class StrapWitness:
    """Off the skin a strap makes up intervals, so they count only while they go on steadily from a rhythm
    that the ECG showed. Once they break off, only the ECG can vouch for them again.

    A strap that was just put on has no rhythm before, and steady intervals count for its first moments.
    """

    def __init__(self) -> None:
        self._rr_ms: deque[float] = deque(maxlen=INTERVALS)
        self._fits: deque[bool] = deque(maxlen=INTERVALS)
        self._expected_ms = 0.0
        self._last_s = self._vouched_s = self._trusted_until_s = -math.inf
        self._has_had_first_trust = False

    def push(self, time_s: float, beats: Sequence[Beat], seen_bpm: float | None) -> float | None:
        """The rate that it witnesses now, given the one that the ECG plainly shows."""
        if time_s - self._last_s > SILENT_S + LATENESS_S:
            self._break()
        for beat in beats:
            self._follow(beat)
        if seen_bpm:
            self._vouched_s, self._has_had_first_trust = time_s, False
        # A strap that has lost the heart may repeat its last interval.
        if len(self._fits) < INTERVALS or min(self._rr_ms) == max(self._rr_ms):
            return None
        rate_bpm = 60_000 / self._expected_ms
        if seen_bpm:
            self._trusted_until_s = math.inf if abs(rate_bpm / seen_bpm - 1) <= FITS_WITHIN else -math.inf
        elif time_s - self._vouched_s > FORGOTTEN_S and not self._has_had_first_trust:
            self._has_had_first_trust = True
            self._trusted_until_s = max(self._trusted_until_s, time_s + FIRST_TRUST_S)
        is_fresh = time_s - self._last_s <= LATENESS_S + FRESH_INTERVALS * self._expected_ms / 1000
        is_fitting = [*self._fits][-3:].count(False) < MOST_MISFITS
        return rate_bpm if is_fresh and is_fitting and time_s < self._trusted_until_s else None

    def _follow(self, beat: Beat) -> None:
        self._last_s = beat.time_s
        if not beat.rr_ms:
            self._break()
            return
        self._expected_ms = self._expected_ms or beat.rr_ms
        departure_ms = beat.rr_ms - self._expected_ms
        self._rr_ms.append(beat.rr_ms)
        self._fits.append(abs(departure_ms) <= FITS_WITHIN * self._expected_ms)
        self._expected_ms += FOLLOWS_BY * departure_ms * self._fits[-1]
        if self._fits.count(False) > MOST_MISFITS:
            self._break()

    def _break(self) -> None:
        self._fits.clear()
        self._expected_ms, self._trusted_until_s = 0.0, -math.inf
