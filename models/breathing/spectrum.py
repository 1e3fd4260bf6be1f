"""The breathing rate, as the peak of many signals' spectra."""

from dataclasses import dataclass

import numpy as np

from models.breathing.source import GRID_HZ, POINTS
from models.signals.arrays import Floats
from models.signals.windows import blurred, moving_mean, moving_sum

PEAK_WIDTH_BPM = 2.0
DRIFT_S = 1.7
MEMORY = 0.85  # the weight of each earlier spectrum, in choosing among peaks
SHARPNESS = 2  # a signal counts by this power of its clarity
_FFT_POINTS = 1024
_ALL_RATES_BPM = np.fft.rfftfreq(_FFT_POINTS, 1 / GRID_HZ) * 60
_PEAK_BINS = 2 * round(PEAK_WIDTH_BPM / _ALL_RATES_BPM[1]) + 1
_TAPER = np.hanning(POINTS) ** 0.5


@dataclass(slots=True)
class Peak:
    rate_bpm: float
    confidence: float  # 0 if no more of the fused spectrum lies there than noise puts there; 1 if all
    agreement: Floats  # the share of each signal's spectrum that lies there


def without_drift(rows: Floats) -> Floats:
    """Slow drift would drown the breaths."""
    rows = rows - rows[:, :1]
    return rows - blurred(rows, DRIFT_S * GRID_HZ)


def _shares(values: Floats) -> Floats:
    shares: Floats = values / (values.sum(axis=-1, keepdims=True) + 1e-12)
    return shares


class RateTracker:
    """Each signal counts by how much of its power lies in one peak."""

    def __init__(self, range_bpm: tuple[float, float]) -> None:
        self._in_range = slice(*_ALL_RATES_BPM.searchsorted(range_bpm))
        self._rates_bpm = _ALL_RATES_BPM[self._in_range]
        self._passed_by_drift = (1 - np.exp(-2 * (np.pi * DRIFT_S * self._rates_bpm / 60) ** 2)) ** 2
        self._remembered = np.zeros(len(self._rates_bpm))

    def peak(self, waves: Floats, fastest_bpm: Floats, trust: Floats) -> Peak | None:
        """Each argument has one entry for each signal. None if all are flat."""
        swings = waves - waves.sum(axis=1, keepdims=True) / POINTS
        limits = np.sqrt((swings * swings).sum(axis=1, keepdims=True) * (2.5**2 / POINTS))
        tapered = np.minimum(np.maximum(waves, -limits), limits) * _TAPER
        is_seen = fastest_bpm[:, None] >= self._rates_bpm
        shares = _shares(np.abs(np.fft.rfft(tapered, _FFT_POINTS)[:, self._in_range]) ** 2 * is_seen)
        clarity = moving_sum(shares, _PEAK_BINS).max(axis=1)
        if max(clarity.tolist()) < 0.01:
            return None
        weights = _shares(trust * clarity**SHARPNESS)
        fused = weights.dot(shares)
        self._remembered = remembered = MEMORY * self._remembered + fused
        centre = int(moving_mean(remembered, _PEAK_BINS // 2).argmax())
        peak = slice(max(0, centre - _PEAK_BINS // 2), centre + _PEAK_BINS // 2 + 1)
        heights = fused[peak] ** 2 + 1e-18
        rate_bpm = float(self._rates_bpm[peak].dot(heights) / heights.sum())
        chance = float(weights.dot(_shares(self._noise(fastest_bpm) * is_seen)[:, peak].sum(axis=1)))
        share = float(fused[peak].sum() + remembered[peak].sum() / (remembered.sum() + 1e-12)) / 2
        return Peak(rate_bpm, max(0.0, (share - chance) / (1 - chance)), shares[:, peak].sum(axis=1))

    def _noise(self, fastest_bpm: Floats) -> Floats:
        """Noise that is sampled once a beat, and joined by lines, falls off like this."""
        angles = self._rates_bpm * (np.pi / 2 / fastest_bpm[:, None]) + 1e-20
        noise: Floats = self._passed_by_drift * np.square(np.square(np.sin(angles) / angles))
        return noise
