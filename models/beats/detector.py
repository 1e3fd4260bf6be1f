"""Finds R waves in an unbroken stream of ECG."""

import statistics
from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from models.arrays import Floats
from models.beats.beat import Beat
from models.beats.template import MATCH, Complex, QrsTemplate
from models.beats.traces import Traces

LOOK_AHEAD_S = 1.2
LOOK_BACK_S = 2.0
PEAK_SPACING_S = 0.16
R_BEFORE_ENERGY_S = (0.16, 0.0)  # the filters delay the energy's peak
REFRACTORY_S = 0.2
T_WAVE_S = 0.38
PREDICTION_SPAN = 0.15
LOCK_LOST_S = 2.5
LEVEL_KEPT_S = 30.0
MIN_ENERGY_UV = 12.0
MIN_CONTRAST = 4.5  # of a beat over its surroundings, to gain a lock; noise alone reaches about 3
SHAPE_DELAY_S = 0.005  # of the shape filter, at the frequencies of a QRS


@dataclass(frozen=True, slots=True)
class _Found:
    time_s: float
    energy_uv: float


class BeatDetector:
    """Prediction and template matching (Hasegawa et al. 2007) beside a general QRS detector.

    A peak of QRS-band energy is a beat if it is tall against the recent beats or, however
    small, if it falls within 15% of the predicted time and correlates 0.85 with the template.

    Departures from the source: the general detector, which finds premature beats and regains a
    lost lock; only beats that match enter the template; and R is placed between samples.
    """

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._traces = Traces(rate_hz)
        self._template = QrsTemplate(rate_hz)
        self._next = self._samples(R_BEFORE_ENERGY_S[0]) + self._template.half_width + 2
        self._found: deque[_Found] = deque(maxlen=8)
        self._familiarities: deque[float] = deque(maxlen=7)
        self.settled_s = -np.inf  # every beat before this time has been returned

    def push(self, times_s: Floats, ecg_uv: Floats) -> list[Beat]:
        self._traces.extend(times_s, ecg_uv)
        return self._scan(margin=self._samples(LOOK_AHEAD_S))

    def flush(self) -> list[Beat]:
        """The beats of the stream's last moments, judged without the usual look-ahead."""
        return self._scan(margin=self._template.half_width + 2)

    def _samples(self, seconds: float) -> int:
        return round(seconds * self._rate_hz)

    def _scan(self, margin: int) -> list[Beat]:
        traces = self._traces
        start, stop = self._next - traces.first, len(traces.energy_uv) - margin
        if stop <= start:
            return []
        tallest_uv = maximum_filter1d(traces.energy_uv, 2 * self._samples(PEAK_SPACING_S) + 1)
        is_peak = (traces.energy_uv == tallest_uv) & (traces.energy_uv > MIN_ENERGY_UV)
        candidates = (self._judge(start + int(offset)) for offset in np.flatnonzero(is_peak[start:stop]))
        beats = [beat for beat in candidates if beat]
        self._next = traces.first + stop
        self.settled_s = float(traces.times_s[stop - 1]) - R_BEFORE_ENERGY_S[0] - 0.03
        traces.forget(max(0, stop - self._samples(LOOK_BACK_S)))
        return beats

    def _judge(self, peak: int) -> Beat | None:
        traces = self._traces
        energy_uv = float(traces.energy_uv[peak])
        around_uv = traces.energy_uv[
            max(0, peak - self._samples(LOOK_BACK_S)) : peak + self._samples(LOOK_AHEAD_S)
        ]
        level_uv = statistics.median(found.energy_uv for found in self._found) if self._found else 0.0
        silence_s = float(traces.times_s[peak]) - self._found[-1].time_s if self._found else np.inf
        if energy_uv < 0.12 * level_uv and silence_s < LEVEL_KEPT_S:  # a P wave at most
            return None
        start, stop = (peak - self._samples(seconds) for seconds in R_BEFORE_ENERGY_S)
        found = self._template.locate(traces.shape_uv, start, stop + 1, traces.first)
        time_s = self._time_of(found)
        floor_uv = float(np.partition(around_uv, len(around_uv) // 4)[len(around_uv) // 4])
        if silence_s > LOCK_LOST_S:
            if energy_uv < max(0.45 * min(around_uv.max(), level_uv or np.inf), MIN_CONTRAST * floor_uv):
                return None
        elif not self._continues_lock(peak, found, time_s, level_uv, floor_uv):
            return None
        return self._accept(found, time_s, energy_uv, floor_uv)

    def _continues_lock(
        self, peak: int, found: Complex, time_s: float, level_uv: float, floor_uv: float
    ) -> bool:
        last, energy_uv = self._found[-1], self._traces.energy_uv[peak]
        since_s = time_s - last.time_s
        recent = list(self._found)[-6:]
        mean_rr_s = (last.time_s - recent[0].time_s) / (len(recent) - 1) if len(recent) > 1 else 1.0
        matches = found.likeness >= MATCH
        if since_s < REFRACTORY_S:
            return False
        if matches and abs(since_s - mean_rr_s) <= PREDICTION_SPAN * mean_rr_s:
            return bool(energy_uv > 2 * floor_uv or energy_uv > 0.5 * level_uv)
        if since_s < T_WAVE_S and not matches and energy_uv < 0.6 * last.energy_uv:
            return False
        # Just ahead of a much taller peak, this is a P wave or noise.
        ahead_uv = self._traces.energy_uv[peak : peak + self._samples(0.3)].max()
        if not matches and ahead_uv > 1.5 * energy_uv:
            return False
        share = 0.22 if since_s > 0.85 * mean_rr_s or matches else 0.33
        return bool(energy_uv > share * level_uv + 1.5 * min(floor_uv, 0.2 * level_uv))

    def _accept(self, found: Complex, time_s: float, energy_uv: float, floor_uv: float) -> Beat:
        rr_ms = (time_s - self._found[-1].time_s) * 1000 if self._found else None
        self._found.append(_Found(time_s, energy_uv))
        self._familiarities.append(self._template.learn(found))
        # Real beats repeat, ectopic ones too, and stand clear of what lies between them.
        repeatability = (statistics.median(self._familiarities) - 0.8) / 0.17
        clearance = 1.25 - 1.5 * floor_uv / energy_uv
        quality = max(0.0, min(1.0, repeatability, clearance))
        return Beat(time_s, rr_ms, quality, self._template.measure(found))

    def _time_of(self, found: Complex) -> float:
        index, fraction = divmod(found.position, 1)
        earlier_s, later_s = self._traces.times_s[int(index) - self._traces.first :][:2].tolist()
        return float(earlier_s + fraction * (later_s - earlier_s)) - SHAPE_DELAY_S
