"""A list of RR intervals, in ms or in seconds."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from sensors.files.errors import RecordingError
from sensors.files.limits import LONGEST_GAP_S, MS_PER_UNIT
from sensors.files.table import Rows, Table
from sensors.readings import Reading, StrapBeat

USUAL_RR_MS = (200, 3000)


class IntervalTable:
    started = None

    def __init__(self, table: Table, column: int, unit: str | None) -> None:
        self._table = table
        batches = table.batches([column])
        first = next(batches)
        self._batches = chain([first], batches)
        self._is_unit_given = unit is not None
        self._ms_per_unit = MS_PER_UNIT[unit] if unit else self._find_ms_per_unit(first)

    def __iter__(self) -> Iterator[Reading]:
        elapsed_ms = 0.0
        yield StrapBeat(0.0, None)
        for rows in self._batches:
            self._check(rows, is_first=not elapsed_ms)
            for rr_ms in np.round(rows.values[:, 0] * self._ms_per_unit, 3).tolist():
                if rr_ms > 0:
                    elapsed_ms += rr_ms
                    yield StrapBeat(elapsed_ms / 1000, rr_ms)

    def _find_ms_per_unit(self, rows: Rows) -> float:
        # By the median: a file may open with any value, and a gap may last hours.
        values = rows.values[~np.isnan(rows.values)]
        median = float(np.median(values)) if len(values) else 0.0
        if len(values) > 20 and (np.diff(values) > 0).all():
            raise RecordingError(self._table.path, "its values only rise, as times do; give the intervals")
        for ms_per_unit in MS_PER_UNIT.values():
            if USUAL_RR_MS[0] <= median * ms_per_unit <= USUAL_RR_MS[1] and np.mean(values < 0) < 0.01:
                return ms_per_unit
        problem = f"values around {median:.4g} are not intervals in ms or s; for an ECG, give --rate"
        raise RecordingError(self._table.path, problem)

    def _check(self, rows: Rows, is_first: bool) -> None:
        values = rows.values[:, 0]
        # `1,024` and `1.024` read as about 1, and beside them `985` would be a gap of 16 minutes.
        is_whole = values % 1 == 0
        looks_grouped = (values > 1) & (values < 10) & ~is_whole
        if self._ms_per_unit > 1:
            looks_grouped = (values >= USUAL_RR_MS[0]) & (values < 1000) & is_whole
        looks_grouped[0] &= not is_first
        for is_wrong, problem in (
            (np.isnan(values), "the interval is missing; remove the line, or give the gap's length"),
            (values < 0, "an interval cannot be negative; for an ECG, give --rate"),
            (
                values * self._ms_per_unit > LONGEST_GAP_S * 1000,
                f"the interval is over {LONGEST_GAP_S // 86400} days; split the file",
            ),
            (
                looks_grouped & (not self._is_unit_given),
                "ms and s seem mixed; remove any thousands separators, or give --unit",
            ),
        ):
            if is_wrong.any():
                raise RecordingError(self._table.path, problem, int(rows.line_numbers[is_wrong.argmax()]))
