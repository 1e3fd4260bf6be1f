"""A cubic spline through points, as scipy's `CubicSpline` draws it. `filters` says why it is not that."""

import numpy as np

from models.arrays import Floats


def cubic_spline(knots: Floats, values: Floats, at: Floats) -> Floats:
    """Through four or more rising knots. The first two pieces are one cubic, and so are the last two."""
    widths = knots[1:] - knots[:-1]
    chords = (values[1:] - values[:-1]) / widths
    slopes = np.array(_slopes(widths.tolist(), chords.tolist()))
    bends = (slopes[:-1] + slopes[1:] - 2 * chords) / widths
    piece = knots[1:-1].searchsorted(at, "right")
    cubes, squares, since = (
        (bends / widths)[piece],
        ((chords - slopes[:-1]) / widths - bends)[piece],
        at - knots[piece],
    )
    return np.asarray(((cubes * since + squares) * since + slopes[piece]) * since + values[piece], np.float64)


def _slopes(widths: list[float], chords: list[float]) -> list[float]:
    """At the knots: a tridiagonal system, by elimination."""
    span = widths[0] + widths[1]
    uppers, rights = [span / widths[1]], [_end(widths[0], widths[1], chords[0], chords[1]) / widths[1]]
    for before, after, chord_before, chord_after in zip(widths, widths[1:], chords, chords[1:], strict=False):
        pivot = 2 * (before + after) - after * uppers[-1]
        uppers.append(before / pivot)
        rights.append((3 * (after * chord_before + before * chord_after) - after * rights[-1]) / pivot)
    span = widths[-1] + widths[-2]
    last = _end(widths[-1], widths[-2], chords[-1], chords[-2])
    slopes = [(last - span * rights[-1]) / (widths[-2] - span * uppers[-1])]
    for upper, right in zip(reversed(uppers), reversed(rights), strict=True):
        slopes.append(right - upper * slopes[-1])
    return slopes[::-1]


def _end(outer: float, inner: float, outer_chord: float, inner_chord: float) -> float:
    return ((3 * outer + 2 * inner) * inner * outer_chord + outer**2 * inner_chord) / (outer + inner)
