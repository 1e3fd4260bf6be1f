"""The files that Wellue's rings keep: the O2Ring's, and the O2Ring S's."""

import logging
import struct
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from sensors.files.errors import RecordingError
from sensors.files.options import Options
from sensors.files.oximetry import alone, measurement, refuse_flags
from sensors.readings import Reading

LARGEST_BYTES = 1 << 20  # two days, at a record a second
OLD_VERSIONS, OLD_HEADER, OLD_RECORD = (3, 5), struct.Struct("<HH5BIH25x"), struct.Struct("<BHxx")
NEW_START, NEW_HEADER_BYTES, NEW_RECORD = b"\x01\x03", 10, struct.Struct("<BBx")
NEW_TRAILER, NEW_TRAILER_MARK = struct.Struct("<4x4sIIB31x"), bytes.fromhex("48125ada")
USUAL_OLD_STEP_S = 4

log = logging.getLogger(__name__)


def open_if_known(path: Path, start: bytes, options: Options) -> "RingFile | None":
    is_old = len(start) >= OLD_HEADER.size and start[0] in OLD_VERSIONS and _old_date(start) is not None
    return RingFile(path, options) if is_old or (start.startswith(NEW_START) and 0 in start[:10]) else None


class RingFile:
    """It is small, and so is read whole."""

    rate_hz, has_heart, share_read = None, False, 1.0

    def __init__(self, path: Path, options: Options) -> None:
        refuse_flags(path, options)
        if path.stat().st_size > LARGEST_BYTES:
            raise RecordingError(
                path, "begins as a ring's file does, but is too large for one; copy it again"
            )
        data = path.read_bytes()
        record, read = (NEW_RECORD, _new) if data.startswith(NEW_START) else (OLD_RECORD, _old)
        local, self._step_s, body = read(path, data)
        self._records = [*record.iter_unpack(body[: len(body) // record.size * record.size])]
        if not self._records:
            raise RecordingError(path, "is a ring's file with no reading; copy it again")
        self.started = local and local.astimezone(UTC)
        self.description = f"oximetry: a Wellue ring's own file, every {self._step_s} s"

    def __iter__(self) -> Iterator[Reading]:
        step_s = float(self._step_s)
        return alone((measurement(place * step_s, *each) for place, each in enumerate(self._records)), step_s)


def _old_date(data: bytes) -> datetime | None:
    _, year, month, day, hour, minute, second, *_ = OLD_HEADER.unpack_from(data)
    with suppress(ValueError):
        if 2000 <= year < 2100:
            return datetime(year, month, day, hour, minute, second).astimezone()
    return None


def _old(path: Path, data: bytes) -> tuple[datetime | None, int, bytes]:
    *_, size, length_s = OLD_HEADER.unpack_from(data)
    if size > len(data):
        log.warning("%s is cut short: it holds %d of its %d bytes", path.name, len(data), size)
    size = size if size > OLD_HEADER.size else len(data)
    step_s = round(length_s / max(1, (size - OLD_HEADER.size) // OLD_RECORD.size))
    return _old_date(data), step_s if 1 <= step_s <= 10 else USUAL_OLD_STEP_S, data[OLD_HEADER.size : size]


def _new(path: Path, data: bytes) -> tuple[datetime | None, int, bytes]:
    body = data[NEW_HEADER_BYTES:]
    if len(body) >= NEW_TRAILER.size:
        mark, local_s, count, step_s = NEW_TRAILER.unpack(body[-NEW_TRAILER.size :])
        if mark == NEW_TRAILER_MARK:
            local = datetime.fromtimestamp(local_s, UTC).replace(tzinfo=None) if local_s > 1e9 else None
            return local, step_s or 1, body[: -NEW_TRAILER.size][: count * NEW_RECORD.size or None]
    with suppress(ValueError):  # an unfinished file has only its name
        return datetime.strptime(path.name[:14], "%Y%m%d%H%M%S").astimezone(), 1, body
    return None, 1, body
