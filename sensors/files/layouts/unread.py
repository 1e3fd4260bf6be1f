"""Kinds of file that are not read. Each is named, with a way to one that is."""

import re
from pathlib import Path

from sensors.files.errors import RecordingError
from sensors.files.options import Options
from sensors.files.text import opening_text

_TEXTS = {r'\{\s*"|\[\s*[\[{"]|\[[-\d.]+,': "JSON", r"<\?xml": "XML", r"%PDF": "a PDF"}
_STARTS = {b"\xd0\xcf\x11\xe0": "a spreadsheet", b"\x89HDF": "HDF5", b"SQLite format": "a database"}


def open_if_known(path: Path, start: bytes, _: Options) -> None:
    text = opening_text(start) or start.decode("latin-1")
    kinds = [kind for pattern, kind in _TEXTS.items() if re.match(pattern, text)]
    if kinds := kinds + [kind for mark, kind in _STARTS.items() if start.startswith(mark)]:
        raise RecordingError(path, f"is {kinds[0]}, which is not read; export or save the recording as CSV")
