"""P waves by prediction and template matching (Hasegawa et al. 2007)."""

from collections import deque

import numpy as np

from models.beats.template import AVERAGED_BEATS, MATCH, peak_shift, unit
from models.beats.trace import Trace
from models.signals.arrays import Floats

BEFORE_R_S = (0.2, 0.06)
HALF_WIDTH_S = 0.05
PREDICTION_SPAN = 0.15
LOCK_LOST_BEATS = 3


class PWaveTemplate:
    """The first five are the maximum before R. Later ones are predicted from the last five P-P
    intervals, and must correlate 0.85 with the average of the last five.

    Departures from the source: the first five are not claimed, and count only if they are alike,
    so that fibrillation gives none; and after three misses it starts again.
    """

    def __init__(self, rate_hz: float) -> None:
        self._before = [round(seconds * rate_hz) for seconds in BEFORE_R_S]
        self._half_width = round(HALF_WIDTH_S * rate_hz)
        self._shapes: deque[Floats] = deque(maxlen=AVERAGED_BEATS)
        self._positions: deque[float] = deque(maxlen=AVERAGED_BEATS + 1)
        self._misses = 0

    def find(self, trace: Trace, r_position: float) -> float | None:
        start, stop = (round(r_position) - before - trace.first for before in self._before)
        if start <= self._half_width:
            return None
        part_uv = trace.clean_uv[start - 1 : stop + 1]
        if len(self._shapes) < AVERAGED_BEATS:
            self._start_with(trace, start + int(part_uv[1:-1].argmax()))
            return None
        mean_pp = (self._positions[-1] - self._positions[0]) / (len(self._positions) - 1)
        predicted = self._positions[-1] + mean_pp
        peaks = start + np.flatnonzero((part_uv[1:-1] > part_uv[:-2]) & (part_uv[1:-1] >= part_uv[2:]))
        near = peaks[np.abs(trace.first + peaks - predicted) <= PREDICTION_SPAN * mean_pp].tolist()
        template = unit(np.add.reduce(self._shapes))
        likeness, peak = max(
            ((float(self._shape(trace, each) @ template), each) for each in near), default=(0, 0)
        )
        if likeness >= MATCH:
            self._misses = 0
            return trace.wave_time_s(self._remember(trace, peak))
        self._positions.append(predicted)
        self._misses += 1
        if self._misses >= LOCK_LOST_BEATS:
            self._shapes.clear()
        return None

    def _start_with(self, trace: Trace, peak: int) -> None:
        if self._shapes and self._shape(trace, peak) @ self._shapes[-1] < MATCH:
            self._shapes.clear()
        if not self._shapes:
            self._positions.clear()
        self._misses = 0
        self._remember(trace, peak)

    def _shape(self, trace: Trace, peak: int) -> Floats:
        return unit(trace.clean_uv[peak - self._half_width : peak + self._half_width + 1])

    def _remember(self, trace: Trace, peak: int) -> float:
        self._shapes.append(self._shape(trace, peak))
        self._positions.append(trace.first + peak + peak_shift(*trace.clean_uv[peak - 1 : peak + 2].tolist()))
        return self._positions[-1]
