"""Breathing from the muscle activity above the ECG's own frequencies (JP 6653876 B2).

Departures from the source: magnitudes are averaged over 50 ms before they are smoothed; smoothing is
without delay, so that inspiration keeps its time; and k is the ratio of the two bands' magnitudes
in the QRS, above their background, where the source takes it from the QRS's spectrum.
"""

from collections import deque
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from models.beats.conditioning import UnbrokenFilter
from models.breathing.source import GRID_HZ, MIN_COVERAGE, POINTS, WINDOW_S, Sign, Signals, Source
from models.rr.series import LabelledBeat, Result
from models.signals.arrays import Floats
from models.signals.filters import butterworth, filtfilt
from models.signals.samples import BinnedSignal, Samples
from models.signals.windows import convolved, moving_median

HIGH_PASS_HZ = 120
QRS_BAND_HZ = (60, 100)
LOWEST_RATE_HZ = 300  # leaves a band of 30 Hz to measure in
LOWEST_LOW_PASS_HZ = 150  # likewise
STEPS_HZ = 5 * GRID_HZ
DECAY_S = 0.5

# From the magnitudes VM and VM', and the steps that hold an R wave.
Variant = Callable[[Floats, Floats, Floats], Floats]


def is_passed_by(low_pass_hz: float | None) -> bool:
    return low_pass_hz is None or low_pass_hz >= LOWEST_LOW_PASS_HZ


@cache
def _low_pass_sections(cut_off_hz: float) -> Floats:
    return butterworth(2, "lowpass", STEPS_HZ, cut_off_hz)


def low_pass(muscle_uv: Floats, _qrs_band_uv: Floats, _is_qrs: Floats) -> Floats:
    return filtfilt(_low_pass_sections(1.0), muscle_uv)


def integrate(muscle_uv: Floats, _qrs_band_uv: Floats, _is_qrs: Floats) -> Floats:
    weights = np.exp(-np.arange(STEPS_HZ) / (DECAY_S * STEPS_HZ))
    centre = round(float(np.average(np.arange(STEPS_HZ), weights=weights)))
    return moving_median(convolved(muscle_uv, weights / weights.sum(), centre), STEPS_HZ + 1)


def cancel_qrs(muscle_uv: Floats, qrs_band_uv: Floats, is_qrs: Floats) -> Floats:
    above_uv, within_uv = ((band_uv - band_uv.mean()) @ is_qrs for band_uv in (muscle_uv, qrs_band_uv))
    k = min(1.0, max(0.0, float(above_uv / within_uv))) if within_uv > 0 else 0.0
    return filtfilt(_low_pass_sections(1.5), muscle_uv - k * qrs_band_uv)


def on_grid(steps: Floats) -> Signals:
    return Signals(steps.reshape(1, POINTS, -1).mean(axis=2), lasting=1)


class MuscleSource(Source):
    """It takes the vector magnitude across all the leads that it is given."""

    sign = Sign.MUSCLE
    rises_on_inspiration = True

    def __init__(self, variant: Variant) -> None:
        self._variant = variant
        self._filters = (
            UnbrokenFilter(lambda rate_hz: butterworth(6, "highpass", rate_hz, HIGH_PASS_HZ)),
            UnbrokenFilter(lambda rate_hz: butterworth(3, "bandpass", rate_hz, *QRS_BAND_HZ)),
        )
        self._magnitudes_uv = BinnedSignal(2, STEPS_HZ, WINDOW_S)
        self._beats_s: deque[float] = deque(maxlen=400)

    def on_results(self, results: Sequence[Result]) -> None:
        self._beats_s += [each.beat.time_s for each in results if isinstance(each, LabelledBeat)]

    def on_ecg(self, leads_uv: Samples, rate_hz: float) -> None:
        if rate_hz >= LOWEST_RATE_HZ:
            magnitudes_uv = [np.linalg.norm(band(leads_uv, rate_hz), axis=0) for band in self._filters]
            self._magnitudes_uv.add(Samples(leads_uv.times_s, np.array(magnitudes_uv)))

    def signals(self, end_s: float) -> Signals | None:
        if (magnitudes_uv := self._magnitudes_uv.window(end_s, MIN_COVERAGE)) is None:
            return None
        muscle_uv, qrs_band_uv = magnitudes_uv
        is_qrs, _ = np.histogram(self._beats_s, len(muscle_uv), (end_s - WINDOW_S, end_s))
        return on_grid(self._variant(muscle_uv, qrs_band_uv, is_qrs.astype(np.float64)))
