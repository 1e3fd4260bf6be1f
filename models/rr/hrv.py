"""The eight heart-rate variability indices of JP 7690182 B2."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import compress

import numpy as np

from models.rr.series import IntervalWindow
from models.signals.arrays import Floats, Ints
from models.signals.filters import cubic_spline

WINDOW_S = 180.0
MIN_COVERAGE = 0.85
LF_HZ = (0.04, 0.15)
HF_HZ = (0.15, 0.40)
GRID_HZ = 4
TAPERS = 3
AR_ORDER = 10
_EDGES_HZ = np.array([*LF_HZ, HF_HZ[1]])
_AR_FREQUENCIES_HZ = np.linspace(0, 0.5, 257)
_AR_ANGLES = 2 * np.pi * np.outer(np.arange(1, AR_ORDER + 1), _AR_FREQUENCIES_HZ)
_AR_DELAYS = np.hstack([np.cos(_AR_ANGLES), np.sin(_AR_ANGLES)])
_AR_LAGS: Ints = abs(np.arange(AR_ORDER)[:, None] - np.arange(AR_ORDER))
_AR_PADDING = np.zeros(AR_ORDER)

# For each window: even frequencies from 0 to beyond the end of HF, in Hz, and power in ms²/Hz.
Spectra = Callable[[Sequence[IntervalWindow]], list[tuple[Floats, Floats]]]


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


def _fourier_spectrum(window: IntervalWindow) -> tuple[Floats, Floats]:
    """By sine tapers (Riedel and Sidorenko, 1995) over the series, resampled at 4 Hz by a cubic spline.

    It is taken of the differences and then scaled back, so that the slow swings of apnea stay out of LF.
    """
    grid_s = np.arange(window.times_s[0], window.times_s[-1], 1 / GRID_HZ)
    series_ms = cubic_spline(window.times_s, window.rr_ms, grid_s)
    series_ms = series_ms.clip(window.rr_ms.min() * 0.9, window.rr_ms.max() * 1.1)  # it swings across gaps
    points, tapers = max(2048, len(grid_s)), _tapers(len(grid_s))
    frequencies_hz = np.arange(int(HF_HZ[1] / GRID_HZ * points) + 2, dtype=np.float64) * (GRID_HZ / points)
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


def fourier_spectra(windows: Sequence[IntervalWindow]) -> list[tuple[Floats, Floats]]:
    return [*map(_fourier_spectrum, windows)]


def autoregressive_spectra(windows: Sequence[IntervalWindow]) -> list[tuple[Floats, Floats]]:
    """AR(10) by Yule-Walker on the series resampled at 1 Hz, as in Fujiwara et al. (2016)."""
    lags = np.array([*map(_autocovariance, windows)])
    lags[:, 0] += 1e-6  # keeps a perfectly steady rhythm solvable
    weights = np.linalg.solve(lags[:, _AR_LAGS], lags[:, 1:, None]).transpose(0, 2, 1)
    real, imaginary = (weights @ _AR_DELAYS).reshape(len(lags), 2, -1).transpose(1, 0, 2)
    unexplained = lags[:, :1] - (weights[:, 0] * lags[:, 1:]).sum(axis=1, keepdims=True)
    return [(_AR_FREQUENCIES_HZ, power) for power in 2 * unexplained / ((1 - real) ** 2 + imaginary**2)]


def _autocovariance(window: IntervalWindow) -> Floats:
    times_s = window.times_s
    series_ms = np.interp(np.arange(float(times_s[0]), float(times_s[-1])), times_s, window.rr_ms)
    series_ms -= float(series_ms.sum()) / len(series_ms)
    return np.correlate(np.concatenate([series_ms, _AR_PADDING]), series_ms) / len(series_ms)


def hrv_indices(window: IntervalWindow, spectra: Spectra = fourier_spectra) -> Hrv | None:
    """None when too much of the window is missing."""
    return hrv_of_each([window], spectra)[0]


def hrv_of_each(windows: Sequence[IntervalWindow], spectra: Spectra) -> list[Hrv | None]:
    are_full = [each.coverage >= MIN_COVERAGE and len(each.rr_ms) >= 30 for each in windows]
    if not (full := [*compress(windows, are_full)]):
        return [None] * len(windows)
    times_s, rr_ms = (
        np.concatenate([each.times_s for each in full]),
        np.concatenate([each.rr_ms for each in full]),
    )
    counts = np.array([len(each.rr_ms) for each in full])
    starts, means_ms = counts.cumsum() - counts, np.array([each.total_ms for each in full]) / counts
    # No difference is taken across a gap, or from one window to the next.
    is_step = np.diff(times_s, prepend=0) < rr_ms * 1.1e-3
    is_step[starts] = False
    steps_ms = np.diff(rr_ms, prepend=0) * is_step
    summed = [np.square(rr_ms - means_ms.repeat(counts)), np.square(steps_ms), is_step, np.abs(steps_ms) > 50]
    sums = np.add.reduceat(np.array(summed), starts, axis=1).tolist()
    found = map(_indices, spectra(full), means_ms.tolist(), counts.tolist(), *sums)
    return [next(found) if is_full else None for is_full in are_full]


def _indices(
    spectrum: tuple[Floats, Floats],
    mean_ms: float,
    count: int,
    swings_ms2: float,
    steps_ms2: float,
    steps: float,
    nn50: float,
) -> Hrv | None:
    if not steps:
        return None
    (frequencies_hz, power), variance_ms2 = spectrum, swings_ms2 / (count - 1)
    bands = np.add.reduceat(power, frequencies_hz.searchsorted(_EDGES_HZ)) * frequencies_hz[1]
    lf_ms2, hf_ms2, _ = bands.tolist()
    return Hrv(
        mean_nn_ms=mean_ms,
        sdnn_ms=variance_ms2**0.5,
        total_power_ms2=variance_ms2,
        rmssd_ms=(steps_ms2 / steps) ** 0.5,
        nn50=int(nn50),
        lf_ms2=lf_ms2,
        hf_ms2=hf_ms2,
        lf_hf=lf_ms2 / hf_ms2 if hf_ms2 > 1e-3 else None,
    )
