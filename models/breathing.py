"""The breathing rate, from the way breathing moves the heart and sways its rhythm."""

from collections import deque
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.ndimage import uniform_filter1d

from models.arrays import Floats
from models.rr.series import IntervalHistory, Label, LabelledBeat

WINDOW_S = 60.0
GRID_HZ = 4
RANGE_BPM = (5.0, 40.0)
MIN_COVERAGE = 0.7
LONGEST_BRIDGED_S = 2.5  # between two usable beats
MIN_CONFIDENCE = 0.33  # noise alone seldom reaches this
PEAK_WIDTH_BPM = 2.0
MEMORY = 0.5  # the weight of earlier minutes in choosing among peaks
_FFT_POINTS = 2048
_ALL_RATES_BPM = np.fft.rfftfreq(_FFT_POINTS, 1 / GRID_HZ) * 60
_IN_RANGE = slice(*_ALL_RATES_BPM.searchsorted(RANGE_BPM))
_RATES_BPM = _ALL_RATES_BPM[_IN_RANGE]
_PEAK_BINS = 2 * round(PEAK_WIDTH_BPM / _ALL_RATES_BPM[1]) + 1
_TAPER = np.hanning(WINDOW_S * GRID_HZ) ** 0.5


@dataclass(frozen=True, slots=True)
class Breathing:
    time_s: float
    rate_bpm: float | None  # over the minute before
    confidence: float | None  # the share of the fused spectrum that lies at that rate
    basis: Literal["ecg", "rr"] | None  # intervals alone are the weaker evidence


class BreathingEstimator:
    """Fuses the spectra of QRS amplitude, slopes and area and of the sinus arrhythmia.

    Each signal counts by how much of its power lies in one peak.
    """

    def __init__(self) -> None:
        self._features: deque[tuple[float, ...]] = deque(maxlen=400)  # a minute at any heart rate
        self._remembered = np.zeros(len(_RATES_BPM))

    def push(self, labelled: LabelledBeat) -> None:
        beat, shape = labelled.beat, labelled.beat.shape
        if shape and beat.is_reliable and labelled.label is Label.NORMAL:
            sizes = (shape.amplitude_uv, shape.upslope_uv_per_s, shape.downslope_uv_per_s, shape.area_uv_s)
            self._features.append((beat.time_s, *sizes))

    def estimate(self, history: IntervalHistory, time_s: float) -> Breathing:
        self._remembered *= MEMORY
        window = history.window(time_s - WINDOW_S, time_s)
        if time_s < WINDOW_S or window.coverage < MIN_COVERAGE:
            return Breathing(time_s, None, None, None)
        grid_s = time_s - WINDOW_S + np.arange(len(_TAPER)) / GRID_HZ
        waves = [np.interp(grid_s, window.times_s, window.rr_ms)]
        columns = np.array([row for row in self._features if row[0] > grid_s[0]]).T
        has_ecg = (
            columns.size and np.diff(columns[0]).clip(max=LONGEST_BRIDGED_S).sum() > MIN_COVERAGE * WINDOW_S
        )
        if has_ecg:
            waves += [np.interp(grid_s, columns[0], column) for column in columns[1:]]
        # Sampled once a beat, nothing faster than half the heart rate can be seen.
        fused = _fuse(np.array(waves), fastest_bpm=30_000 / float(window.rr_ms.mean()))
        if fused is None:
            return Breathing(time_s, None, None, None)
        self._remembered += fused
        centre = int(uniform_filter1d(self._remembered, _PEAK_BINS // 2).argmax())
        peak = slice(max(0, centre - _PEAK_BINS // 2), centre + _PEAK_BINS // 2 + 1)
        confidence = float(fused[peak].sum())
        if confidence < MIN_CONFIDENCE:
            return Breathing(time_s, None, confidence, None)
        rate_bpm = float(np.average(_RATES_BPM[peak], weights=fused[peak] ** 2))
        return Breathing(time_s, rate_bpm, confidence, "ecg" if has_ecg else "rr")


def _fuse(waves: Floats, fastest_bpm: float) -> Floats | None:
    waves = waves - uniform_filter1d(waves, 6 * GRID_HZ)  # slow drift would drown the breaths
    limits = 2.5 * waves.std(axis=1, keepdims=True)
    power = np.abs(np.fft.rfft(waves.clip(-limits, limits) * _TAPER, _FFT_POINTS))[:, _IN_RANGE] ** 2
    power[:, fastest_bpm < _RATES_BPM] = 0
    power = power[power.sum(axis=1) > 1e-9]
    if not len(power):
        return None
    shares = power / power.sum(axis=1, keepdims=True)
    peakedness = uniform_filter1d(shares, _PEAK_BINS, mode="constant").max(axis=1) * _PEAK_BINS
    return np.asarray(np.average(shares, axis=0, weights=peakedness**4), np.float64)
