"""SpO2 once a second, without its artifacts."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from models.signals.arrays import Floats

POSSIBLE_PERCENT = (40, 100)
HELD_S = 5  # a ring's file has a value every 4 s
# A value is judged by those around it, and not by its step: some oximeters hold a value, then jump by ten.
DELAY_S = 4
SPIKE_PERCENT = 3  # from their median
NOISE_S = 60
USUAL_NOISE, MOST_NOISE = 0.3, 1.2  # the mean distance from that median, in points
LATELY_S = 60


@dataclass(slots=True)
class Saturation:
    """Of `DELAY_S` ago."""

    percent: float | None = None
    unknown_s: float = math.inf
    noise: float = 0.0
    lately: tuple[float | None, ...] = ()

    @property
    def steady_percent(self) -> float | None:
        """A noisy trace shows its level, but no fall of a few points."""
        return None if self.noise > MOST_NOISE else self.percent

    def has_stayed_under(self, percent: float, seconds: int) -> bool:
        """For up to `LATELY_S`, most of which must be known."""
        known = [each for each in self.lately[-seconds:] if each is not None]
        return 3 * len(known) >= 2 * seconds and max(known) < percent


class OxygenTrace:
    def __init__(self) -> None:
        self._around: deque[float | None] = deque(maxlen=2 * DELAY_S + 1)
        self._lately: deque[float | None] = deque(maxlen=LATELY_S)
        self._silent_s, self._noise, self._unknown_s = HELD_S, 0.0, math.inf

    def push(self, percent: float | None, has_come: bool = True) -> Saturation:
        """Call every second. If nothing `has_come` in it, the last value stands for a while."""
        self._silent_s = 0 if has_come else self._silent_s + 1
        if not has_come:
            percent = self._around[-1] if self._silent_s < HELD_S else None
        is_possible = percent is not None and POSSIBLE_PERCENT[0] <= percent <= POSSIBLE_PERCENT[1]
        self._around.append(percent if is_possible else None)
        self._lately.append(believed := self._believed())
        self._unknown_s = self._unknown_s + 1 if believed is None else 0
        return Saturation(believed, self._unknown_s, self._noise, tuple(self._lately))

    def _believed(self) -> float | None:
        known = sorted(each for each in self._around if each is not None)
        if len(known) <= DELAY_S or (percent := self._around[-1 - DELAY_S]) is None:
            return None
        median = known[len(known) // 2]
        distance = abs(percent - median)
        self._noise += (min(distance, SPIKE_PERCENT) - self._noise) / NOISE_S
        return median if distance > SPIKE_PERCENT or self._noise > USUAL_NOISE else percent


@dataclass(frozen=True, slots=True)
class OxygenLevels:
    """Of a stretch."""

    valid_s: int
    mean_percent: float
    lowest_percent: float
    under_90_s: int


def levels_of(percent: Floats) -> OxygenLevels | None:
    """From a value each second, with NaN for unknown."""
    if not len(known := percent[np.isfinite(percent)]):
        return None
    return OxygenLevels(len(known), float(known.mean()), float(known.min()), int(np.sum(known < 90)))
