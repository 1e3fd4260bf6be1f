"""Finds R and P waves without a network."""

import statistics
from collections import deque
from dataclasses import dataclass

import numpy as np

from models.beats.beat import GOOD_QUALITY, Beat
from models.beats.p_template import PWaveTemplate
from models.beats.template import MATCH, Complex, QrsTemplate
from models.beats.trace import Trace
from models.signals.arrays import Floats
from models.signals.filters import Filter, butterworth
from models.signals.windows import moving_max

QRS_BAND_HZ = (7.0, 24.0)
ENERGY_SMOOTHING_HZ = 5.0
LOOK_AHEAD_S = 1.2
LOOK_BACK_S = 2.0
PEAK_SPACING_S = 0.16
R_BEFORE_ENERGY_S = 0.16  # the filters delay the energy's peak
REFRACTORY_S = 0.2
T_WAVE_S = 0.38
PREDICTION_SPAN = 0.15
LOCK_LOST_S = 2.5
LEVEL_KEPT_S = 30.0
MIN_ENERGY_UV = 12.0
MIN_CONTRAST = 4.5  # of a beat over its surroundings, to gain a lock; noise alone reaches about 3


@dataclass(frozen=True, slots=True)
class _Found:
    time_s: float
    energy_uv: float


class TemplateDetector:
    """Prediction and template matching (Hasegawa et al. 2007) beside a general QRS detector.

    A peak of QRS-band energy is a beat if it is tall against the recent beats or, however
    small, if it falls within 15% of the predicted time and correlates 0.85 with the template.

    Departures from the source: the general detector, which finds premature beats and regains a
    lost lock; only beats that match enter the template; and R is placed between samples.
    """

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._trace, self._template, self._p_waves = (
            Trace(rate_hz),
            QrsTemplate(rate_hz),
            PWaveTemplate(rate_hz),
        )
        self._qrs_filter = Filter(butterworth(2, "bandpass", rate_hz, *QRS_BAND_HZ))
        self._smoother = Filter(butterworth(2, "lowpass", rate_hz, ENERGY_SMOOTHING_HZ))
        self._energy_uv = np.empty(0)  # in step with the trace
        self._next = self._samples(R_BEFORE_ENERGY_S) + self._template.margin
        self._found: deque[_Found] = deque(maxlen=8)
        self._familiarities: deque[float] = deque(maxlen=7)
        self.settled_s = -np.inf

    def push(self, times_s: Floats, ecg_uv: Floats) -> list[Beat]:
        power_uv2 = self._smoother(self._qrs_filter(self._trace.extend(times_s, ecg_uv)) ** 2)
        self._energy_uv = np.concatenate([self._energy_uv, np.sqrt(power_uv2.clip(min=0))])
        return self._scan(margin=self._samples(LOOK_AHEAD_S))

    def flush(self) -> list[Beat]:
        """The beats of the stream's last moments, judged without the usual look-ahead."""
        return self._scan(margin=self._template.margin)

    def _samples(self, seconds: float) -> int:
        return round(seconds * self._rate_hz)

    def _scan(self, margin: int) -> list[Beat]:
        trace = self._trace
        start, stop = self._next - trace.first, len(self._energy_uv) - margin
        if stop <= start:
            return []
        tallest_uv = moving_max(self._energy_uv, 2 * self._samples(PEAK_SPACING_S) + 1)
        is_peak = (self._energy_uv == tallest_uv) & (self._energy_uv > MIN_ENERGY_UV)
        candidates = (self._judge(start + int(offset)) for offset in np.flatnonzero(is_peak[start:stop]))
        beats = [beat for beat in candidates if beat]
        self._next = trace.first + stop
        self.settled_s = float(trace.times_s[stop - 1]) - R_BEFORE_ENERGY_S - 0.03
        trace.forget_before(self._next - self._samples(LOOK_BACK_S))
        self._energy_uv = self._energy_uv[-len(trace.times_s) :]
        return beats

    def _judge(self, peak: int) -> Beat | None:
        trace = self._trace
        energy_uv = float(self._energy_uv[peak])
        around_uv = self._energy_uv[
            max(0, peak - self._samples(LOOK_BACK_S)) : peak + self._samples(LOOK_AHEAD_S)
        ]
        level_uv = statistics.median(found.energy_uv for found in self._found) if self._found else 0.0
        silence_s = float(trace.times_s[peak]) - self._found[-1].time_s if self._found else np.inf
        if energy_uv < 0.12 * level_uv and silence_s < LEVEL_KEPT_S:  # a P wave at most
            return None
        latest = trace.first + peak
        found = self._template.locate(trace, latest - self._samples(R_BEFORE_ENERGY_S), latest + 1)
        time_s = trace.wave_time_s(found.position)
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
        last, energy_uv = self._found[-1], self._energy_uv[peak]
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
        ahead_uv = self._energy_uv[peak : peak + self._samples(0.3)].max()
        if not matches and ahead_uv > 1.5 * energy_uv:
            return False
        share = 0.22 if since_s > 0.85 * mean_rr_s or matches else 0.33
        return bool(energy_uv > share * level_uv + 1.5 * min(floor_uv, 0.2 * level_uv))

    def _accept(self, found: Complex, time_s: float, energy_uv: float, floor_uv: float) -> Beat:
        rr_ms = (time_s - self._found[-1].time_s) * 1000 if self._found else None
        self._found.append(_Found(time_s, energy_uv))
        self._familiarities.append(self._template.familiarity(found))
        self._template.learn(found)
        # Real beats repeat, ectopic ones too, and stand clear of what lies between them.
        repeatability = (statistics.median(self._familiarities) - 0.8) / 0.17
        clearance = 1.25 - 1.5 * floor_uv / energy_uv
        quality = max(0.0, min(1.0, repeatability, clearance))
        is_odd = found.likeness < MATCH and quality >= GOOD_QUALITY
        p_time_s = self._p_waves.find(self._trace, found.position)
        return Beat(time_s, rr_ms, quality, self._template.measure(found, float(is_odd)), p_time_s)
