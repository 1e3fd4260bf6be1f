"""Knots and a spline under tension, as JP H03-47093 B2 describes them.

It is here to be measured against. Nothing is stored this way: it bounds no error, and its
hyperbolic functions need not give the same samples on every machine.

Departure from the source: a beat's swing is taken as that of the 1.5 s before.
"""

from itertools import pairwise

import numpy as np
from scipy.linalg import solve_banded
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from models.signals.arrays import Floats, Ints

SPAN_S = 0.02  # nT
PEAK_SHARE = 0.125  # Pth, of the swing
SWING_S = 1.5
TENSION = 0.3  # σ, for time in samples at the source's rate
SOURCE_RATE_HZ = 500
STEEP_UV_PER_S = 9000.0  # Sth: the source's 1.5 steps of 8 bits a sample, at 12 µV a step


def choose_knots(ecg_uv: Floats, rate_hz: float, level_uv: float) -> Ints:
    """`level_uv` is Lth for a stretch of the usual steepness."""
    span, size = max(1, round(SPAN_S * rate_hz)), round(SWING_S * rate_hz)
    padded_uv = np.pad(ecg_uv, span, "edge")
    bend_uv = 2 * ecg_uv - padded_uv[2 * span :] - padded_uv[: -2 * span]
    edges = [0, *(np.flatnonzero(np.diff(bend_uv > 0)) + 1).tolist(), len(ecg_uv)]
    candidates = np.array([start + np.abs(bend_uv[start:stop]).argmax() for start, stop in pairwise(edges)])
    highest_uv, lowest_uv = (
        each(ecg_uv, size, origin=(size - 1) // 2) for each in (maximum_filter1d, minimum_filter1d)
    )
    ranks = np.flatnonzero(np.abs(bend_uv[candidates]) >= PEAK_SHARE * (highest_uv - lowest_uv)[candidates])
    peaks = [(-2, 0), *zip(ranks.tolist(), candidates[ranks].tolist(), strict=True), (-2, len(ecg_uv) - 1)]
    stretches = [
        (a, b) for (rank, a), (next_rank, b) in pairwise(peaks) if next_rank != rank + 1 and b > a + 1
    ]
    slopes = np.array([np.mean(np.diff(ecg_uv[a : b + 1]) ** 2) for a, b in stretches])
    knots = {place for _, place in peaks}
    for (start, stop), slope in zip(stretches, slopes, strict=True):
        scale = float(np.clip(slope / (np.median(slopes) + 1e-9), 0.5, 2))
        knots.update(start + place for place in _level_knots(ecg_uv[start:stop].tolist(), level_uv * scale))
    return np.array(sorted(knots), np.int64)


def _level_knots(values_uv: list[float], level_uv: float) -> list[int]:
    knots, start, top, bottom = [], 0, 0, 0
    for place, value_uv in enumerate(values_uv):
        top = place if value_uv > values_uv[top] else top
        bottom = place if value_uv < values_uv[bottom] else bottom
        if values_uv[top] - values_uv[bottom] > level_uv:
            knots += [extreme for extreme in (top, bottom) if extreme != start]
            start = top = bottom = place
    return knots


def restore(knots: Ints, values_uv: Floats, rate_hz: float) -> Floats:
    """From the first knot to the last. At each end of a steep piece the slope is 0."""
    tension, lengths = TENSION * SOURCE_RATE_HZ / rate_hz, np.diff(knots)
    chords, spans = np.diff(values_uv) / lengths, (tension * lengths).clip(max=30)
    tensions = spans / lengths
    # A piece's bend at one end weighs each end's slope, less the chord's, by `own` and `other`.
    divisor = spans * np.sinh(spans) - 2 * np.cosh(spans) + 2
    own = tensions * (spans * np.cosh(spans) - np.sinh(spans)) / divisor
    other = tensions * (np.sinh(spans) - spans) / divisor
    is_steep = np.abs(chords) * rate_hz >= STEEP_UV_PER_S
    is_free = ~(np.r_[True, is_steep] | np.r_[is_steep, True])
    bands = np.array(
        [np.r_[0, other * is_free[:-1]], np.r_[own, 0] + np.r_[0, own], np.r_[other * is_free[1:], 0]]
    )
    pulls = (own + other) * chords
    slopes = solve_banded((1, 1), bands, (np.r_[pulls, 0] + np.r_[0, pulls]) * is_free)
    first, last = slopes[:-1] - chords, slopes[1:] - chords
    bends = -(own * first + other * last), other * first + own * last
    piece = np.repeat(np.arange(len(lengths)), lengths)
    share = (np.arange(knots[0], knots[-1]) - knots[piece]) / lengths[piece]
    restored_uv = values_uv[piece] + share * np.diff(values_uv)[piece]
    for bend, part in zip(bends, (1 - share, share), strict=True):
        restored_uv += (
            bend[piece] / tensions[piece] ** 2 * (np.sinh(spans[piece] * part) / np.sinh(spans[piece]) - part)
        )
    return np.asarray(np.r_[restored_uv, values_uv[-1]], np.float64)
