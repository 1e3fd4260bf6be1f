"""Opens a recording, telling its kind from its content."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import cast

from sensors.discovery import gathered
from sensors.files import layouts
from sensors.files.options import Content, Options
from sensors.files.text_layouts import open_table
from sensors.readings import Reading

START_BYTES = 256  # of a file, from which a layout must know it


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
    start = b""
    if path.is_file():  # a pipe can be read only once, so it is taken for text
        with path.open("rb") as file:
            start = file.read(START_BYTES)
    for open_if_known in gathered(layouts, "open_if_known"):
        if (content := open_if_known(path, start, options)) is not None:
            return cast("Content", content)
    return open_table(path, options)
