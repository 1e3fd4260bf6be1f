"""Desaturations: falls of at least three points that recover."""

from collections import deque
from dataclasses import dataclass, replace
from typing import Literal

from models.oxygen.trace import MOST_NOISE, USUAL_NOISE, Saturation

LEAST_DEPTH = 2.9  # three points, which some files give as 2.95
NOISE_FACTOR = 4  # and more, by so many times what noise there is beyond the usual
BASELINE_S = 120  # the fall is from the highest value within so long
SHORTEST_S = 10  # from the baseline to the recovery
RECOVERED_SHARE, LEAST_RISE = 0.5, 1.9  # of the depth; in points
SHIFT_S, SHIFT_DEPTH = 120, 6  # a fall that stays is a new level, and counts only if it is deep
LONGEST_UNKNOWN_S = 10  # a probe that slips off falls first, so a fall into no reading is none


@dataclass(frozen=True, slots=True)
class Desaturation:
    start_s: float
    end_s: float
    from_percent: float
    lowest_percent: float
    lowest_s: float
    effort: Literal["went_on", "stopped"] | None = None  # to breathe, in the pause that caused it


class FallFinder:
    def __init__(self) -> None:
        self._highs: deque[tuple[float, float]] = deque()  # times and values, each higher than all after it
        self._fall: Desaturation | None = None

    def push(self, time_s: float, now: Saturation) -> Desaturation | None:
        """Call every second. It gives a fall as it recovers."""
        if now.noise > MOST_NOISE or now.unknown_s > LONGEST_UNKNOWN_S:
            self._highs.clear()
            self._fall = None
        if (percent := now.steady_percent) is None:
            return None
        ended = self._follow(self._fall, time_s, percent) if self._fall else None
        if self._fall is None:
            self._look_for_fall(time_s, percent, LEAST_DEPTH + NOISE_FACTOR * max(0, now.noise - USUAL_NOISE))
        return ended

    def _look_for_fall(self, time_s: float, percent: float, depth: float) -> None:
        while self._highs and self._highs[-1][1] <= percent:
            self._highs.pop()
        self._highs.append((time_s, percent))
        while self._highs[0][0] < time_s - BASELINE_S:
            self._highs.popleft()
        start_s, from_percent = self._highs[0]
        if from_percent - percent >= depth:
            self._fall = Desaturation(start_s, time_s, from_percent, percent, time_s)
            self._highs.clear()

    def _follow(self, fall: Desaturation, time_s: float, percent: float) -> Desaturation | None:
        start_s, from_percent, lowest = fall.start_s, fall.from_percent, fall.lowest_percent
        depth = from_percent - lowest
        if percent < lowest:
            self._fall = Desaturation(start_s, time_s, from_percent, percent, time_s)
            return None
        if percent - lowest >= max(LEAST_RISE, RECOVERED_SHARE * depth):
            counts = time_s - start_s >= SHORTEST_S
        elif time_s - fall.lowest_s > SHIFT_S:
            counts = depth >= SHIFT_DEPTH
        else:
            return None
        self._fall = None
        return replace(fall, end_s=time_s) if counts else None
