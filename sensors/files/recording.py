"""Opens a recording, telling its kind from its content."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from sensors.files.edf_file import EdfFile
from sensors.files.edf_header import PART_BYTES, is_edf
from sensors.files.options import Content, Options
from sensors.files.text_layouts import open_table
from sensors.files.wfdb_record import WfdbRecord, find_header
from sensors.readings import Reading


class Recording:
    """Read once, in bounded memory. Opening reads enough to refuse a file of the wrong kind."""

    def __init__(
        self, path: Path, rate_hz: float | None = None, unit: str | None = None, leads: Sequence[str] = ()
    ) -> None:
        self.path = path
        self.name = path.name.encode(errors="replace").decode()  # a file name need not be Unicode
        self._content = _open(path, Options(rate_hz, unit and unit.lower(), leads))
        self.started = self._content.started  # in UTC, if the file says
        self.rate_hz = self._content.rate_hz  # None for intervals alone

    def __iter__(self) -> Iterator[Reading]:
        return iter(self._content)

    @property
    def share_read(self) -> float:
        return self._content.share_read


def _open(path: Path, options: Options) -> Content:
    if path.is_file():  # a pipe can be read only once, so it is taken for text
        with path.open("rb") as file:
            if is_edf(file.read(PART_BYTES)):
                return EdfFile(path, options)
    header = find_header(path)
    return WfdbRecord(header, options) if header else open_table(path, options)
