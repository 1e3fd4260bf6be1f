"""The notifications in a report of `doctor`, read by the same decoder as the radio's."""

from collections.abc import Iterator
from pathlib import Path

from sensors.files.errors import RecordingError
from sensors.files.options import Options
from sensors.files.text import TextFile, opening_text
from sensors.readings import EcgChunk, Reading, Tick
from sensors.strap.capture import HEADING, TITLE, parse_event

MOST_LINES = 100_000  # ten minutes of the fastest strap are 30,000


def open_if_known(path: Path, start: bytes, options: Options) -> "CaptureFile | None":
    return CaptureFile(path, options) if opening_text(start).lstrip().startswith(TITLE) else None


class CaptureFile:
    """It is short, and so is read whole."""

    started, share_read = None, 1.0
    description = "a strap's raw notifications"

    def __init__(self, path: Path, options: Options) -> None:

        if options.rate_hz or options.unit or options.leads or options.time_column or options.rr_column:
            raise RecordingError(
                path, "holds a strap's own packets, so leave out the flags for rates and columns"
            )
        self._readings = list(_decoded(path))
        if not self._readings:
            raise RecordingError(path, "is a report with no notifications; make it again with --listen 60")
        self.rate_hz = next((each.rate_hz for each in self._readings if isinstance(each, EcgChunk)), None)

    def __iter__(self) -> Iterator[Reading]:
        return iter(self._readings)


def _decoded(path: Path) -> Iterator[Reading]:
    from sensors.strap.decoder import StrapDecoder  # it brings asyncio, which no other file needs

    decoder, has_begun, last_s = StrapDecoder(), False, 0.0
    for at, line in enumerate(map(str.strip, TextFile(path)), 1):
        if at > MOST_LINES:
            raise RecordingError(
                path, f"has over {MOST_LINES:,} lines; make it again with a shorter --listen"
            )
        if has_begun and line:
            if (event := parse_event(line)) is None or event.time_s < last_s:
                raise RecordingError(
                    path, "this is no notification, or it is out of order; remove the line", at
                )
            yield from decoder.decode(event)
            yield Tick(last_s := event.time_s)
        has_begun |= line == HEADING
