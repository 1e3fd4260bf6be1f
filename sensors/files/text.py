"""Lines of text, however the file was saved."""

import codecs
import io
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from sensors.files.errors import RecordingError

LONGEST_LINE = 4096
_READ_CHARACTERS = 1 << 18
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def text_encoding(head: bytes) -> str | None:
    """The encoding of a file that begins so, or None if it is not text."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    if b"\0" in head.rstrip(b"\0"):  # a power cut can leave zeros at the end of any file
        even, odd = head[::2].count(0), head[1::2].count(0)
        if max(even, odd) > 0.45 * len(head) and not min(even, odd):
            return "utf-16-be" if even else "utf-16-le"
        return None
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"  # of a code page's own characters only µ matters, and most put it where this does
    return "utf-8"


def opening_text(start: bytes) -> str:
    """Empty if the file is not text."""
    encoding = text_encoding(start)
    return start.decode(encoding, "replace").lstrip() if encoding else ""


class TextFile:
    """Yields every line once, in bounded memory."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.share_read = 0.0

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(self._read())

    def _read(self) -> Iterator[list[str]]:
        try:
            with self.path.open("rb") as file:
                encoding = text_encoding(file.peek(4096)[:4096])
                if encoding is None:
                    raise RecordingError(self.path, "this is not a text file; save it as CSV")
                with io.TextIOWrapper(file, encoding, errors="replace") as text:
                    for lines in self._pieces(text):
                        self.share_read = (
                            file.tell() / max(1, self.path.stat().st_size) if file.seekable() else 0
                        )
                        yield lines
        except OSError as error:
            raise RecordingError(self.path, f"cannot be read ({error.strerror})") from error

    def _pieces(self, text: io.TextIOWrapper) -> Iterator[list[str]]:
        unfinished, count = "", 0
        while piece := text.read(_READ_CHARACTERS):
            lines = (unfinished + piece).split("\n")
            lines[-1] = lines[-1].rstrip("\0\x1a")
            if len(longest := max(lines, key=len)) > LONGEST_LINE:
                problem = f"is longer than {LONGEST_LINE} characters; put one sample or interval on each line"
                raise RecordingError(self.path, problem, count + lines.index(longest) + 1)
            unfinished = lines.pop()
            count += len(lines)
            yield lines
        if unfinished:
            yield [unfinished]
