"""Which of a table's columns tell the time, and in what unit."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from sensors.files.column import Column
from sensors.files.dates import as_date, spreadsheet_date
from sensors.files.limits import SECONDS_PER_UNIT
from sensors.files.options import Options, find_column

NO_TIMES = "none"
_UNIT = r"(_?(s|ms|us|μs|ns))?"
# In order of preference: a phone stamps a packet when it arrives, and a spreadsheet rounds long numbers.
_NAMES = tuple(re.compile(pattern + _UNIT) for pattern in ("(t|time|timestamp)", "sensor_timestamp"))


def time_columns(
    path: Path, columns: Sequence[Column], taken: Sequence[Column], options: Options
) -> list[Column]:
    """The likeliest first. One that only rises comes last, as it may be a mere sum of the intervals."""
    if options.time_column == NO_TIMES:
        return []
    if options.time_column:
        return [
            columns[find_column(path, [each.title for each in columns], options.time_column, "--time-column")]
        ]

    def rank(column: Column) -> list[bool]:
        by_name = [not name.fullmatch(column.name) for name in _NAMES]
        return [*by_name, not (column.is_named_as_time or column.is_clock), column.is_clock]

    return sorted((each for each in columns if each not in taken and each.looks_like_time), key=rank)


def seconds_per_unit(column: Column) -> list[float]:
    """The units that it might be in."""
    return [1.0] if column.is_clock else list(SECONDS_PER_UNIT.values())


def date_of(column: Column, value: float, seconds_per_unit: float) -> datetime | None:
    if np.isnan(value):
        return None
    if seconds_per_unit == SECONDS_PER_UNIT["days"]:
        return spreadsheet_date(value)
    seconds = value * seconds_per_unit
    if (origin := column.origin) and abs(seconds) < 1e8:
        return origin + timedelta(seconds=seconds)
    return as_date(seconds)


def any_date(columns: Sequence[Column], row: int) -> datetime | None:
    """Of that row, from a column whose unit nothing else has settled."""
    dates = (
        date_of(column, column.values[row], unit)
        for column in columns
        if column.is_clock or (column.is_named_as_time and column.values[row] > 1e9)
        for unit in seconds_per_unit(column)[:4]
    )
    return next(filter(None, dates), None)
