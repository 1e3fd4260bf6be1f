"""One series of beats from two sources: the ECG where there is one, and otherwise the strap's own."""

import math
import statistics
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from models.beats.beat import Beat

SAME_BEAT_S = 0.06
SHORTEST_RR_S = 0.25
LARGEST_OFFSET_S = 2.5
COMPARED_BEATS = 5
MOST_SLEW = 0.09  # of each interval, in bringing the strap's times to the ECG's
STRAP_SILENT_S = 4.0
LONGEST_OVERLAP_S = 30.0
HELD_BEATS = 160  # that long at any heart rate


def strap_offset_s(strap_s: Sequence[float], ecg_s: Sequence[float]) -> float | None:
    """How much later the strap's times are than the ECG's for the same beats, if their patterns agree."""
    # With fewer, the true offset may not overlap enough yet while a wrong one does.
    if len(ecg_s) < 2 * COMPARED_BEATS or not strap_s:
        return None
    fits = []
    anchor_s = min(strap_s, key=lambda time_s: abs(time_s - ecg_s[-3]))
    for offset_s in (anchor_s - time_s for time_s in ecg_s if abs(anchor_s - time_s) < LARGEST_OFFSET_S):
        moved_s = [
            s - offset_s for s in strap_s if ecg_s[0] - SAME_BEAT_S < s - offset_s < ecg_s[-1] + SAME_BEAT_S
        ]
        misses_s = [min(abs(moved - time_s) for time_s in ecg_s) for moved in moved_s[-2 * COMPARED_BEATS :]]
        if len(misses_s) >= COMPARED_BEATS - 1 and statistics.median(misses_s) < SAME_BEAT_S / 2:
            # In a rhythm too steady to tell one beat from the next, the smallest offset wins.
            fits.append((statistics.mean(misses_s) + 0.001 * abs(offset_s), offset_s))
    return min(fits)[1] if fits else None


class Handover:
    """A strap's beats carry no time, and their place is a second or so off. So the two series are
    matched by their pattern, and the source changes at a beat that both have seen. If there is no
    such beat, the next has no interval.
    """

    def __init__(self) -> None:
        self._strap: deque[Beat] = deque(maxlen=HELD_BEATS)  # since the strap's last break
        self._ecg: deque[Beat] = deque(maxlen=HELD_BEATS)  # of the present run of ECG
        self._follows_ecg = self._has_ecg = False
        self._given_s = deque([-math.inf], maxlen=8)
        self._shift_s = 0.0
        self._wanted_shift_s: float | None = None  # until the two series have been matched
        self._overlap_ends_s = -math.inf

    @property
    def earliest_held_s(self) -> float:
        """No beat that may yet be given lies before this."""
        held = () if self._follows_ecg else self._ecg
        return next((beat.time_s for beat in held if beat.time_s > self._last_s), math.inf)

    @property
    def _last_s(self) -> float:
        return self._given_s[-1]

    @property
    def follows_ecg(self) -> bool:
        return self._follows_ecg

    def ecg_began(self, time_s: float) -> None:
        if not self._has_ecg:
            self._has_ecg = True
            # A strap that has only just begun is not worth waiting for.
            self._overlap_ends_s = (
                time_s + LONGEST_OVERLAP_S if len(self._strap) >= COMPARED_BEATS else -math.inf
            )

    def ecg_beat(self, beat: Beat) -> list[Beat]:
        given = self.ecg_reached(beat.time_s)
        self._ecg.append(beat)
        return given + (self._give(beat) if self._follows_ecg else self._switch_at_shared_beat())

    def ecg_reached(self, time_s: float) -> list[Beat]:
        """Stop waiting for a shared beat if the strap is silent, or will not agree."""
        if self._follows_ecg or time_s == -math.inf or self._is_strap_leading(time_s):
            return []
        return self._switch()

    def ecg_ended(self) -> list[Beat]:
        self._has_ecg = False
        if not self._follows_ecg:
            self._ecg.clear()
            return []
        offset_s = self._measure_offset_s()
        if offset_s is None and len(self._ecg) < 2 * COMPARED_BEATS:  # too short a run to know better
            offset_s = self._wanted_shift_s
        self._follows_ecg = False
        self._ecg.clear()
        if offset_s is None:
            self._strap.clear()
            return []
        self._shift_s = self._wanted_shift_s = offset_s
        return [given for beat in self._strap for given in self._give_strap(beat)]

    def strap_beat(self, beat: Beat) -> list[Beat]:
        if beat.rr_ms is None or not self._strap:
            self._strap.clear()
            self._shift_s, self._wanted_shift_s = 0.0, None
            beat = replace(beat, rr_ms=None)
        self._strap.append(beat)
        if self._follows_ecg or (
            self._has_ecg and not self._is_strap_leading(beat.time_s - (beat.rr_ms or 0) / 1000)
        ):
            return []
        if self._has_ecg and (offset_s := self._measure_offset_s()) is not None:
            self._wanted_shift_s = offset_s
        before_s = self._shift_s
        if self._wanted_shift_s is not None:
            most_s = MOST_SLEW * (beat.rr_ms or 0) / 1000
            self._shift_s = max(before_s - most_s, min(before_s + most_s, self._wanted_shift_s))
        return self._give_strap(beat, self._shift_s - before_s) + self._switch_at_shared_beat()

    def _is_strap_leading(self, time_s: float) -> bool:
        return time_s - self._last_s < STRAP_SILENT_S and time_s < self._overlap_ends_s

    def _measure_offset_s(self) -> float | None:
        strap_s, ecg_s = ([beat.time_s for beat in beats][-20:] for beats in (self._strap, self._ecg))
        return strap_offset_s(strap_s, ecg_s)

    def _give_strap(self, beat: Beat, slewed_s: float = 0.0) -> list[Beat]:
        return self._give(Beat(beat.time_s - self._shift_s, beat.rr_ms), slewed_s)

    def _switch_at_shared_beat(self) -> list[Beat]:
        if not self._ecg:
            return []
        # Either source may be the one that is ahead.
        latest_s = [beat.time_s for beat in self._ecg if beat.time_s < self._last_s + SAME_BEAT_S][-1:]
        is_shared = any(abs(ecg_s - given_s) < SAME_BEAT_S for ecg_s in latest_s for given_s in self._given_s)
        return self._switch() if is_shared and self._shift_s == self._wanted_shift_s else []

    def _switch(self) -> list[Beat]:
        self._follows_ecg = True
        return [given for beat in self._ecg for given in self._give(beat)]

    def _give(self, beat: Beat, slewed_s: float = 0.0) -> list[Beat]:
        since_s = beat.time_s - self._last_s
        follows_on = beat.rr_ms is not None and abs(since_s + slewed_s - beat.rr_ms / 1000) < SAME_BEAT_S
        if since_s <= (0 if follows_on else SHORTEST_RR_S):  # given already
            return []
        self._given_s.append(beat.time_s)
        return [beat if follows_on else replace(beat, rr_ms=None)]
