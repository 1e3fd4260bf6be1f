"""Recursive filters, and their design. scipy has these, but importing them costs a Pi 65 MB and seconds.

A filter is rows of second-order sections, as scipy's are, and the tests compare the two.
"""

from functools import lru_cache
from typing import Literal

import numpy as np

from models.signals.arrays import Floats

BLOCK = 64
_NUMERATORS = {"lowpass": (1, 2, 1), "highpass": (1, -2, 1), "bandpass": (1, 0, -1)}


class Filter:
    """Keeps its state, and gives the same bits however the input is cut. The input must be finite.

    One product with a matrix takes a block's samples and the state before them to its output and the
    state after. Blocks count from the stream's start, and what has not come yet is weighed by zero.
    """

    def __init__(self, sections: Floats, *channels: int) -> None:
        self._matrix = _block_matrix(np.asarray(sections, np.float64).tobytes())
        self._block = np.zeros((*channels, len(self._matrix)))
        self._filled = 0

    def __call__(self, values: Floats) -> Floats:
        filtered, block, done = np.empty(values.shape), self._block, 0
        first, length = self._filled, values.shape[-1]
        for end in range(BLOCK - first, length + 1, BLOCK):
            block[..., first:BLOCK] = values[..., done:end]
            block = block.dot(self._matrix)
            filtered[..., done:end], done, first = block[..., first:BLOCK], end, 0
        self._block, self._filled = block, first + length - done
        if done < length:
            block[..., first : self._filled] = values[..., done:]
            filtered[..., done:] = block.dot(self._matrix)[..., first : self._filled]
        return filtered


@lru_cache(32)
def _block_matrix(packed_sections: bytes) -> Floats:
    """By running the filter, in transposed direct form II, on each input and each state alone."""
    sections = np.frombuffer(packed_sections).reshape(-1, 6).tolist()
    units = np.eye(BLOCK + 2 * len(sections))
    states, outputs = units[BLOCK:].reshape(len(sections), 2, -1), []
    for value in units[:BLOCK]:
        for (b0, b1, b2, _, a1, a2), state in zip(sections, states, strict=True):
            output = b0 * value + state[0]
            state[:] = b1 * value - a1 * output + state[1], b2 * value - a2 * output
            value = output
        outputs.append(value)
    return np.vstack([outputs, units[BLOCK:]]).T.copy()


def butterworth(
    order: int, kind: Literal["lowpass", "highpass", "bandpass"], rate_hz: float, *edges_hz: float
) -> Floats:
    """By the bilinear transform. Its poles must come in pairs: an even order, or a band that is not wide."""
    poles = np.exp(1j * np.pi * (2 * np.arange(order) + order + 1) / (2 * order))
    edges = np.tan(np.pi * np.array(edges_hz) / rate_hz)
    if kind == "bandpass":
        halves, centre = poles * (edges[1] - edges[0]) / 2, np.sqrt(edges.prod())
        poles = np.concatenate([halves + sign * np.sqrt(halves**2 - centre**2) for sign in (1, -1)])
        passed = (1 + 1j * centre) / (1 - 1j * centre)
    else:
        poles, passed = poles * edges[0], 1 if kind == "lowpass" else -1
    upper = [(1 + pole) / (1 - pole) for pole in poles if pole.imag > 1e-12]
    if 2 * len(upper) != len(poles) or max(edges_hz) >= rate_hz / 2:
        raise ValueError(f"there is no such {kind} filter of order {order} at {rate_hz:g} Hz")
    sections = np.array([(*_NUMERATORS[kind], 1, -2 * pole.real, abs(pole) ** 2) for pole in upper])
    for section in sections:
        section[:3] *= abs(np.polyval(section[3:], passed) / np.polyval(section[:3], passed))
    return sections


def notch(at_hz: float, quality: float, rate_hz: float) -> Floats:
    angle = 2 * np.pi * at_hz / rate_hz
    gain = 1 / (1 + np.tan(angle / quality / 2))
    middle = -2 * gain * np.cos(angle)
    return np.array([[gain, middle, gain, 1, middle, 2 * gain - 1]])


def leaky_sum(keep: float) -> Floats:
    """Each output is the input, and that share of the output before."""
    return np.array([[1, 0, 0, 1, -keep, 0]])


def filtfilt(low_pass: Floats, values: Floats) -> Floats:
    """Forwards and backwards, and so with no delay."""
    edge = 3 * (2 * len(low_pass) + 1)
    padded = np.pad(values, edge, "reflect", reflect_type="odd")
    for _ in range(2):
        padded = (Filter(low_pass)(padded - padded[0]) + padded[0])[::-1]
    return padded[edge:-edge]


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
