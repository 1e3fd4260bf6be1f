"""Windows that slide along the last axis, with each end mirrored. As `filters`, in place of scipy's."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from models.signals.arrays import Floats


def _mirrored(values: Floats, before: int, after: int) -> Floats:
    if max(before, after) > values.shape[-1]:
        return np.pad(values, [*[(0, 0)] * (values.ndim - 1), (before, after)], "symmetric")
    backwards = values[..., ::-1]
    return np.concatenate(
        [backwards[..., values.shape[-1] - before :], values, backwards[..., :after]], axis=-1
    )


def _around(values: Floats, size: int) -> Floats:
    return _mirrored(values, size // 2, (size - 1) // 2)


def moving_mean(values: Floats, size: int) -> Floats:
    return moving_sum(_around(values, size), size) / size


def moving_sum(values: Floats, size: int) -> Floats:
    """Of the windows that fit, with nothing mirrored."""
    totals = values.cumsum(axis=-1)
    sums = totals[..., size - 1 :].copy()
    sums[..., 1:] -= totals[..., :-size]
    return sums


def moving_max(values: Floats, size: int) -> Floats:
    largest, covered = _around(values, size), 1
    while step := min(covered, size - covered):
        largest, covered = np.maximum(largest[..., :-step], largest[..., step:]), covered + step
    return largest


def moving_median(values: Floats, odd_size: int) -> Floats:
    windows = sliding_window_view(_around(values, odd_size), odd_size, axis=-1)
    return np.sort(windows, axis=-1)[..., odd_size // 2]


def convolved(values: Floats, weights: Floats, centre: int) -> Floats:
    """`weights[centre]` falls on each value itself, and the later weights on those before it."""
    padded = _mirrored(values, len(weights) - 1 - centre, centre)
    if padded.ndim == 1:
        return np.convolve(padded, weights, "valid")
    return np.array([np.correlate(row, weights[::-1]) for row in padded])


def blurred(values: Floats, sigma: float) -> Floats:
    """By a Gaussian of so many samples."""
    weights = _gaussian(sigma)
    return convolved(values, weights, len(weights) // 2)


@lru_cache(8)
def _gaussian(sigma: float) -> Floats:
    radius = int(4 * sigma + 0.5)
    weights = np.exp(np.square(np.arange(-radius, radius + 1.0)) * (-0.5 / sigma**2))
    return np.asarray(weights / weights.sum(), np.float64)
