"""A list of RR intervals, in ms or in seconds, perhaps with the times at which they arrived."""

import logging
from collections.abc import Iterator
from itertools import chain

import numpy as np

from sensors.files.dates import as_date
from sensors.files.errors import RecordingError
from sensors.files.interval_times import with_gaps
from sensors.files.limits import LONGEST_GAP_S, MS_PER_UNIT, SECONDS_PER_UNIT
from sensors.files.table import Rows, Table
from sensors.readings import Reading, StrapBeat

USUAL_RR_MS = (200, 3000)

log = logging.getLogger(__name__)


class IntervalTable:
    rate_hz = None

    def __init__(self, table: Table, column: int, time_column: int | None, unit: str | None) -> None:
        self._table = table
        batches = table.batches([column] if time_column is None else [column, time_column])
        first = next(batches)
        self._batches = chain([first], batches)
        self._is_unit_given = unit is not None
        self._ms_per_unit = MS_PER_UNIT[unit] if unit else self._find_ms_per_unit(first)
        self._seconds_per_unit = None if time_column is None else self._find_seconds_per_unit(first)
        if time_column is not None and self._seconds_per_unit is None:
            log.warning("%s: its times are too coarse to use, so gaps in it cannot be seen", table.path)
        rr, time = first.values[0, [0, -1]]
        self.started = as_date(time * (self._seconds_per_unit or 0) - rr * self._ms_per_unit / 1000)

    @property
    def share_read(self) -> float:
        return self._table.file.share_read

    def __iter__(self) -> Iterator[Reading]:
        elapsed_ms, rows = 0.0, self._rows()
        yield StrapBeat(0.0, None)
        for missing_s, rr_ms in with_gaps(rows) if self._seconds_per_unit else ((0.0, rr) for rr, _ in rows):
            if missing_s > LONGEST_GAP_S:
                problem = f"its times jump by over {LONGEST_GAP_S // 86400} days; split the file"
                raise RecordingError(self._table.path, problem)
            if missing_s:
                elapsed_ms += 1000 * missing_s
                yield StrapBeat(elapsed_ms / 1000, None)
            elapsed_ms += rr_ms
            yield StrapBeat(elapsed_ms / 1000, rr_ms)

    def _rows(self) -> Iterator[tuple[float, float]]:
        """Each interval in ms, and its time in s."""
        for index, rows in enumerate(self._batches):
            self._check(rows, is_first=not index)
            rr_ms = np.round(rows.values[:, 0] * self._ms_per_unit, 3)
            times_s = rows.values[:, -1] * (self._seconds_per_unit or 0)
            yield from zip(rr_ms[rr_ms > 0].tolist(), times_s[rr_ms > 0].tolist(), strict=True)

    def _find_seconds_per_unit(self, rows: Rows) -> float | None:
        """The unit in which the times keep pace with the intervals."""
        rr, times = rows.values[~np.isnan(rows.values).any(axis=1)].T
        pace, lag = 0.0, min(10, len(times) - 1)  # over several, as a packet holds more than one
        if lag > 0 and (usual_s := np.median(rr) * self._ms_per_unit / 1000):
            pace = np.median(times[lag:] - times[:-lag]) / lag / usual_s
        found = next((seconds for seconds in SECONDS_PER_UNIT.values() if 0.4 < pace * seconds < 2.5), None)
        if found is None and not self._table.header:
            problem = "its columns are not known; add the header time_s,ecg_uv, or give --rate for an ECG"
            raise RecordingError(self._table.path, problem)
        return found

    def _find_ms_per_unit(self, rows: Rows) -> float:
        # By the median: a file may open with any value, and a gap may last hours.
        values = rows.values[~np.isnan(rows.values[:, 0]), 0]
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
            (
                np.isnan(values) & (not self._seconds_per_unit),
                "the interval is missing; remove the line, or give the gap's length",
            ),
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
