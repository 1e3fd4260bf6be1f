"""Tells from a table's columns what it holds."""

import re
from pathlib import Path

from sensors.files.ecg_table import EcgColumns, EcgTable
from sensors.files.errors import RecordingError
from sensors.files.interval_table import IntervalTable
from sensors.files.limits import MS_PER_UNIT, UV_PER_UNIT
from sensors.files.options import LEAD_NAMES, Options, choose_leads, plain_name
from sensors.files.table import Table

_TIME_UNIT = r"(_?(s|ms|us|μs|ns))?"
# In order of preference: a phone stamps a packet when it arrives, and a spreadsheet rounds long numbers.
_TIME_NAMES = tuple(
    re.compile(pattern + _TIME_UNIT)
    for pattern in ("(t|time|timestamp)", "sensor_timestamp", "(phone_timestamp|date_?time)")
)
_RR_NAME = re.compile(r"(rr|rri|r_r|ibi|nn|rr_intervals?|intervals?)(_?(s|ms))?")
_RATE_NAME = re.compile(r"(hr|heart_?rate)(_bpm)?")


def open_table(path: Path, options: Options) -> EcgTable | IntervalTable:
    known, wanted = (
        (*LEAD_NAMES[:3], *_TIME_NAMES, _RR_NAME, _RATE_NAME),
        list(map(plain_name, options.leads)),
    )
    table = Table(path, lambda name: name in wanted or any(pattern.fullmatch(name) for pattern in known))
    leads = choose_leads(path, table.header or [""] * table.width, options.leads)
    times = [column for name in _TIME_NAMES for column in _columns(table, name)]
    rr = next(iter(_columns(table, _RR_NAME)), None)
    if not table.header and table.width <= 2:  # the values, perhaps after their times
        last, times = table.width - 1, [0] * (table.width - 1)
        leads, rr = (leads or [last], None) if options.rate_hz or leads else ([], last)
    if leads:
        return _ecg(
            table, EcgColumns(leads, times[0] if times else None, times[-1] if times else None, rr), options
        )
    if rr is None and _columns(table, _RATE_NAME):
        problem = (
            "holds heart rates, but no intervals; give the app's ECG or RR file (`*_ECG.txt`, `*_RR.txt`)"
        )
        raise RecordingError(path, problem)
    if rr is None:
        problem = (
            "its columns are not known; give a CSV with the header time_s,ecg_uv, or name one in --leads"
        )
        raise RecordingError(path, problem)
    if options.rate_hz or (options.unit and options.unit not in MS_PER_UNIT):
        raise RecordingError(path, "holds intervals, so leave out --rate, and --unit must be ms or s")
    return IntervalTable(table, rr, times[0] if times else None, options.unit)


def _ecg(table: Table, columns: EcgColumns, options: Options) -> EcgTable:
    if options.unit and options.unit not in UV_PER_UNIT:
        raise RecordingError(table.path, "holds an ECG, so --unit must be uV, mV or V")
    if not options.leads and table.header and table.header.count(name := table.header[columns.leads[0]]) > 1:
        raise RecordingError(table.path, f"has several columns named {name}; give one's number in --leads")
    return EcgTable(table, columns, options.rate_hz, options.unit)


def _columns(table: Table, name: re.Pattern[str]) -> list[int]:
    found = [index for index, title in enumerate(table.header) if name.fullmatch(title)]
    if len(found) > 1:
        titles = " and ".join(table.header[index] for index in found)
        raise RecordingError(table.path, f"has the columns {titles}; keep one of them")
    return found
