"""How a table opens: notes, a header, a row of units, and the mark that parts its cells."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from sensors.files.cells import MISSING, is_filler, is_value, is_word, number, plain, split
from sensors.files.dates import is_time
from sensors.files.limits import UNIT_WORDS
from sensors.files.options import plain_name

OPENING_LINES = 200  # the header and the first numbers must be within these
_TELLING_ROWS = 20
_NAME_AND_UNIT = re.compile(r"(?!\W*(?:m?s|seconds|time)\W)[^,;]+[,;] *([uµμm]V|ms)[\s,;]*")
_DAMAGE = re.compile(r"#[A-Z/0]+[!?]|\binf\b|[a-z] \d+\.?\d*[,;\t]")


@dataclass(frozen=True)
class Opening:
    first: int  # the index of the line at which the rows begin
    delimiter: str | None
    titles: list[str]  # none if there is no header
    units: list[str]
    notes: list[str]


def find_opening(lines: Sequence[str], is_known: Callable[[str], object]) -> Opening:
    """The header is the last line above the rows with a known name; or else the last, if it fits them."""
    lines = lines[: OPENING_LINES + _TELLING_ROWS]
    rows = [line for line in lines if not is_filler(line) and re.search(r"\d", line)][-_TELLING_ROWS:]
    first = _first_row(lines[:OPENING_LINES], rows)
    above = [index for index in range(first) if lines[index].strip(' \t,;|"\xa0')]
    rows = [line for line in lines[first:] if not is_filler(line)][:_TELLING_ROWS]
    delimiter = _delimiter(rows, lines[above[-1]] if above else "")
    cells = {index: [plain(cell) for cell in split(lines[index].lstrip("# "), delimiter)] for index in above}
    width = len(split(rows[0].rstrip(" \t,;|"), delimiter)) if rows else 0
    if width == 1 and above and _NAME_AND_UNIT.fullmatch(lines[above[-1]]):  # the last of a list of notes
        return Opening(first, delimiter, [], [], list(lines[:first]))
    units = cells.pop(above[-1]) if len(above) > 1 and _are_units(cells[above[-1]], cells[above[-2]]) else []
    known = [index for index, titles in cells.items() if any(is_known(plain_name(each)) for each in titles)]
    row = [plain(cell) for cell in split(rows[0], delimiter)] if rows else []
    names = [index for index, titles in cells.items() if not _is_damaged_row(titles, row)]
    fitting = [
        index for index in names[-1:] if 1 < width <= len(cells[index]) and not is_filler(lines[index])
    ]
    if not (found := known or fitting):
        first -= width > 1 and first - 1 in cells.keys() - names and bool(_DAMAGE.search(lines[first - 1]))
        return Opening(first, delimiter, [], [], list(lines[:first]))
    header = found[-1]
    return Opening(
        1 + (above[-1] if units else header), delimiter, cells[header], units, list(lines[:header])
    )


def _is_damaged_row(cells: list[str], row: list[str]) -> bool:
    """It must be refused with its line, and not pass for a header."""
    is_like = (is_value(cell) or (cell and cell == own) for cell, own in zip(cells, row, strict=False))
    return len(cells) == len(row) and any(is_like)


def _are_units(cells: list[str], titles: list[str]) -> bool:
    names = [plain_name(cell) for cell in cells]
    is_any_unit = any(name in UNIT_WORDS or re.match(r"(yyyy|hh_mm|mm_ss|bpm)", name) for name in names)
    is_all_units = all(name in UNIT_WORDS or not name for name in names)
    return is_all_units or (is_any_unit and len(cells) == len(titles) and not any(map(is_value, cells)))


def _first_row(lines: Sequence[str], last_rows: list[str]) -> int:
    """Where the last rows hold words among their numbers, the first three like them are the beginning."""
    delimiter = _delimiter(last_rows, "")

    def pattern(line: str) -> tuple[bool, ...]:
        return tuple(is_word(plain(cell)) for cell in split(line, delimiter))

    usual, count = next(iter(Counter(map(pattern, last_rows)).most_common()), ((), 0))
    if any(usual) and not all(usual) and count >= 3:
        filled = [index for index, line in enumerate(lines) if not is_filler(line)]
        alike = (at for at in range(len(filled)) if {pattern(lines[i]) for i in filled[at:][:3]} == {usual})
        return next((filled[at] for at in alike), len(lines))
    return next(
        (index for index, line in enumerate(lines) if _starts_with_number(line, delimiter)), len(lines)
    )


def _starts_with_number(line: str, delimiter: str | None) -> bool:
    """True for a row of data, and false for a header or a title that only begins with a date."""
    cells = split(line, delimiter) if delimiter else re.split(r"[;|\t]", line.replace('"', ""))
    if len(cells) == 1 and is_time(plain(cells[0])):
        return False
    values = [is_value(text) for text in map(plain, cells) if text.lower() not in MISSING]
    return bool(values) and (all(values) or (values[0] and sum(values) > 1))


def _delimiter(rows: list[str], above: str) -> str | None:
    """`above` is the line before the rows."""
    rows = [re.sub(r'"[^"]*"', "x", row).strip(" ") for row in rows]
    for mark in "\t;|, ":
        marked = [row for row in rows if (re.search(r"\d +[-+]?\d", row) if mark == " " else mark in row)]
        if 2 * len(marked) <= len(rows):
            continue
        # `812,5` is one number, and `779 804` one cell; but `10,514` may be a time and a sample.
        # Times alone are no recording, so `22:00:00,96` is two cells too.
        are_cells = (not is_value(row) or is_time(row) for row in map(plain, marked))
        if mark in "\t;|" or 2 * sum(are_cells) > len(marked):
            return mark
        heads = [head for row in rows if (head := number(row.partition(mark)[0])) is not None and head >= 0]
        if len(heads) > 4 and all(earlier < later for earlier, later in pairwise(heads)):
            return mark
        return mark if _is_row_of_names(above, mark) else None
    return None


def _is_row_of_names(line: str, mark: str) -> bool:
    is_prose = len(line.split()) > 4 or bool(_NAME_AND_UNIT.fullmatch(line))
    return mark == "," and "," in line.rstrip(", ") and not is_prose
