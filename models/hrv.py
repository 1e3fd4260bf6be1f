"""The eight heart-rate variability indices of JP 7690182 B2."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from models.arrays import Floats
from models.cubic import cubic_spline
from models.rr.series import IntervalWindow

WINDOW_S = 180.0
MIN_COVERAGE = 0.85
LF_HZ = (0.04, 0.15)
HF_HZ = (0.15, 0.40)
GRID_HZ = 4
TAPERS = 3
AR_ORDER = 10
_AR_FREQUENCIES_HZ = np.linspace(0, 0.5, 257)
_AR_DELAYS = np.exp(-2j * np.pi * np.outer(np.arange(1, AR_ORDER + 1), _AR_FREQUENCIES_HZ)).view(np.float64)
_AR_LAGS = abs(np.subtract.outer(np.arange(AR_ORDER), np.arange(AR_ORDER)))
_AR_PADDING = np.zeros(AR_ORDER)

# Returns even frequencies from 0 to the end of HF or beyond, in Hz, and power in ms²/Hz.
Spectrum = Callable[[IntervalWindow], tuple[Floats, Floats]]


@dataclass(slots=True)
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
    series_ms = cubic_spline(window.times_s, window.rr_ms, grid_s)
    series_ms = series_ms.clip(window.rr_ms.min() * 0.9, window.rr_ms.max() * 1.1)  # it swings across gaps
    points, tapers = max(2048, len(grid_s)), _tapers(len(grid_s))
    frequencies_hz = np.arange(int(HF_HZ[1] / GRID_HZ * points) + 2) * (GRID_HZ / points)
    transforms = np.fft.rfft(tapers * (series_ms[1:] - series_ms[:-1]), points)[:, 1 : len(frequencies_hz)]
    power = 2 * (np.abs(transforms) ** 2).sum(axis=0) / (GRID_HZ * TAPERS * len(grid_s) / 2)
    power /= (2 * np.sin(np.pi / GRID_HZ * frequencies_hz[1:])) ** 2
    power *= _undamping(frequencies_hz[1:] * window.rr_ms.mean() / 1000)
    return frequencies_hz, np.concatenate([[0], power])


@lru_cache(16)
def _tapers(points: int) -> Floats:
    """The squares of each add up to half of `points`."""
    return np.sin(np.pi * np.outer(np.arange(1, TAPERS + 1), np.arange(1, points) / points))


def _undamping(cycles_a_beat: Floats) -> Floats:
    """A cubic spline loses up to half of HF in a slow heart. Above half the rate it shows only mirrors."""
    shown = cycles_a_beat.clip(max=0.5)
    gain = 3 * np.sinc(shown) ** 4 / (2 + np.cos(2 * np.pi * shown))
    return np.asarray((cycles_a_beat <= 0.5) / gain**2, np.float64)


def autoregressive_spectrum(window: IntervalWindow) -> tuple[Floats, Floats]:
    """AR(10) by Yule-Walker on the series resampled at 1 Hz, as in Fujiwara et al. (2016)."""
    times_s = window.times_s
    series_ms = np.interp(np.arange(float(times_s[0]), float(times_s[-1])), times_s, window.rr_ms)
    series_ms -= float(series_ms.sum()) / len(series_ms)
    lags = np.correlate(np.concatenate([series_ms, _AR_PADDING]), series_ms) / len(series_ms)
    lags[0] += 1e-6  # keeps a perfectly steady rhythm solvable
    weights = np.linalg.solve(lags[_AR_LAGS], lags[1:])
    response = np.abs(1 - weights.dot(_AR_DELAYS).view(np.complex128))
    return _AR_FREQUENCIES_HZ, 2 * float(lags[0] - weights.dot(lags[1:])) / (response * response)


def hrv_indices(window: IntervalWindow, spectrum: Spectrum = fourier_spectrum) -> Hrv | None:
    """None when too much of the window is missing."""
    times_s, rr_ms = window.times_s, window.rr_ms
    if window.coverage < MIN_COVERAGE or len(rr_ms) < 30:
        return None
    # No difference is taken across a gap.
    steps_ms = (rr_ms[1:] - rr_ms[:-1])[times_s[1:] - times_s[:-1] < rr_ms[1:] * 1.1e-3]
    if not len(steps_ms):
        return None
    frequencies_hz, power = spectrum(window)
    low, middle, high = frequencies_hz.searchsorted((*LF_HZ, HF_HZ[1])).tolist()
    step_hz, mean_ms = float(frequencies_hz[1]), window.total_ms / len(rr_ms)
    lf_ms2, hf_ms2 = float(power[low:middle].sum()) * step_hz, float(power[middle:high].sum()) * step_hz
    swings_ms = rr_ms - mean_ms
    variance_ms2 = float(swings_ms.dot(swings_ms)) / (len(rr_ms) - 1)
    return Hrv(
        mean_nn_ms=mean_ms,
        sdnn_ms=variance_ms2**0.5,
        total_power_ms2=variance_ms2,
        rmssd_ms=(float(steps_ms.dot(steps_ms)) / len(steps_ms)) ** 0.5,
        nn50=int(np.count_nonzero(np.abs(steps_ms) > 50)),
        lf_ms2=lf_ms2,
        hf_ms2=hf_ms2,
        lf_hf=lf_ms2 / hf_ms2 if hf_ms2 > 1e-3 else None,
    )
