"""Opens a recording, telling its kind from its content."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import cast

from sensors.discovery import gathered
from sensors.files import layouts
from sensors.files.archive import chosen_member, is_archive, unpack
from sensors.files.errors import RecordingError
from sensors.files.layouts.wfdb_record import find_header, segment_names
from sensors.files.limits import FASTEST_ANALYSED_HZ
from sensors.files.options import Content, Options, listed, plain_name
from sensors.files.text_layouts import open_table
from sensors.files.thinning import thinned
from sensors.readings import Reading

START_BYTES = 256  # of a file, from which a layout must know it
# Among the files of one export, in order of preference.
_HEART_NAMES = tuple(re.compile(rf"(^|_)({words})(_|$)") for words in ("e[ck]g", "rr|ibi"))


class Recording:
    """Read once, in bounded memory. Opening reads enough to refuse a file of the wrong kind."""

    def __init__(
        self,
        path: Path,
        rate_hz: float | None = None,
        unit: str | None = None,
        leads: Sequence[str] = (),
        *,
        time_column: str | None = None,
        rr_column: str | None = None,
        member: str | None = None,
    ) -> None:
        self.path = path
        self.name = path.name.encode(errors="replace").decode()  # a file name need not be Unicode
        options = Options(rate_hz, unit and unit.lower(), leads, time_column, rr_column, member)
        self._member: str | None = None
        if is_archive(_start(path)):
            self._unpacked = TemporaryDirectory(prefix="heartgate-")  # it goes when this does
            self._content = self._open_member(unpack(path, Path(self._unpacked.name), member), options)
        elif member:
            raise RecordingError(path, "is no zip, so leave out --member")
        else:
            self._content = _open(path, options)
        started = self._content.started  # in UTC, if the file says
        self.started = started and started + timedelta(
            microseconds=round(started.microsecond, -3) - started.microsecond
        )
        self._thinning = math.ceil((self._content.rate_hz or 1) / FASTEST_ANALYSED_HZ / 1.02)
        self.rate_hz = self._content.rate_hz and self._content.rate_hz / self._thinning  # None for intervals

    def __iter__(self) -> Iterator[Reading]:
        with self._named():
            yield from thinned(self._content, self._thinning) if self._thinning > 1 else self._content

    @property
    def share_read(self) -> float:
        return self._content.share_read

    @property
    def description(self) -> str:
        """What was read as what, in one line."""
        text = getattr(self._content, "description", "an ECG" if self.rate_hz else "intervals")
        thinning = f", averaged down to {self.rate_hz:.4g} Hz" if self._thinning > 1 else ""
        return f"Read {self._member or self.name!r} as {text}{thinning}."

    def _open_member(self, files: dict[str, Path], options: Options) -> Content:
        names = [chosen_member(self.path, [*files], options.member)] if options.member else _recordings(files)
        named = (
            [name for name in names if word.search(plain_name(Path(name).stem))] for word in _HEART_NAMES
        )
        opened, errors = dict[str, Content](), list[RecordingError]()
        for group in (*named, names):
            for self._member in group:
                try:
                    with self._named():
                        opened[self._member] = _open(files[self._member], options)
                except RecordingError as error:
                    errors.append(error)
                if len(opened) > 1:
                    raise RecordingError(
                        self.path, f"holds several recordings; give --member from: {listed(group)}"
                    )
            if opened:
                self._member, content = opened.popitem()
                return content
            if group:  # or another file of the export would pass for the one that cannot be read
                raise errors[0]
        raise RecordingError(self.path, "holds no recording; export it again")

    @contextmanager
    def _named(self) -> Iterator[None]:
        """An error names the archive and its member, and not our copy."""
        try:
            yield
        except RecordingError as error:
            if self._member is None:
                raise
            raise RecordingError(self.path / self._member.lstrip("/"), *error.args[1:]) from error


def _recordings(files: dict[str, Path]) -> list[str]:
    """A WFDB record counts once, by its header, and its segments not at all."""
    headers = [path for path in files.values() if find_header(path) == path]
    segments = {header.with_name(name) for header in headers for name in segment_names(header)}
    records = [
        name for name, path in files.items() if path in headers and path.with_suffix("") not in segments
    ]
    return records or [*files]


def _start(path: Path) -> bytes:
    if not path.is_file():  # a pipe can be read only once, so it is taken for text
        return b""
    with path.open("rb") as file:
        return file.read(START_BYTES)


def _open(path: Path, options: Options) -> Content:
    if is_archive(start := _start(path)):
        raise RecordingError(path, "is an archive within an archive; unpack the outer one yourself")
    for open_if_known in gathered(layouts, "open_if_known"):
        if (content := open_if_known(path, start, options)) is not None:
            return cast("Content", content)
    return open_table(path, options)
