"""Breathing signals that are sampled once a beat."""

from array import array
from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from models.breathing.source import (
    MIN_COVERAGE,
    WINDOW_S,
    Sign,
    Signals,
    Source,
    grid_s,
    principal_axes,
)
from models.rr.series import Interval, Label, LabelledBeat, Result
from models.signals.arrays import Floats

LONGEST_BRIDGED_S = 2.5
MOST_BEATS = 400  # a minute at any heart rate
MEASURES = 5
SHAPE_COMPONENTS = 3


class _BeatSource(Source):
    def __init__(self) -> None:
        self._beats, self._width = array("d"), 1  # rows of a time, and then its values

    def _add(self, *row: float) -> None:
        if len(row) != self._width:  # another strap's, at another rate
            self._beats, self._width = array("d"), len(row)
        self._beats.extend(row)
        if len(self._beats) > MOST_BEATS * self._width:
            del self._beats[: self._width]

    def _columns(self, end_s: float) -> Floats | None:
        stale = bisect_left(self._beats[:: self._width], end_s - WINDOW_S - LONGEST_BRIDGED_S)
        del self._beats[: stale * self._width]
        if not self._beats:
            return None
        columns = np.array(self._beats).reshape(-1, self._width).T
        covered_s = np.minimum(columns[0, 1:] - columns[0, :-1], LONGEST_BRIDGED_S).sum()
        return columns if covered_s >= MIN_COVERAGE * WINDOW_S else None

    @staticmethod
    def _on_grid(times_s: Floats, rows: Floats, end_s: float, lasting: int) -> Signals:
        points_s = grid_s(end_s)
        # Nothing faster than half the beats' rate can be seen.
        fastest_bpm = 30 * (len(times_s) - 1) / float(times_s[-1] - times_s[0])
        return Signals(np.array([np.interp(points_s, times_s, row) for row in rows]), lasting, fastest_bpm)


class QrsSource(_BeatSource):
    """Each normal QRS's amplitude, slopes, area and baseline, and the main changes of its outline."""

    sign = Sign.QRS

    def on_results(self, results: Sequence[Result]) -> None:
        for each in results:
            if not isinstance(each, LabelledBeat) or (shape := each.beat.shape) is None:
                continue
            if each.label is Label.NORMAL and each.beat.is_clean:
                slopes = shape.upslope_uv_per_s, shape.downslope_uv_per_s
                sizes = shape.amplitude_uv, *slopes, shape.area_uv_s, shape.baseline_uv
                self._add(each.beat.time_s, *sizes, *shape.outline_uv)

    def signals(self, end_s: float) -> Signals | None:
        if (columns := self._columns(end_s)) is None:
            return None
        changes = principal_axes(outlines := columns[1 + MEASURES :], SHAPE_COMPONENTS) @ outlines
        return self._on_grid(
            columns[0], np.concatenate([columns[1 : 1 + MEASURES], changes]), end_s, MEASURES
        )


class RhythmSource(_BeatSource):
    """Sinus arrhythmia, as the logarithm of the heart's rate."""

    sign = Sign.RHYTHM
    rises_on_inspiration = True

    def on_results(self, results: Sequence[Result]) -> None:
        for each in results:
            if isinstance(each, Interval) and each.reliable and not each.irregular:
                self._add(each.time_s - each.rr_ms / 2000, each.rr_ms)

    def signals(self, end_s: float) -> Signals | None:
        columns = self._columns(end_s)
        return None if columns is None else self._on_grid(columns[0], -np.log(columns[1:]), end_s, 1)
