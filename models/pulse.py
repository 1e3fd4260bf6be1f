"""The heart's rate and silences, from measured beats, with no wait for correction."""

import math
import statistics
from collections import deque
from dataclasses import dataclass
from itertools import pairwise

from models.beats.beat import Beat

RECENT_S = 20.0
RATE_INTERVALS = 9
FASTEST_OF = 5
STALE_S = 5.0
COVERAGE_S = 30.0
ORDERLY_INTERVALS = 6
ORDERLY_STEP = 0.25  # the usual change from one interval to the next, as a logarithm


@dataclass(frozen=True, slots=True)
class Pulse:
    rate_bpm: float | None
    fastest_bpm: float | None  # by the shortest of the last few intervals
    quality: float | None  # the mean of the last beats; None without an ECG
    is_reliable: bool  # most of the last beats are
    is_orderly: bool  # the last beats have a rhythm, which noise that is taken for beats lacks
    coverage: float  # the share of the last `COVERAGE_S` that reliable intervals fill
    silence_s: float  # since the last beat, or since the start
    silent_ecg_s: int  # how much of that silence the ECG saw

    @property
    def is_good(self) -> bool:
        return self.is_reliable and self.silence_s <= STALE_S


class PulseMeter:
    def __init__(self) -> None:
        self._beats: deque[Beat] = deque(maxlen=RATE_INTERVALS)
        self._usable: deque[tuple[float, float]] = deque(maxlen=160)  # ends and lengths, in s
        self._silent_ecg_s = 0
        self._is_reliable = self._is_orderly = False

    def push(self, beat: Beat) -> None:
        if self._beats and beat.time_s - self._beats[-1].time_s > STALE_S:
            self._beats.clear()  # one blip after a silence is not yet a pulse
        self._beats.append(beat)
        self._silent_ecg_s = -1  # the beat's own second is not silent
        self._is_reliable = 2 * sum(each.is_reliable for each in self._beats) > len(self._beats) > 2
        self._is_orderly = beat.quality is not None or _has_rhythm(
            [each.rr_ms for each in self._beats if each.rr_ms]
        )
        if beat.rr_ms and beat.is_reliable:
            self._usable.append((beat.time_s, beat.rr_ms / 1000))

    def read(self, time_s: float, has_ecg: bool) -> Pulse:
        """Call once a second."""
        self._silent_ecg_s += has_ecg
        beats = self._beats
        silence_s = time_s - beats[-1].time_s if beats else time_s
        last_ms = [beat.rr_ms for beat in beats if beat.rr_ms][-FASTEST_OF:]
        qualities = [beat.quality for beat in beats if beat.quality is not None]
        return Pulse(
            rate_bpm=self._rate_bpm(time_s) if silence_s <= STALE_S else None,
            fastest_bpm=60_000 / min(last_ms) if last_ms else None,
            quality=sum(qualities) / len(qualities) if qualities and has_ecg else None,
            is_reliable=self._is_reliable,
            is_orderly=self._is_orderly,
            coverage=self._coverage(time_s),
            silence_s=silence_s,
            silent_ecg_s=max(0, self._silent_ecg_s),
        )

    def _coverage(self, time_s: float) -> float:
        while self._usable and self._usable[0][0] < time_s - COVERAGE_S:
            self._usable.popleft()
        return min(1.0, sum(length_s for _, length_s in self._usable) / min(time_s, COVERAGE_S))

    def _rate_bpm(self, time_s: float) -> float | None:
        rr_ms = [beat.rr_ms for beat in self._beats if beat.rr_ms and beat.time_s > time_s - RECENT_S]
        if len(rr_ms) < 3:
            return None
        # A median of pairs ignores one missed beat, and is right in bigeminy too.
        return 120_000 / statistics.median(first + second for first, second in pairwise(rr_ms))


def _has_rhythm(rr_ms: list[float]) -> bool:
    """For beats that no ECG vouches for. In bigeminy it is every second interval that agrees."""
    logs = [math.log(max(1.0, each)) for each in rr_ms]
    return len(logs) >= ORDERLY_INTERVALS and any(
        statistics.median(abs(a - b) for a, b in zip(logs, logs[lag:], strict=False)) <= ORDERLY_STEP
        for lag in (1, 2)
    )
