"""Opens a recording, telling its layout from its content."""

import re
from collections.abc import Iterator
from pathlib import Path

from sensors.files.ecg_table import EcgColumns, EcgTable
from sensors.files.errors import RecordingError
from sensors.files.interval_table import IntervalTable
from sensors.files.limits import MS_PER_UNIT, UV_PER_UNIT
from sensors.files.table import Table
from sensors.readings import Reading

_ECG_NAME = re.compile(r"e[ck]g(_?(uv|μv|mv|v))?")
_TIME_NAME = re.compile(r"(t|time|timestamp)(_?(s|ms|us|μs|ns))?")
_RR_NAME = re.compile(r"(rr|rri|r_r|ibi|nn|rr_intervals?|intervals?)(_?(s|ms))?")


class Recording:
    """Read once, in bounded memory. Opening reads enough to refuse a file of the wrong kind."""

    def __init__(self, path: Path, rate_hz: float | None = None, unit: str | None = None) -> None:
        self.path = path
        self.name = path.name.encode(errors="replace").decode()  # a file name need not be Unicode
        self._table = Table(
            path, lambda name: any(known.fullmatch(name) for known in (_ECG_NAME, _TIME_NAME, _RR_NAME))
        )
        self._content = self._open(rate_hz, unit and unit.lower())
        self.started = self._content.started  # in UTC, if the file says

    def __iter__(self) -> Iterator[Reading]:
        return iter(self._content)

    @property
    def bytes_read(self) -> int:
        return self._table.file.bytes_read

    def _open(self, rate_hz: float | None, unit: str | None) -> EcgTable | IntervalTable:
        ecg, time, rr = map(self._column, (_ECG_NAME, _TIME_NAME, _RR_NAME))
        if not self._table.header and self._table.width == 1:
            ecg, time, rr = (0, None, None) if rate_hz else (None, None, 0)
        if ecg is not None:
            if unit and unit not in UV_PER_UNIT:
                raise RecordingError(self.path, "holds an ECG, so --unit must be uV, mV or V")
            return EcgTable(self._table, EcgColumns(ecg, time, rr), rate_hz, unit)
        if rr is None or time is not None:
            problem = (
                "its columns are not known; give a CSV with the header time_s,ecg_uv or one interval a line"
            )
            raise RecordingError(self.path, problem)
        if rate_hz or (unit and unit not in MS_PER_UNIT):
            raise RecordingError(
                self.path, "holds intervals, so leave out --rate, and --unit must be ms or s"
            )
        return IntervalTable(self._table, rr, unit)

    def _column(self, name: re.Pattern[str]) -> int | None:
        found = [index for index, title in enumerate(self._table.header) if name.fullmatch(title)]
        if len(found) > 1:
            titles = " and ".join(self._table.header[index] for index in found)
            raise RecordingError(self.path, f"has the columns {titles}; keep one of them")
        return found[0] if found else None
