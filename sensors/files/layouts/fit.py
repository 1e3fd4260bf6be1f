"""A FIT activity, as from a Garmin, with the intervals of its `hrv` messages."""

import logging
import math
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import chain
from pathlib import Path

from sensors.files.errors import RecordingError
from sensors.files.intervals import Entry, beats
from sensors.files.options import Options
from sensors.readings import Reading

SHORTEST_GAP_S = 10.0  # a watch may write its own time only every few seconds
MOST_WAITING = 1000

log = logging.getLogger(__name__)


def open_if_known(path: Path, start: bytes, options: Options) -> "FitFile | None":
    return FitFile(path, options) if start[8:12] == b".FIT" else None


class FitFile:
    """An interval has no time, so it gets that of the next message that has one."""

    rate_hz = None
    description = "intervals: the hrv messages of a FIT file, timed by the records between them"

    def __init__(self, path: Path, options: Options) -> None:
        options.refuse_for_intervals(path)
        self._path, self.share_read = path, 0.0
        self.started: datetime | None = None
        entries = self._read()
        if (first := next(entries, None)) is None:
            raise RecordingError(path, "is a FIT file with no intervals; turn on the watch's HRV logging")
        self._entries = chain([first], entries)

    def __iter__(self) -> Iterator[Reading]:
        return beats(self._path, self._entries, SHORTEST_GAP_S)

    def _read(self) -> Iterator[Entry]:
        waiting_ms: list[float] = []
        is_first = True
        for name, value in self._messages():
            arrived_s = math.nan
            if name == "hrv":
                seconds = value if isinstance(value, tuple) else (value,)
                waiting_ms += [
                    round(1000.0 * each, 3) for each in seconds if isinstance(each, float) and each > 0
                ]
            elif isinstance(value, datetime) and name == "file_id":
                self.started = self.started or value.astimezone(UTC)
            elif isinstance(value, datetime):
                arrived_s = value.timestamp()
                if is_first and waiting_ms:
                    self.started = value.astimezone(UTC) - timedelta(seconds=round(sum(waiting_ms) / 1000))
            if waiting_ms and (not math.isnan(arrived_s) or len(waiting_ms) >= MOST_WAITING):
                yield from (Entry(rr_ms, arrived_s) for rr_ms in waiting_ms)
                waiting_ms, is_first = [], False
        yield from map(Entry, waiting_ms)

    def _messages(self) -> Iterator[tuple[str, object]]:
        import fitdecode

        fields = {"hrv": "time", "file_id": "time_created", "record": "timestamp", "event": "timestamp"}
        checks = {"check_crc": fitdecode.CrcCheck.DISABLED, "error_handling": fitdecode.ErrorHandling.IGNORE}
        count, size = 0, self._path.stat().st_size
        with self._path.open("rb") as file:
            try:
                for frame in fitdecode.FitReader(file, **checks):
                    if isinstance(frame, fitdecode.FitDataMessage) and frame.name in fields:
                        count, self.share_read = count + (frame.name == "hrv"), file.tell() / size
                        yield frame.name, frame.get_value(fields[frame.name], fallback=None)
            except Exception as error:  # on damage the library raises many kinds besides its own
                if not count:
                    raise RecordingError(self._path, "is a damaged FIT file; export it again") from error
                log.warning(
                    "%s is damaged or cut short after %.0f%% of it", self._path.name, 100 * self.share_read
                )
