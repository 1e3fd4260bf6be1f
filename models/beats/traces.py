"""The filtered views of the ECG that beat detection reads, over a bounded recent span."""

import numpy as np
from scipy.signal import butter, sosfilt

from models.arrays import Floats

SHAPE_BAND_HZ = (0.5, 35.0)
QRS_BAND_HZ = (7.0, 24.0)
ENERGY_SMOOTHING_HZ = 5.0


class _Filter:
    """A recursive filter that keeps its state, so its output is the same however the input is cut."""

    def __init__(self, sections: Floats) -> None:
        self._sections = sections
        self._state = np.zeros((len(sections), 2))

    def __call__(self, values: Floats) -> Floats:
        filtered, self._state = sosfilt(self._sections, values, zi=self._state)
        return np.asarray(filtered, np.float64)


class Traces:
    """Index 0 of each array is sample number `first` of the stream."""

    def __init__(self, rate_hz: float) -> None:
        self._shape_filter = _Filter(butter(2, SHAPE_BAND_HZ, "bandpass", fs=rate_hz, output="sos"))
        self._qrs_filter = _Filter(butter(2, QRS_BAND_HZ, "bandpass", fs=rate_hz, output="sos"))
        self._smoother = _Filter(butter(2, ENERGY_SMOOTHING_HZ, fs=rate_hz, output="sos"))
        self._offset_uv: float | None = None
        self.first = 0
        self.times_s = self.shape_uv = self.energy_uv = np.empty(0)

    def extend(self, times_s: Floats, ecg_uv: Floats) -> None:
        if self._offset_uv is None:
            self._offset_uv = float(ecg_uv[0])  # starting from rest, the filters would ring
        centred_uv = ecg_uv - self._offset_uv
        power_uv2 = self._smoother(self._qrs_filter(centred_uv) ** 2)
        self.times_s = np.concatenate([self.times_s, times_s])
        self.shape_uv = np.concatenate([self.shape_uv, self._shape_filter(centred_uv)])
        self.energy_uv = np.concatenate([self.energy_uv, np.sqrt(power_uv2.clip(min=0))])

    def forget(self, count: int) -> None:
        self.first += count
        self.times_s, self.shape_uv = self.times_s[count:], self.shape_uv[count:]
        self.energy_uv = self.energy_uv[count:]
