"""Polar's `.hrm`: sections of settings, and then one interval a line."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path

from sensors.files.errors import RecordingError
from sensors.files.intervals import Entry, beats
from sensors.files.options import Options
from sensors.files.text import TextFile, opening_text
from sensors.readings import Reading

EVERY_BEAT = "238"  # in place of the seconds between two heart rates
MOST_SETTINGS_LINES = 10_000


def open_if_known(path: Path, start: bytes, options: Options) -> "HrmFile | None":
    return HrmFile(path, options) if opening_text(start).startswith("[Params]") else None


class HrmFile:
    rate_hz = None
    description = "intervals: the [HRData] of a Polar .hrm, in ms"

    def __init__(self, path: Path, options: Options) -> None:
        options.refuse_for_intervals(path)
        self._file, settings = TextFile(path), dict[str, str]()
        self._lines = enumerate(map(str.strip, self._file), 1)
        for _, line in islice(self._lines, MOST_SETTINGS_LINES):
            if line == "[HRData]":
                break
            settings.setdefault(*line.partition("=")[::2])
        else:
            raise RecordingError(path, "is a Polar .hrm with no [HRData]; export it again")
        if settings.get("Interval") != EVERY_BEAT:
            raise RecordingError(
                path, "is a Polar .hrm of heart rates, with no intervals; record with R-R data on"
            )
        self.started: datetime | None = None
        with suppress(KeyError, ValueError, OverflowError):
            clock = f"{settings['Date']} {settings['StartTime'].partition('.')[0]}"
            self.started = datetime.strptime(clock, "%Y%m%d %H:%M:%S").astimezone(UTC)

    @property
    def share_read(self) -> float:
        return self._file.share_read

    def __iter__(self) -> Iterator[Reading]:
        return beats(self._file.path, self._entries(), None)

    def _entries(self) -> Iterator[Entry]:
        for at, line in self._lines:
            if line.startswith("["):
                return
            for text in line.split()[:1]:
                if not text.isdecimal() or len(text) > 8:
                    raise RecordingError(
                        self._file.path, f"{text[:40]!r} is no interval; correct that line", at
                    )
                yield from [Entry(float(text))] if int(text) else []
