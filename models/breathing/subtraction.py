"""Breathing from what is left when each heartbeat is subtracted (JP 2018-224 A).

Departures from the source: baseline wander and mains hum, which no template follows, are filtered
out first; the residual's slow part, which is mostly a T wave's misfit, is taken off before the
envelope; and the bank forgets its least recently used template when it is full.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from models.beats.conditioning import UnbrokenFilter, mains_notches
from models.beats.template import unit
from models.breathing.muscle import STEPS_HZ, on_grid
from models.breathing.source import MIN_COVERAGE, WINDOW_S, Sign, Signals, Source
from models.rr.series import LabelledBeat, Result
from models.signals.arrays import Floats
from models.signals.filters import butterworth
from models.signals.samples import BinnedSignal, Samples
from models.signals.windows import convolved, moving_mean, moving_median

PQRST_S = (0.25, 0.45)  # before and after R
SHIFT_S = 0.05
MATCH = 0.85
BLEND = 0.1
MOST_TEMPLATES = 8
PQ_SEGMENT_S = (0.11, 0.05)  # before R
OUTLIER_DEVIATIONS = 4.0
SLOW_S = 0.008
HANN_S = 1.0
KEPT_S = 30.0  # longer than a beat waits for its label
MOST_WAITING_BEATS = 32

Envelope = Callable[[Floats], Floats]


def hilbert_envelope(residual_uv: Floats) -> Floats:
    spectrum = np.fft.rfft(residual_uv)
    spectrum[1 : (len(residual_uv) + 1) // 2] *= 2  # and the negative frequencies are left out
    return np.asarray(np.abs(np.fft.ifft(spectrum, len(residual_uv))), np.float64)


def difference_envelope(residual_uv: Floats) -> Floats:
    return np.asarray(np.abs(2 * np.gradient(residual_uv)), np.float64)


class TemplateBank:
    """The most recently used template is the last."""

    def __init__(self) -> None:
        self.templates_uv: list[Floats] = []

    def fit(self, around_uv: Floats, most_shift: int) -> Floats:
        """The best template, scaled and in its place within a PQRST that has that margin on each side."""
        cuts_uv = sliding_window_view(around_uv, len(around_uv) - 2 * most_shift)
        centred_uv = cuts_uv - cuts_uv.mean(axis=1, keepdims=True)
        shift, template_uv = most_shift, centred_uv[most_shift]
        if self.templates_uv:
            matches = np.array([centred_uv @ unit(each) for each in self.templates_uv])
            matches /= np.linalg.norm(centred_uv, axis=1) + 1e-9
            best, best_shift = divmod(int(matches.argmax()), len(cuts_uv))
            if matches[best, best_shift] >= MATCH:
                shift = best_shift
                template_uv = (1 - BLEND) * self.templates_uv.pop(best) + BLEND * centred_uv[shift]
        self.templates_uv = [*self.templates_uv, template_uv][-MOST_TEMPLATES:]
        scale = float(centred_uv[shift] @ template_uv / (template_uv @ template_uv + 1e-9))
        return np.pad(scale * template_uv, (shift, 2 * most_shift - shift), "edge")


def _cleaning_sections(rate_hz: float) -> Floats:
    return np.vstack([butterworth(2, "highpass", rate_hz, 1), *mains_notches(rate_hz)])


class SubtractionSource(Source):
    """It uses the first lead."""

    sign = Sign.MUSCLE
    rises_on_inspiration = True

    def __init__(self, envelope: Envelope) -> None:
        self._envelope, self._bank = envelope, TemplateBank()
        self._filter = UnbrokenFilter(_cleaning_sections)
        self._ecg = np.empty((2, 0))  # times and µV
        self._beats_s: list[float] = []
        self._done_s = -np.inf
        self._activity_uv = BinnedSignal(1, STEPS_HZ, WINDOW_S)

    def on_results(self, results: Sequence[Result]) -> None:
        beats_s = [each.beat.time_s for each in results if isinstance(each, LabelledBeat)]
        self._beats_s = [*self._beats_s, *beats_s][-MOST_WAITING_BEATS:]

    def on_ecg(self, leads_uv: Samples, rate_hz: float) -> None:
        clean_uv = self._filter(Samples(leads_uv.times_s, leads_uv.values[:1]), rate_hz)
        self._ecg = np.hstack(
            [self._ecg[:, -round(KEPT_S * rate_hz) :], np.vstack([leads_uv.times_s, clean_uv])]
        )
        while self._beats_s and self._beats_s[0] + PQRST_S[1] + 2 * SHIFT_S < self._ecg[0, -1]:
            self._subtract(self._beats_s.pop(0), rate_hz)

    def signals(self, end_s: float) -> Signals | None:
        if (activity_uv := self._activity_uv.window(end_s, MIN_COVERAGE)) is None:
            return None
        weights = np.hanning(HANN_S * STEPS_HZ + 1)
        return on_grid(convolved(activity_uv[0], weights, len(weights) // 2))

    def _subtract(self, r_time_s: float, rate_hz: float) -> None:
        """Deals with the ECG from the end of the beat before to the end of this one."""
        times_s, ecg_uv = self._ecg
        r, done = times_s.searchsorted([r_time_s, max(self._done_s, r_time_s - 2)]).tolist()
        before, after, shift = (round(span_s * rate_hz) for span_s in (*PQRST_S, SHIFT_S))
        first, end = r - before - shift, r + after + shift
        if first < 0 or end >= len(times_s) or done >= end - 2 * shift:
            return
        start = min(first, done)
        heart_uv = np.pad(self._bank.fit(ecg_uv[first:end], shift), (first - start, 0), "edge")
        residual_uv = ecg_uv[start:end] - heart_uv
        residual_uv -= moving_mean(residual_uv, 2 * math.ceil(SLOW_S * rate_hz / 2) + 1)
        quiet_uv = residual_uv[slice(*(r - start - round(ahead_s * rate_hz) for ahead_s in PQ_SEGMENT_S))]
        is_outlier = np.abs(residual_uv) > OUTLIER_DEVIATIONS * quiet_uv.std()
        residual_uv[is_outlier] = moving_median(residual_uv, 2 * shift + 1)[is_outlier]
        wanted = slice(done - start, -shift)
        self._activity_uv.add(Samples(times_s[start:end][wanted], self._envelope(residual_uv)[None, wanted]))
        self._done_s = times_s[end - shift]
