"""Checks the arrays that a user gives, and says what is wrong with them."""

import numpy as np
from numpy.typing import ArrayLike

from models.arrays import Floats
from models.codec.block import LARGEST_SAMPLE_UV
from models.samples import Samples

RATES_HZ = (98, 1045)  # 100 to 1024, by a clock that may be 2% off
LONGEST_RR_MS = 7 * 86_400_000
SMALLEST_SWING_UV, SHORTEST_USUAL_MS = 30, 10


def _series(values: ArrayLike, name: str) -> Floats:
    series = np.asarray(values, np.float64)
    if series.ndim != 1:
        raise ValueError(f"{name} has the shape {series.shape}; give one row of numbers")
    if np.isnan(series).all():
        raise ValueError(f"{name} holds no number")
    return series


def ecg_samples(ecg_uv: ArrayLike, rate_hz: float) -> Samples:
    """Rounded to whole µV, as a file's are, and without those that are NaN."""
    values_uv = _series(ecg_uv, "ecg_uv")
    if not RATES_HZ[0] <= rate_hz <= RATES_HZ[1]:
        raise ValueError(f"rate_hz is {rate_hz}, outside 100 to 1024; resample the ECG")
    kept = np.flatnonzero(~np.isnan(values_uv))
    if np.abs(values_uv := values_uv[kept]).max() > LARGEST_SAMPLE_UV:
        raise ValueError("ecg_uv holds a sample over 8 V; give µV, and NaN for a gap")
    if np.ptp(values_uv) < SMALLEST_SWING_UV and (values_uv % 1).any():
        raise ValueError(f"ecg_uv swings by only {np.ptp(values_uv):.3g}, as if in mV or V; give µV")
    return Samples(kept / rate_hz, values_uv.round()[None])


def intervals_ms(rr_ms: ArrayLike) -> Floats:
    values_ms = _series(rr_ms, "rr_ms").round(3)
    if (wrong := np.flatnonzero(~((values_ms >= 0) & (values_ms <= LONGEST_RR_MS)))).size:
        raise ValueError(f"rr_ms[{wrong[0]}] is {values_ms[wrong[0]]}; for a gap, give its length in ms")
    if (usual_ms := np.median(values_ms)) < SHORTEST_USUAL_MS:
        raise ValueError(f"rr_ms lies around {usual_ms:.3g}, as if in seconds; give ms")
    return values_ms[values_ms > 0]
