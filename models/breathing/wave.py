"""One breathing wave from many signals, and the breaths in it."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from models.breathing.source import GRID_HZ, WINDOW_S, grid_s
from models.signals.arrays import Floats
from models.signals.windows import blurred

DELAY_S = 8  # the wave is settled this far back
HYSTERESIS = 0.25  # of the usual size, so that a ripple on the mean is no breath
POLARITY_MEMORY = 0.95
MOST_BREATHS = 60


@dataclass(slots=True)
class WavePiece:
    start_s: float  # of the first value; the others follow at `GRID_HZ`
    values: tuple[float, ...]  # 1 is the usual size, and inspiration is upwards


@dataclass(slots=True)
class Breath:
    inspiration_s: float  # the wave's maximum
    expiration_s: float  # the minimum after it
    depth: float  # from one to the other, where a usual breath has about 1


class WaveMaker:
    def __init__(self) -> None:
        self._last = np.zeros(1), np.zeros(1)  # times and values
        self._polarity = 0.0

    def wave(self, waves: Floats, weights: Floats, rising: Floats, rate_bpm: float, end_s: float) -> Floats:
        """`rising` is 1 for each signal that is known to rise on inspiration."""
        period, times_s = 60 / rate_bpm * GRID_HZ, grid_s(end_s)
        smooth = blurred(waves, period / 10)
        smooth = (smooth - blurred(smooth, period / 2)) / 0.82  # what those two pass of a breath
        wave: Floats = (weights * np.sign(smooth.dot(smooth[weights.argmax()]))).dot(smooth) / weights.sum()
        # Keep the direction of the wave so far, unless the evidence has turned against it.
        if wave.dot(np.interp(times_s, *self._last, left=0, right=0)) < 0:
            wave = -wave
        likeness = smooth.dot(wave) / (np.sqrt((smooth * smooth).sum(axis=1) * wave.dot(wave)) + 1e-12)
        self._polarity = POLARITY_MEMORY * self._polarity + float(likeness.dot(rising))
        if self._polarity < 0:
            wave, self._polarity = -wave, -self._polarity
        self._last = times_s, wave
        return wave


class BreathCounter:
    """Counts a breath where the wave crosses its running mean, which is 0, upwards (JP 2018-224 A)."""

    def __init__(self) -> None:
        self._crossings_s: deque[float] = deque(maxlen=MOST_BREATHS)
        self._next_s = 0.0
        self._is_high = True
        self._top: tuple[float, float] | None = None  # value and time
        self._bottom = (0.0, 0.0)

    def push(self, piece: WavePiece) -> list[Breath]:
        if abs(piece.start_s - self._next_s) > 0.5 / GRID_HZ:
            self._crossings_s.clear()
            self._is_high, self._top = True, None
        self._next_s, breaths = piece.start_s + len(piece.values) / GRID_HZ, []
        for index, value in enumerate(piece.values):
            point = (value, piece.start_s + index / GRID_HZ)
            if self._is_high and value < -HYSTERESIS:
                self._is_high, self._bottom = False, point
            elif self._is_high:
                self._top = self._top and max(self._top, point)
            elif value <= HYSTERESIS:
                self._bottom = min(self._bottom, point)
            else:
                if self._top:
                    breaths.append(
                        Breath(self._top[1], self._bottom[1], (self._top[0] - self._bottom[0]) / np.pi)
                    )
                self._is_high, self._top = True, point
                self._crossings_s.append(point[1])
        return breaths

    def rate_bpm(self) -> float | None:
        """Over the last minute of the wave."""
        recent_s = [time_s for time_s in self._crossings_s if time_s > self._next_s - WINDOW_S]
        return 60 * (len(recent_s) - 1) / (recent_s[-1] - recent_s[0]) if len(recent_s) > 2 else None
