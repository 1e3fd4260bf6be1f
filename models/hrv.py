"""The eight heart-rate variability indices of JP 7690182 B2."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import solve_toeplitz

from models.arrays import Floats
from models.rr.series import IntervalWindow

WINDOW_S = 180.0
MIN_COVERAGE = 0.85
LF_HZ = (0.04, 0.15)
HF_HZ = (0.15, 0.40)
AR_ORDER = 10
_AR_FREQUENCIES_HZ = np.linspace(0, 0.5, 257)

# Returns frequencies in Hz and power in ms²/Hz.
Spectrum = Callable[[IntervalWindow], tuple[Floats, Floats]]


@dataclass(frozen=True, slots=True)
class Hrv:
    mean_nn_ms: float
    sdnn_ms: float
    total_power_ms2: float
    rmssd_ms: float
    nn50: int
    lf_ms2: float
    hf_ms2: float
    lf_hf: float | None  # None when there is no HF power to divide by


def fourier_spectrum(window: IntervalWindow) -> tuple[Floats, Floats]:
    """By Welch, over three half-length Hann segments of the series, resampled at 4 Hz by a cubic spline."""
    grid_s = np.arange(window.times_s[0], window.times_s[-1], 0.25)
    series_ms = CubicSpline(window.times_s, window.rr_ms)(grid_s)
    series_ms = series_ms.clip(window.rr_ms.min() * 0.9, window.rr_ms.max() * 1.1)  # it swings across gaps
    half, taper = len(series_ms) // 2, np.hanning(len(series_ms) // 2)
    segments_ms = (
        np.array([series_ms[start : start + half] for start in (0, half // 2, half)]) - series_ms.mean()
    )
    power = np.mean(np.abs(np.fft.rfft(segments_ms * taper, 2048)) ** 2, axis=0)
    return np.linspace(0, 2, len(power)), power / (2 * taper @ taper)


def autoregressive_spectrum(window: IntervalWindow) -> tuple[Floats, Floats]:
    """AR(10) by Yule-Walker on the series resampled at 1 Hz, as in Fujiwara et al. (2016)."""
    series_ms = np.interp(np.arange(window.times_s[0], window.times_s[-1]), window.times_s, window.rr_ms)
    series_ms -= series_ms.mean()
    lags = np.correlate(np.concatenate([series_ms, np.zeros(AR_ORDER)]), series_ms) / len(series_ms)
    lags[0] += 1e-6  # keeps a perfectly steady rhythm solvable
    weights = solve_toeplitz(lags[:-1], lags[1:], check_finite=False)
    response = np.fft.rfft(np.concatenate([[1.0], -weights]), 512)
    return _AR_FREQUENCIES_HZ, 2 * (lags[0] - weights @ lags[1:]) / np.abs(response) ** 2


def hrv_indices(window: IntervalWindow, spectrum: Spectrum = fourier_spectrum) -> Hrv | None:
    """None when too much of the window is missing."""
    rr_ms = window.rr_ms
    if window.coverage < MIN_COVERAGE or len(rr_ms) < 30:
        return None
    # No difference is taken across a gap.
    adjacent = np.diff(window.times_s) * 1000 < rr_ms[1:] * 1.1
    steps_ms = np.diff(rr_ms)[adjacent]
    if not len(steps_ms):
        return None
    frequencies_hz, power = spectrum(window)
    lf_ms2, hf_ms2 = (
        float(power[slice(*frequencies_hz.searchsorted(band_hz))].sum() * frequencies_hz[1])
        for band_hz in (LF_HZ, HF_HZ)
    )
    variance_ms2 = float(rr_ms.var(ddof=1))
    return Hrv(
        mean_nn_ms=float(rr_ms.mean()),
        sdnn_ms=variance_ms2**0.5,
        total_power_ms2=variance_ms2,
        rmssd_ms=float(steps_ms @ steps_ms / len(steps_ms)) ** 0.5,
        nn50=int(np.count_nonzero(np.abs(steps_ms) > 50)),
        lf_ms2=lf_ms2,
        hf_ms2=hf_ms2,
        lf_hf=lf_ms2 / hf_ms2 if hf_ms2 > 1e-3 else None,
    )
