"""Filters that keep their state, so that their output is the same however the input is cut."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.signal import butter, iirnotch, sosfilt

from models.arrays import Floats
from models.samples import Samples

BASELINE_HZ = 0.5
MAINS_HZ = 36.0  # the cut-off that keeps 50 and 60 Hz out
NETWORK_RATE_HZ = 130.0
GAIN_TIME_S = 4.0


class Filter:
    def __init__(self, sections: Floats, *channels: int) -> None:
        self._sections = sections
        self._state = np.zeros((len(sections), *channels, 2))

    def __call__(self, values: Floats) -> Floats:
        filtered, self._state = sosfilt(self._sections, values, zi=self._state)
        return np.asarray(filtered, np.float64)


class UnbrokenFilter:
    """For several leads, at whatever rate they come. It starts afresh after a gap."""

    def __init__(self, design: Callable[[float], Floats]) -> None:
        self._design = design
        self._filter: Filter | None = None
        self._last_s, self._offsets = 0.0, np.empty(0)

    def __call__(self, samples: Samples, rate_hz: float) -> Floats:
        if self._filter is None or samples.times_s[0] - self._last_s > 3 / rate_hz:
            self._filter = Filter(self._design(rate_hz), len(samples.values))
            self._offsets = samples.values[:, :1]
        self._last_s = float(samples.times_s[-1])
        return self._filter(samples.values - self._offsets)


def mains_notches(rate_hz: float) -> list[Floats]:
    return [np.concatenate(iirnotch(hz, 12, rate_hz)) for hz in (50, 60) if hz < 0.48 * rate_hz]


@cache
def _cleaning_sections(rate_hz: float) -> Floats:
    high = butter(2, BASELINE_HZ, "highpass", fs=rate_hz, output="sos")
    # Near a strap's rate the low-pass filter falls steeply enough by itself.
    notches = mains_notches(rate_hz) if rate_hz > 1.1 * NETWORK_RATE_HZ else []
    return np.vstack([high, butter(4, MAINS_HZ, fs=rate_hz, output="sos"), *notches])


class Cleaner:
    """Takes out baseline wander and mains hum."""

    def __init__(self, rate_hz: float) -> None:
        self._filter = Filter(_cleaning_sections(rate_hz))
        self._offset_uv: float | None = None
        # The low-pass filter's delay at the frequencies of a QRS.
        self.delay_s = 1.4 / (rate_hz * float(np.tan(np.pi * MAINS_HZ / rate_hz)))

    def __call__(self, ecg_uv: Floats) -> Floats:
        if self._offset_uv is None:
            self._offset_uv = float(ecg_uv[0])  # starting from rest, the filter would ring
        return self._filter(ecg_uv - self._offset_uv)


class GainControl:
    """Makes a cleaned ECG at `NETWORK_RATE_HZ` the same whatever its gain."""

    def __init__(self, quietest_uv: float) -> None:
        self._quietest_uv = quietest_uv
        self._keep = 1 - 1 / (GAIN_TIME_S * NETWORK_RATE_HZ)
        self._mean = Filter(np.array([[1 - self._keep, 0, 0, 1, -self._keep, 0]]))
        self._weight = Filter(np.array([[1 - self._keep, 0, 0, 1, -self._keep, 0]]))

    def __call__(self, clean_uv: Floats) -> Floats:
        # A mean of square roots, so that one jolt does not deafen it for long.
        size_uv = (self._mean(np.sqrt(np.abs(clean_uv))) / self._weight(np.ones(len(clean_uv)))) ** 2
        return np.arcsinh(clean_uv / (3 * (size_uv + self._quietest_uv)))
