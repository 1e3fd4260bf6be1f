"""An ECG in a table: `time_s,ecg_uv`, its variants, and the layouts of loggers' apps."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from sensors.files.dates import as_date
from sensors.files.errors import RecordingError
from sensors.files.limits import LARGEST_SAMPLE_UV, LONGEST_GAP_S, SECONDS_PER_UNIT, UV_PER_UNIT
from sensors.files.options import checked_rate_hz
from sensors.files.table import Rows, Table
from sensors.readings import EcgChunk, Reading, Tick
from sensors.strap.interval_clock import IntervalClock


@dataclass(frozen=True)
class EcgColumns:
    leads: list[int]
    time: int | None
    date: int | None  # it may tell when the first row was
    rr: int | None


class EcgTable:
    """Rate and units are settled on the first batch of rows, so later rows change nothing."""

    def __init__(self, table: Table, columns: EcgColumns, rate_hz: float | None, unit: str | None) -> None:
        self._table, self._columns = table, columns
        self._has_times = columns.time is not None and rate_hz is None
        ecg_column, *others = columns.leads
        time_and_rr = (columns.time if self._has_times else None, columns.rr)
        batches = table.batches(
            [ecg_column, *(ecg_column if each is None else each for each in time_and_rr), *others]
        )
        first = next((rows for rows in batches if not np.isnan(rows.values[:, 0]).all()), None)
        if first is None:
            raise RecordingError(table.path, "its ECG column is empty; export the recording again")
        self._batches = chain([first], batches)
        ecg, times = first.values[~np.isnan(first.values[:, 0]), :2].T
        self._uv_per_unit = np.array([[self._find_uv_per_unit(lead, ecg, unit)] for lead in columns.leads])
        self._origin, self._seconds_per_unit = times[0], 1.0
        self.started: datetime | None = None
        if self._has_times:
            rate_hz = self._find_rate_hz(times[~np.isnan(times)])
        if rate_hz is None:
            raise RecordingError(table.path, "it has no time column; give the sampling rate with --rate")
        self.rate_hz = checked_rate_hz(table.path, rate_hz)
        if columns.date is not None:
            self.started = self.started or table.first_date(columns.date)

    @property
    def share_read(self) -> float:
        return self._table.file.share_read

    def __iter__(self) -> Iterator[Reading]:
        clock, last_s, end_s, count = IntervalClock(), -np.inf, 0.0, 0
        for rows in self._batches:
            ecg, times, rr_ms, *others = rows.values.T
            leads = np.array([ecg, *others])
            times_s = (times - self._origin) * self._seconds_per_unit
            if not self._has_times:
                times_s = (count + np.arange(len(ecg))) / self.rate_hz
                count += len(ecg)
            present = ~np.isnan(leads).any(axis=0)
            end_s = float(times_s[-1])
            if not present.any():
                continue
            times_s, leads_uv = times_s[present], np.round(leads[:, present] * self._uv_per_unit)
            self._check(Rows(rows.line_numbers[present], rows.values[present]), times_s, leads_uv, last_s)
            last_s = times_s[-1]
            first_uv, *others_uv = leads_uv.astype(np.int64)
            chunk = EcgChunk(times_s, first_uv, self.rate_hz, tuple(others_uv))
            yield from [chunk] if self._columns.rr is None else _interleave(chunk, rr_ms[present], clock)
        # A night on which the strap died must not look short and clean.
        if 0 < end_s - last_s <= LONGEST_GAP_S:
            yield Tick(end_s)

    def _unit_in_header(self, column: int | None) -> str:
        header = self._table.header
        return header[column].rpartition("_")[2] if column is not None and column < len(header) else ""

    def _find_uv_per_unit(self, column: int, ecg: NDArray[np.float64], unit: str | None) -> float:
        if self._table.header[:4] == ["time", "ecg", "hr", "rr"]:
            unit = unit or "mv"
        if named := UV_PER_UNIT.get((unit or self._unit_in_header(column)).lower()):
            return named
        swing = np.ptp(np.percentile(ecg, [0.5, 99.5]))
        for uv_per_unit in UV_PER_UNIT.values():
            if 100 <= swing * uv_per_unit <= 20_000:
                return uv_per_unit
        raise RecordingError(self._table.path, "the ECG's unit is unclear; give --unit uV, mV or V")

    def _find_rate_hz(self, times: NDArray[np.float64]) -> float:
        steps = np.diff(times)
        if not len(steps) or np.median(steps) <= 0:
            raise RecordingError(self._table.path, "its times give no sampling rate; give it with --rate")
        # A mean, as rounded times make single steps coarse; but not over gaps.
        step = float(steps[(steps > 0) & (steps <= 2.1 * np.median(steps))].mean())
        seconds_per_unit = SECONDS_PER_UNIT.get(self._unit_in_header(self._columns.time))
        if seconds_per_unit is None and step == 1:
            raise RecordingError(self._table.path, "its times may be ms or sample numbers; give --rate")
        fitting = (seconds for seconds in SECONDS_PER_UNIT.values() if step * seconds < 0.1)
        self._seconds_per_unit = seconds_per_unit or next(fitting, 1.0)
        self._origin = times[0]
        self.started = as_date(times[0] * self._seconds_per_unit)
        return 1 / (step * self._seconds_per_unit)

    def _check(
        self, rows: Rows, times_s: NDArray[np.float64], leads_uv: NDArray[np.float64], last_s: float
    ) -> None:
        steps_s = np.diff(times_s, prepend=last_s if last_s > -np.inf else times_s[0] - 1)
        # Among whole microvolts, `1,046` and `1.046` are a thousand and more, but read as about 1.
        values = np.abs(rows.values[:, 0])
        looks_grouped = values % 1 != 0
        looks_grouped &= values.max() > 100 and bool(np.all((values >= 1) & (values < 20) | ~looks_grouped))
        for is_wrong, problem in (
            (looks_grouped, "the sample seems to have a thousands separator; save the file without them"),
            (np.isnan(times_s), "the time is missing; fill it in, or give --rate to ignore the times"),
            (steps_s < 1e-6, "the time does not advance; sort the rows, or give --rate to ignore the times"),
            (
                steps_s > LONGEST_GAP_S,
                f"the time jumps by over {LONGEST_GAP_S // 86400} days; split the file",
            ),
            (
                abs(leads_uv).max(axis=0) > LARGEST_SAMPLE_UV,
                "the sample is over 8 V; check its unit, or give --unit",
            ),
        ):
            if is_wrong.any():
                raise RecordingError(self._table.path, problem, int(rows.line_numbers[is_wrong.argmax()]))


def _interleave(chunk: EcgChunk, rr_ms: NDArray[np.float64], clock: IntervalClock) -> Iterator[Reading]:
    """The samples, and between them the strap's intervals, as they once arrived."""
    start = 0
    for row in np.flatnonzero(~np.isnan(rr_ms)).tolist():
        yield chunk.part(start, row + 1)
        if rr_ms[row] < 65_536:  # more than a strap can send
            yield from clock.place([float(rr_ms[row])], float(chunk.times_s[row]))
        start = row + 1
    if start < len(rr_ms):
        yield chunk.part(start, None)
