"""Unpacks a `.gz` or a `.zip` into a folder of our own, within a limit."""

import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO

from sensors.files.errors import RecordingError
from sensors.files.options import listed

MOST_UNPACKED_BYTES = 1 << 31
MOST_MEMBERS = 2000
_PIECE_BYTES = 1 << 20
_NO_RECORDING = re.compile(
    r"(^|/)(\.[^./]|__MACOSX)|/$|\.(xml|gpx|tcx|pdf|png|jpe?g|html?|md)$", re.IGNORECASE
)


def is_archive(start: bytes) -> bool:
    return start.startswith((b"\x1f\x8b", b"PK\x03\x04", b"PK\x05\x06"))


def unpack(path: Path, folder: Path, member: str | None) -> dict[str, Path]:
    """Each file's name in the archive, and where it now is. With a `member`, only what that needs."""
    unpacked, room = dict[str, Path](), MOST_UNPACKED_BYTES
    parents: dict[PurePosixPath, int] = {}
    try:
        for name, source in _members(path, member):
            # The archive names no folder of ours, so it cannot reach outside this one.
            inside = PurePosixPath(name.replace("\\", "/"))
            parent = folder / str(parents.setdefault(inside.parent, len(parents)))
            parent.mkdir(exist_ok=True)
            unpacked[name] = parent / (inside.name.strip(".")[-100:] or "recording")
            with source, unpacked[name].open("wb") as file:
                while piece := source.read(_PIECE_BYTES):
                    if (room := room - len(piece)) < 0:
                        limit = f"{MOST_UNPACKED_BYTES / 2**30:g} GiB"
                        raise RecordingError(
                            path, f"unpacks to over {limit}; unpack it yourself, and give the recording"
                        )
                    file.write(piece)
    except (gzip.BadGzipFile, zipfile.BadZipFile, EOFError, zlib.error, lzma.LZMAError, ValueError) as error:
        raise RecordingError(path, "is a damaged or unfinished archive; copy it again") from error
    except RuntimeError as error:  # a password, or a method that Python lacks
        raise RecordingError(path, "is encrypted, or packed in an unusual way; unpack it yourself") from error
    except OSError as error:
        raise RecordingError(
            path, f"cannot be unpacked ({error.strerror or error}); unpack it yourself"
        ) from error
    return unpacked


def _members(path: Path, member: str | None) -> Iterator[tuple[str, IO[bytes] | gzip.GzipFile]]:
    with path.open("rb") as file:
        is_gzip = file.read(2) == b"\x1f\x8b"
    if is_gzip:
        with gzip.open(path) as source:
            yield path.name.removesuffix(".gz"), source
        return
    with zipfile.ZipFile(path) as archive:
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            raise RecordingError(path, "is a spreadsheet or a document; save it as CSV")
        names = [name for name in archive.namelist() if not _NO_RECORDING.search(name)]
        if member:
            chosen = PurePosixPath(member := chosen_member(path, names, member))
            beside = [name for name in names if PurePosixPath(name).parent == chosen.parent]
            names = (
                beside if chosen.suffix in (".hea", ".dat") else [member]
            )  # a WFDB record is several files
        if len(names) > MOST_MEMBERS:
            raise RecordingError(path, f"holds over {MOST_MEMBERS:,} files; name one in --member")
        yield from ((name, archive.open(name)) for name in names)


def chosen_member(path: Path, names: list[str], member: str) -> str:
    found = [name for name in names if name == member] or [
        name for name in names if name.endswith(f"/{member}")
    ]
    if len(found) != 1:
        raise RecordingError(
            path, f"holds no one file {member!r}; give --member from: {listed(found or names)}"
        )
    return found[0]
