"""The steep rise in heart rate that many seizures bring."""

import statistics
from bisect import bisect_left, insort
from collections import deque
from dataclasses import dataclass
from itertools import pairwise

from models.beats.beat import Beat

EVERY_S = 2
MEDIAN_BEATS = 7
STALE_S = 10.0
RECENT_S = 30
REFERENCE_S = (660, 60)  # before now
REFERENCE_QUANTILE = 0.9  # high, so that the surges of apnea or of a restless hour are no news
FEWEST_REFERENCE_S = 20
POPULATION_RISE_BPM = 29.0


@dataclass(frozen=True, slots=True)
class OnsetScore:
    score: float  # the population's limit is 1
    from_bpm: float
    to_bpm: float


class OnsetMonitor:
    """It takes measured beats of any quality: a seizure causes noise, and correction takes time."""

    def __init__(self) -> None:
        self._measured_ms: deque[float] = deque(maxlen=MEDIAN_BEATS)
        self._last_s = -STALE_S

    def push(self, beat: Beat) -> None:
        if beat.rr_ms is None:
            return
        if beat.time_s - self._last_s > STALE_S:
            self._measured_ms.clear()
        self._last_s = beat.time_s
        self._measured_ms.append(beat.rr_ms)

    def score(self, time_s: float) -> OnsetScore | None:
        """Call every `EVERY_S`."""
        raise NotImplementedError

    def _filtered_ms(self, time_s: float) -> float | None:
        if len(self._measured_ms) < MEDIAN_BEATS or time_s - self._last_s > STALE_S:
            return None
        return sorted(self._measured_ms)[MEDIAN_BEATS // 2]


class RiseMonitor(OnsetMonitor):
    """The last half minute's rate, above what the ten minutes before seldom passed.

    It keeps that reference across a gap, as a convulsion may drop the link.
    """

    def __init__(self) -> None:
        super().__init__()
        self._recent: deque[tuple[float, float]] = deque()  # each of these holds times and rates
        self._waiting: deque[tuple[float, float]] = deque()
        self._reference: deque[tuple[float, float]] = deque()
        self._ranked_bpm: list[float] = []

    def score(self, time_s: float) -> OnsetScore | None:
        self._age(time_s)
        if self._filtered_ms(time_s) is None:
            return None
        # A median of pairs, or bigeminy's short intervals would pass for a fast heart.
        now = time_s, 120_000 / statistics.median(map(sum, pairwise(self._measured_ms)))
        self._recent.append(now)
        found = None
        if (
            2 * EVERY_S * len(self._recent) > RECENT_S
            and EVERY_S * len(self._reference) >= FEWEST_REFERENCE_S
        ):
            from_bpm = self._ranked_bpm[int(REFERENCE_QUANTILE * len(self._ranked_bpm))]
            to_bpm = sum(rate_bpm for _, rate_bpm in self._recent) / len(self._recent)
            found = OnsetScore((to_bpm - from_bpm) / POPULATION_RISE_BPM, from_bpm, to_bpm)
        if found is None or found.score < 1:  # one seizure must not hide the next
            self._waiting.append(now)
        return found

    def _age(self, time_s: float) -> None:
        while self._recent and self._recent[0][0] <= time_s - RECENT_S:
            self._recent.popleft()
        while self._waiting and self._waiting[0][0] <= time_s - REFERENCE_S[1]:
            self._reference.append(self._waiting.popleft())
            insort(self._ranked_bpm, self._reference[-1][1])
        while self._reference and self._reference[0][0] <= time_s - REFERENCE_S[0]:
            del self._ranked_bpm[bisect_left(self._ranked_bpm, self._reference.popleft()[1])]
