"""What the lines above a table say of its rate, its unit and its start, in any language."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Self

from sensors.files.cells import plain
from sensors.files.dates import DATE_AND_TIME, DateColumn, as_date
from sensors.files.limits import RATE_RANGE_HZ, UNIT_WORDS

_RATE = r"(?<![\d.])(\d{3,5}(?:[.,]\d+)?)"
_RATES = (
    re.compile(rf"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bfs\b)(?:\W|hz)*{_RATE}", re.IGNORECASE),
    re.compile(rf"^(?!.*(?:pass|filter|notch|band))\D+{_RATE} ?(?:hertz|hz)\W*$", re.IGNORECASE),
)
_UNIT = re.compile(r"^\D+[,;:=\t]\W*([uμm]v)\W*$", re.IGNORECASE)


@dataclass(frozen=True)
class Notes:
    rate_hz: float | None = None
    unit: str | None = None
    started: datetime | None = None

    @classmethod
    def of(cls, lines: Sequence[str]) -> Self:
        """A date is believed only beside a rate, as a title's may be that of anything."""
        lines = [plain(line) for line in lines]
        rates_hz = (
            float(found[1].replace(",", "."))
            for rate in _RATES
            for line in lines
            if (found := rate.search(line))
        )
        rate_hz = next((each for each in rates_hz if RATE_RANGE_HZ[0] <= each <= RATE_RANGE_HZ[1]), None)
        unit = next(
            (UNIT_WORDS.get(found[1].lower()) for line in lines if (found := _UNIT.match(line))), None
        )
        cells = (found[0].strip() for line in lines for found in DATE_AND_TIME.finditer(line))
        dates = {as_date(DateColumn().seconds(cell) or 0) for cell in cells} - {None}
        return cls(rate_hz, unit, dates.pop() if rate_hz and len(dates) == 1 else None)
