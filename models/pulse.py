"""The heart's rate and silences, from measured beats, with no wait for correction."""

import math
import statistics
from collections import deque
from dataclasses import dataclass
from itertools import pairwise

from models.beats.beat import Beat
from models.removal import RemovalMonitor
from models.samples import Samples

RECENT_S = 20.0
RATE_INTERVALS = 9
STALE_S = 5.0
A_MOMENT_S = 60.0  # long enough for a collapse to drop the link, and for it to come back
COVERAGE_S = 30.0


@dataclass(frozen=True, slots=True)
class Pulse:
    rate_bpm: float | None
    quality: float | None  # the mean of the last beats; None without an ECG
    is_reliable: bool  # most of the last beats are
    was_good: bool  # the ECG was good a moment before it fell silent
    coverage: float  # the share of the last `COVERAGE_S` that reliable intervals fill
    silence_s: float  # since the last beat, or since the start
    silent_ecg_s: int  # how much of that silence the ECG saw
    was_handled: bool  # the silence began with swings that no heart makes
    is_removed: bool  # and no heart has been found since


class PulseMeter:
    def __init__(self) -> None:
        self._beats: deque[Beat] = deque(maxlen=RATE_INTERVALS)
        self._usable: deque[tuple[float, float]] = deque(maxlen=160)  # ends and lengths, in s
        self._removal = RemovalMonitor()
        self._silent_ecg_s = 0
        self._is_reliable = False
        self._good_s = -math.inf

    def push(self, beat: Beat) -> None:
        if self._beats and beat.time_s - self._beats[-1].time_s > STALE_S:
            self._beats.clear()  # one blip after a silence is not yet a pulse
        self._beats.append(beat)
        self._silent_ecg_s = -1  # the beat's own second is not silent
        self._is_reliable = 2 * sum(each.is_reliable for each in self._beats) > len(self._beats) > 2
        if self._is_reliable and beat.is_reliable:
            self._removal.on_good_beat(beat.time_s)
            if beat.shape:
                self._good_s = beat.time_s
        if beat.rr_ms and beat.is_reliable:
            self._usable.append((beat.time_s, beat.rr_ms / 1000))

    def read(self, time_s: float, leads_uv: Samples | None, strap_silence_s: float) -> Pulse:
        """Call once a second, with that second's ECG if it had any."""
        swing_uv = None if leads_uv is None else float(leads_uv.values[0].max() - leads_uv.values[0].min())
        self._silent_ecg_s += swing_uv is not None
        beats = self._beats
        silence_s = time_s - beats[-1].time_s if beats else time_s
        qualities = [beat.quality for beat in beats if beat.quality is not None]
        self._removal.on_second(time_s, swing_uv, silence_s, strap_silence_s)
        return Pulse(
            rate_bpm=self._rate_bpm(time_s) if silence_s <= STALE_S else None,
            quality=sum(qualities) / len(qualities) if qualities and swing_uv is not None else None,
            is_reliable=self._is_reliable,
            was_good=time_s - self._silent_ecg_s - self._good_s <= A_MOMENT_S,
            coverage=self._coverage(time_s),
            silence_s=silence_s,
            silent_ecg_s=max(0, self._silent_ecg_s),
            was_handled=self._removal.was_handled,
            is_removed=self._removal.is_removed,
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
