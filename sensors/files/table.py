"""Columns of numbers from delimited text, in whatever dialect it was saved."""

import csv
import logging
import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import chain, islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sensors.files.dates import DATE_AND_TIME, DateColumn, as_date
from sensors.files.errors import RecordingError
from sensors.files.options import plain_name
from sensors.files.text import TextFile

BATCH_LINES = 8192
OPENING_LINES = 200  # the header and the first numbers must be within these
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none"}
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
_COMMENT = re.compile(r"\s*#(?![A-Z/0]+[!?]|N/A)")  # but `#REF!` is a spreadsheet's lost value
_TOTAL = re.compile(r'[\s"]*(total|sum|mean|average)\b', re.IGNORECASE)  # that someone added in a spreadsheet
_UNIT = re.compile(r"[muμn]?[sv]|bpm|")

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Rows:
    line_numbers: NDArray[np.int64]
    values: NDArray[np.float64]  # a column for each that was asked for; NaN where a cell is empty


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).replace("−", "-").strip().lstrip("'\ufeff")


def _split(line: str, delimiter: str | None) -> list[str]:
    if delimiter == " ":
        return line.split()
    if '"' in line:
        return next(csv.reader([line], delimiter=delimiter or "\n", skipinitialspace=True))
    return line.split(delimiter) if delimiter else [line]


def _is_filler(line: str) -> bool:
    return not line.strip(' \t,;|"\xa0') or bool(_COMMENT.match(line) or _TOTAL.match(line))


def _starts_with_number(line: str) -> bool:
    """True for a row of data, and false for a header or a title that only begins with a date."""
    dated = DATE_AND_TIME.sub("0 ", _plain(line))
    cells = [cell for cell in re.split(r'[\s;,|"]+', dated) if cell.lower() not in _MISSING]
    if len(cells) < 2 and dated != _plain(line):
        return False
    numbers = [bool(_NUMBER.fullmatch(cell)) for cell in cells]
    return bool(numbers) and (all(numbers) or (numbers[0] and sum(numbers) > 1))


def _column_name(cell: str) -> str:
    return plain_name(_plain(cell))


def _find_delimiter(header: str, row: str) -> str | None:
    unquoted = re.sub(r'"[^"]*"', "x", header or row).strip(" ")
    for delimiter in "\t;|":
        if delimiter in unquoted:
            return delimiter
    if "," in unquoted and not _NUMBER.fullmatch(_plain(unquoted)):  # alone, `812,5` is one number
        return ","
    return " " if re.search(r"\d +[-+]?\d", row) and len(row.split()) == len(unquoted.split()) else None


class Table:
    """`header` holds the column names in lower case, with words joined by `_`; it may be empty."""

    def __init__(self, path: Path, is_known: Callable[[str], object]) -> None:
        """The header is the last line above the numbers that has a name for which `is_known` holds."""
        self.path = path
        self.file = TextFile(path)
        lines = iter(self.file)
        opening = list(islice(lines, OPENING_LINES))
        first = next((i for i, line in enumerate(opening) if _starts_with_number(line)), len(opening))
        row = opening[first] if first < len(opening) else ""
        self.header: list[str] = []
        above = opening[first - 1] if first else ""
        self._delimiter = "," if re.fullmatch(r"\w+(,\w+)+", above) else _find_delimiter("", row)
        for index in reversed(range(first)):
            title = opening[index].lstrip("# ")
            delimiter = _find_delimiter(title, row)
            if any(map(is_known, names := list(map(_column_name, _split(title, delimiter))))):
                self.header, self._delimiter, first = names, delimiter, index + 1
                break
        if self.header and first < len(opening) and self._take_units(opening[first]):
            first += 1
        if all(map(_is_filler, opening[first:])):
            problem = "holds no rows of numbers; give a CSV with time_s,ecg_uv or one interval a line"
            raise RecordingError(path, problem)
        self.width = len(self.header) or len(_split(row.rstrip(" \t,;|"), self._delimiter))
        self._lines = chain(opening[first:], lines)
        self._next_line = first + 1
        self._first_cells = _split(row, self._delimiter)
        self._dates: dict[int, DateColumn] = defaultdict(DateColumn)

    def first_date(self, column: int) -> datetime | None:
        cells = self._first_cells[column : column + 1]
        return as_date(DateColumn().seconds(_plain("".join(cells))) or 0)

    def _take_units(self, line: str) -> bool:
        """Whether the line is a row of units, which then complete the names above them."""
        units = list(map(_column_name, _split(line, self._delimiter)))
        if not all(map(_UNIT.fullmatch, units)):
            return False
        for column, (name, unit) in enumerate(zip(self.header, units, strict=False)):
            if unit and "_" not in name:
                self.header[column] = f"{name}_{unit}"
        return True

    def batches(self, columns: Sequence[int]) -> Iterator[Rows]:
        lines = list(islice(self._lines, BATCH_LINES))
        while lines:
            following = list(islice(self._lines, BATCH_LINES))
            rows = self._parse_quickly(lines, columns) or self._parse(lines, columns, is_last=not following)
            self._next_line += len(lines)
            if len(rows.values):
                yield rows
            lines = following

    def _parse_quickly(self, lines: list[str], columns: Sequence[int]) -> Rows | None:
        """Clean lines, which is nearly all of them, go through numpy's parser."""
        if _is_filler(lines[0]) or any(map(_TOTAL.match, lines[-3:])):
            return None
        if "".join(lines).count(self._delimiter or " ") != len(lines) * (self.width - 1):
            return None
        with suppress(ValueError):
            values = np.loadtxt(lines, delimiter=self._delimiter, ndmin=2, comments=None, usecols=columns)
            if len(values) == len(lines) and np.isfinite(values).all():
                return Rows(self._next_line + np.arange(len(lines)), values)
        return None

    def _parse(self, lines: list[str], columns: Sequence[int], is_last: bool) -> Rows:
        numbered = [
            (number, line) for number, line in enumerate(lines, self._next_line) if not _is_filler(line)
        ]
        numbers, values = [], []
        for number, line in numbered:
            try:
                values.append(self._parse_line(line, columns))
                numbers.append(number)
            except ValueError as error:
                if not (is_last and number == numbered[-1][0] and numbers):
                    raise RecordingError(
                        self.path, f"{error}; correct or remove that line", number
                    ) from error
                log.warning("%s, line %d: left out the last line, as %s", self.path, number, error)
        return Rows(np.array(numbers, np.int64), np.array(values, np.float64))

    def _parse_line(self, line: str, columns: Sequence[int]) -> list[float]:
        cells = _split(line, self._delimiter)
        if any(cell.strip() for cell in cells[self.width :]):
            raise ValueError(f"it has {len(cells)} cells, more than the rows above")
        return [
            self._number(cells[column], column) if column < len(cells) else math.nan for column in columns
        ]

    def _number(self, cell: str, column: int) -> float:
        text = _plain(cell)
        if text.lower() in _MISSING:
            return math.nan
        if _NUMBER.fullmatch(text) and not math.isinf(value := float(text.replace(",", "."))):
            return value
        is_time = "time" in self.header[column] if self.header else column < self.width - 1
        if not is_time or (seconds := self._dates[column].seconds(text)) is None:
            raise ValueError(f"{cell.strip()[:40]!r} is not a {'time' if is_time else 'number'}")
        return seconds
