"""The heart's rate, its silences and its steep changes, from measured beats with no wait for correction."""

import math
import statistics
from collections import deque
from dataclasses import dataclass
from operator import add, attrgetter, itemgetter, sub

from models.age import ADULT
from models.beats.beat import Beat

RECENT_S = 20.0
RATE_INTERVALS = 9
FASTEST_OF = 5
STALE_S = 5.0
COVERAGE_S = 30.0
MOST_USABLE = 160  # that long at any rate
ORDERLY_INTERVALS = 6
ORDERLY_STEP = 0.25  # the usual change from one interval to the next, as a logarithm
WRONG_WITHIN_BEATS = 40
RESUMED_FACTOR = 1.6  # times the shortest interval: a rhythm that a heart may well have
_RR_MS = attrgetter("rr_ms")


@dataclass(slots=True)
class Pulse:
    rate_bpm: float | None
    fastest_bpm: float | None  # by the shortest of the last few intervals
    quality: float | None  # the mean of the last beats; None without an ECG
    is_reliable: bool  # most of the last beats are
    is_orderly: bool  # the last beats have a rhythm, which noise that is taken for beats lacks
    coverage: float  # the share of the last `COVERAGE_S` that reliable intervals fill
    silence_s: float  # since the last beat, or since the start
    silent_ecg_s: int  # how much of that silence the ECG saw
    brisk_bpm: float | None = None  # by the shorter quarter of the intervals, which missed beats do not slow

    @property
    def is_good(self) -> bool:
        return self.is_reliable and self.silence_s <= STALE_S


class PulseMeter:
    def __init__(self, shortest_rr_ms: float = ADULT.rr_range_ms[0]) -> None:
        self._shortest_rr_ms = shortest_rr_ms
        self._has_resumed, self._wrong_for_beats = False, 0
        self._beats: deque[Beat] = deque(maxlen=RATE_INTERVALS)
        self._are_reliable: deque[bool] = deque(maxlen=RATE_INTERVALS)
        self._rr_ms: list[float] = []  # of those beats
        self._usable_ends_s: deque[float] = deque(maxlen=MOST_USABLE)
        self._usable_s: deque[float] = deque(maxlen=MOST_USABLE)
        self._silent_ecg_s = 0
        self._began_s: float | None = None
        self._is_reliable = self._is_orderly = False

    def push(self, beat: Beat) -> None:
        beats, are_reliable = self._beats, self._are_reliable
        if beats and beat.time_s - beats[-1].time_s > STALE_S:
            beats.clear()  # one blip after a silence is not yet a pulse
            are_reliable.clear()
        beats.append(beat)
        self._rr_ms = [*filter(None, map(_RR_MS, beats))]
        are_reliable.append(not self._is_wrong(beat) and beat.is_reliable)
        self._silent_ecg_s = -1  # the beat's own second is not silent
        self._is_reliable = 2 * are_reliable.count(True) > len(beats) > 2
        self._is_orderly = beat.quality is not None or _has_rhythm(self._rr_ms)
        if beat.rr_ms and are_reliable[-1]:
            self._usable_ends_s.append(beat.time_s)
            self._usable_s.append(beat.rr_ms / 1000)

    def read(self, time_s: float, has_ecg: bool) -> Pulse:
        """Call once a second."""
        self._silent_ecg_s += has_ecg
        beats = self._beats
        if self._began_s is None:
            self._began_s = max(0.0, time_s - 1)
        silence_s = time_s - (beats[-1].time_s if beats else self._began_s)
        qualities = [beat.quality for beat in beats if beat.quality is not None] if has_ecg else None
        return Pulse(
            rate_bpm=self._rate_bpm(time_s) if silence_s <= STALE_S else None,
            fastest_bpm=60_000 / min(self._rr_ms[-FASTEST_OF:]) if self._rr_ms else None,
            quality=sum(qualities) / len(qualities) if qualities else None,
            is_reliable=self._is_reliable,
            is_orderly=self._is_orderly,
            coverage=self._coverage(time_s),
            silence_s=silence_s,
            silent_ecg_s=max(0, self._silent_ecg_s),
            brisk_bpm=60_000 / sorted(self._rr_ms)[len(self._rr_ms) // 4] if self._rr_ms else None,
        )

    def _is_wrong(self, beat: Beat) -> bool:
        """With no ECG: what comes out of a gap with intervals that no heart has is the recorder's.

        The same straight after good beats may be fibrillation, and counts.
        """
        if beat.rr_ms is None or beat.quality is not None:
            self._has_resumed, self._wrong_for_beats = beat.quality is not None, 0
        elif not self._has_resumed:
            is_impossible = beat.rr_ms < self._shortest_rr_ms
            self._wrong_for_beats = WRONG_WITHIN_BEATS if is_impossible else max(0, self._wrong_for_beats - 1)
            if (
                len(self._rr_ms) == RATE_INTERVALS
                and min(self._rr_ms) > RESUMED_FACTOR * self._shortest_rr_ms
            ):
                self._has_resumed, self._wrong_for_beats = True, 0
        return self._wrong_for_beats > 0

    def _coverage(self, time_s: float) -> float:
        while self._usable_ends_s and self._usable_ends_s[0] < time_s - COVERAGE_S:
            self._usable_ends_s.popleft()
            self._usable_s.popleft()
        return min(1.0, sum(self._usable_s) / min(time_s, COVERAGE_S))

    def _rate_bpm(self, time_s: float) -> float | None:
        rr_ms = self._rr_ms
        if rr_ms and self._beats[0].time_s <= time_s - RECENT_S:
            rr_ms = [beat.rr_ms for beat in self._beats if beat.rr_ms and beat.time_s > time_s - RECENT_S]
        return paired_rate_bpm(rr_ms) if len(rr_ms) >= 3 else None


def paired_rate_bpm(rr_ms: list[float]) -> float:
    """A median of pairs ignores one missed beat, and is right in bigeminy too."""
    pairs_ms = sorted(map(add, rr_ms, rr_ms[1:]))
    return float(240_000 / (pairs_ms[len(pairs_ms) // 2] + pairs_ms[(len(pairs_ms) - 1) // 2]))


def _has_rhythm(rr_ms: list[float]) -> bool:
    """For beats that no ECG vouches for. In bigeminy it is every second interval that agrees."""
    if len(rr_ms) < ORDERLY_INTERVALS:
        return False
    if max(rr_ms) <= (1 + ORDERLY_STEP) * min(rr_ms):  # as nearly always
        return True
    logs = [math.log(each) if each > 1 else 0.0 for each in rr_ms]
    return any(statistics.median(map(abs, map(sub, logs, logs[lag:]))) <= ORDERLY_STEP for lag in (1, 2))


WITHIN_S = 90
LASTING_S = 5  # a few wrong beats are no change
RISE_BPM, RISE_FACTOR = 55, 1.7
# To what rate, by what factor, within how many seconds. An athlete's settles to under 40 on lying down.
FALLS = ((35, 0.6, WITHIN_S), (40, 0.5, 25))
_MOST = itemgetter(2)


class RateChangeMonitor:
    """A change that is steeper than waking or standing up brings."""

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
