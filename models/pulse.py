"""The heart's rate and silences, from measured beats, with no wait for correction."""

import math
import statistics
from collections import deque
from dataclasses import dataclass
from itertools import pairwise

from models.beats.beat import Beat

RECENT_S = 20.0
RATE_INTERVALS = 9
STALE_S = 5.0
HANDLING_FACTOR = 3.0  # a swing this many times the usual is a hand or a lifted electrode, not a heart
HANDLING_FLOOR_UV = 2500.0
HANDLING_WITHIN_S = 6  # later than this into a silence, it may be the fall or the carer


@dataclass(frozen=True, slots=True)
class Pulse:
    rate_bpm: float | None
    quality: float | None  # the mean of the last beats; None without an ECG
    is_reliable: bool  # most of the last beats are
    was_good: bool  # they were, shortly before the last beat at the latest
    silence_s: float  # since the last beat, or since the start
    silent_ecg_s: int  # how much of that silence the ECG saw
    was_handled: bool  # the silence began with swings that no heart makes


class PulseMeter:
    def __init__(self) -> None:
        self._beats: deque[Beat] = deque(maxlen=RATE_INTERVALS)
        self._swings_uv: deque[float] = deque(maxlen=15)
        self._silent_ecg_s = 0
        self._was_handled = False
        self._good_s = -math.inf

    def push(self, beat: Beat) -> None:
        self._beats.append(beat)
        self._silent_ecg_s, self._was_handled = -1, False  # the beat's own second is not silent

    def read(self, time_s: float, swing_uv: float | None) -> Pulse:
        """Call once a second, with that second's swing if it had any ECG."""
        if swing_uv is not None:
            self._note_swing(swing_uv)
        beats = self._beats
        silence_s = time_s - beats[-1].time_s if beats else time_s
        qualities = [beat.quality for beat in beats if beat.quality is not None]
        is_reliable = 2 * sum(beat.is_reliable for beat in beats) > len(beats) > 2
        if is_reliable:
            self._good_s = beats[-1].time_s
        return Pulse(
            rate_bpm=self._rate_bpm(time_s) if silence_s <= STALE_S else None,
            quality=sum(qualities) / len(qualities) if qualities and swing_uv is not None else None,
            is_reliable=is_reliable,
            was_good=time_s - silence_s - self._good_s <= RECENT_S,
            silence_s=silence_s,
            silent_ecg_s=max(0, self._silent_ecg_s),
            was_handled=self._was_handled,
        )

    def _note_swing(self, swing_uv: float) -> None:
        self._silent_ecg_s += 1
        if self._silent_ecg_s == 0:
            self._swings_uv.append(swing_uv)
        if self._swings_uv and swing_uv > HANDLING_FLOOR_UV and self._silent_ecg_s <= HANDLING_WITHIN_S:
            self._was_handled |= swing_uv > HANDLING_FACTOR * statistics.median(self._swings_uv)

    def _rate_bpm(self, time_s: float) -> float | None:
        rr_ms = [beat.rr_ms for beat in self._beats if beat.rr_ms and beat.time_s > time_s - RECENT_S]
        if len(rr_ms) < 3:
            return None
        # A median of pairs ignores one missed beat, and is right in bigeminy too.
        return 120_000 / statistics.median(first + second for first, second in pairwise(rr_ms))
