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
GRID_HZ = 4
TAPERS = 3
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
    """By sine tapers (Riedel and Sidorenko, 1995) over the series, resampled at 4 Hz by a cubic spline.

    It is taken of the differences and then scaled back, so that the slow swings of apnea stay out of LF.
    """
    grid_s = np.arange(window.times_s[0], window.times_s[-1], 1 / GRID_HZ)
    series_ms = CubicSpline(window.times_s, window.rr_ms)(grid_s)
    series_ms = series_ms.clip(window.rr_ms.min() * 0.9, window.rr_ms.max() * 1.1)  # it swings across gaps
    steps_ms = np.diff(series_ms)
    tapers = np.sin(np.pi * np.outer(np.arange(1, TAPERS + 1), np.arange(1, len(grid_s)) / len(grid_s)))
    transforms = np.fft.rfft(tapers * steps_ms, max(2048, len(grid_s)))[:, 1:]
    frequencies_hz = np.fft.rfftfreq(max(2048, len(grid_s)), 1 / GRID_HZ)[1:]
    power = 2 * np.sum(np.abs(transforms) ** 2, axis=0) / (GRID_HZ * np.sum(tapers**2))
    power /= (2 * np.sin(np.pi * frequencies_hz / GRID_HZ)) ** 2
    return np.r_[0, frequencies_hz], np.r_[0, power * _undamping(frequencies_hz * window.rr_ms.mean() / 1000)]


def _undamping(cycles_a_beat: Floats) -> Floats:
    """A cubic spline loses up to half of HF in a slow heart. Above half the rate it shows only mirrors."""
    shown = cycles_a_beat.clip(max=0.5)
    gain = 3 * np.sinc(shown) ** 4 / (2 + np.cos(2 * np.pi * shown))
    return np.asarray((cycles_a_beat <= 0.5) / gain**2, np.float64)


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
