"""A WFDB record, read piece by piece through the `wfdb` library."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sensors.files.channels import BATCH_SAMPLES, Channel, ChosenLeads
from sensors.files.errors import RecordingError
from sensors.files.options import Options
from sensors.readings import Reading, Tick

LARGEST_HEADER_BYTES = 1 << 20
LARGEST_UNMEASURED_BYTES = 1 << 25
NO_SEGMENT = "~"
_RECORD_LINE = re.compile(rb"(\s*#[^\n]*\n)*\s*[\w-]+(/\d+)?[ \t]+\d+\b[^\n]*\n")


def open_if_known(path: Path, start: bytes, options: Options) -> "WfdbRecord | None":
    return WfdbRecord(header, options) if (header := find_header(path)) else None


def find_header(path: Path) -> Path | None:
    """A record may be named by its header, its signal file, or the name that they share."""
    for header in (path.with_suffix(".hea"), Path(f"{path}.hea")):
        with suppress(OSError):
            if header.is_file() and header.stat().st_size <= LARGEST_HEADER_BYTES:
                text = header.read_bytes()
                is_listed = re.search(rb"\n" + re.escape(bytes(Path(path.name))) + rb"[ \t]", text)
                is_named = path == header or not path.exists() or is_listed
                if is_named and _RECORD_LINE.match(text):
                    return header
    return None


def segment_names(header: Path) -> list[str]:
    return re.findall(r"^([\w-]+)[ \t]+\d+\s*$", header.read_text("latin-1"), re.MULTILINE)


class WfdbRecord:
    def __init__(self, header_path: Path, options: Options) -> None:
        try:
            import wfdb
        except ImportError:
            problem = "reading WFDB needs an extra; install heartgate again with `pip install '.[wfdb]'`"
            raise RecordingError(header_path, problem) from None
        self._path, self._wfdb = header_path, wfdb
        self._folder = header_path.absolute().parent
        with self._explained():
            header = wfdb.rdheader(str(self._folder / header_path.stem))
            is_several = isinstance(header, wfdb.MultiRecord)
            self._segments = (
                [*zip(header.seg_name, header.seg_len, strict=True)]
                if is_several
                else [(header_path.stem, header.sig_len)]
            )
            # Where the segments differ, the first is empty, and lists every signal.
            layout = self._header(next(name for name, _ in self._segments if name != NO_SEGMENT))
            described = zip(layout.sig_name, layout.units, layout.samps_per_frame, strict=True)
            channels = [Channel(name or "", unit, header.fs * count) for name, unit, count in described]
        self._leads = ChosenLeads(header_path, channels, options)
        self._signal_names, self._frame_samples = (
            layout.sig_name,
            layout.samps_per_frame[self._leads.indices[0]],
        )
        self._units = layout.units
        self.rate_hz, self.share_read, self.description = self._leads.rate_hz, 0.0, self._leads.description
        self.started: datetime | None = None
        with suppress(OverflowError, ValueError):
            self.started = header.base_datetime and header.base_datetime.astimezone(UTC)

    def __iter__(self) -> Iterator[Reading]:
        total, done = sum(frames or 0 for _, frames in self._segments) * self._frame_samples, 0
        for name, frames in self._segments:
            end = done + (frames or 0) * self._frame_samples
            for leads in self._pieces(name, frames):
                times_s = (done + np.arange(leads.shape[1])) / self.rate_hz
                done += leads.shape[1]
                self.share_read = done / max(total, done)
                yield from self._leads.readings(times_s, leads)
            done = max(done, end)
        yield Tick((done - 1) / self.rate_hz)

    def _pieces(self, segment: str, frames: int | None) -> Iterator[NDArray[np.float64]]:
        """None for a segment that lacks a chosen lead, which is then a gap."""
        if segment == NO_SEGMENT or (frames == 0 and len(self._segments) > 1):
            return
        with self._explained():
            header, indices = self._header(segment), self._leads.indices
            if header.sig_name != self._signal_names:
                if not {self._signal_names[index] for index in indices} <= set(header.sig_name):
                    return
                indices = [header.sig_name.index(self._signal_names[index]) for index in indices]
            if [header.units[i] for i in indices] != [self._units[i] for i in self._leads.indices]:
                raise RecordingError(
                    self._path, f"its segment {segment} has another unit; give that one's header"
                )
            distinct, step = sorted(set(indices)), max(1, 4 * BATCH_SAMPLES // self._frame_samples)
            # The library finds a length that the header leaves out only by reading everything.
            if not frames and (self._folder / header.file_name[0]).stat().st_size > LARGEST_UNMEASURED_BYTES:
                raise RecordingError(
                    self._path, "does not say how long the record is; add that to its first line"
                )
            for start, stop in pairwise([*range(0, frames, step), frames] if frames else [0, None]):
                name = str(self._folder / segment)
                signals = self._wfdb.rdrecord(name, start, stop, distinct, smooth_frames=False).e_p_signal
                yield np.array([signals[distinct.index(index)] for index in indices])

    def _header(self, name: str) -> Any:
        return self._wfdb.rdheader(str(self._folder / name))

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except RecordingError:
            raise
        except FileNotFoundError as error:
            raise RecordingError(self._path, f"needs {error.filename}; put that beside it") from error
        except Exception as error:  # the library raises every kind, the plain `Exception` too
            problem = f"cannot be read as WFDB ({error!s:.80}); check that its files are whole"
            raise RecordingError(self._path, " ".join(problem.split())) from error
