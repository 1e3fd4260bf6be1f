"""A WFDB record, read piece by piece through the `wfdb` library."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from sensors.files.channels import BATCH_SAMPLES, Channel, ChosenLeads
from sensors.files.errors import RecordingError
from sensors.files.options import Options
from sensors.readings import Reading, Tick

LARGEST_HEADER_BYTES = 1 << 20
_RECORD_LINE = re.compile(rb"(\s*#[^\n]*\n)*\s*[\w-]+(/\d+)? +\d+\b[^\n]*\n")


def open_if_known(path: Path, start: bytes, options: Options) -> "WfdbRecord | None":
    return WfdbRecord(header, options) if (header := find_header(path)) else None


def find_header(path: Path) -> Path | None:
    """A record may be named by its header, its signal file, or the name that they share."""
    for header in (path.with_suffix(".hea"), Path(f"{path}.hea")):
        with suppress(OSError):
            if header.is_file() and header.stat().st_size <= LARGEST_HEADER_BYTES:
                text = header.read_bytes()
                is_named = (
                    path == header or not path.exists() or b"\n" + bytes(Path(path.name)) + b" " in text
                )
                if is_named and _RECORD_LINE.match(text):
                    return header
    return None


class WfdbRecord:
    def __init__(self, header_path: Path, options: Options) -> None:
        try:
            import wfdb
        except ImportError:
            problem = "reading WFDB needs an extra; install heartgate again with `pip install '.[wfdb]'`"
            raise RecordingError(header_path, problem) from None
        self._path, self._wfdb = header_path, wfdb
        self._name = str(header_path.absolute().with_suffix(""))
        with self._explained():
            header = wfdb.rdheader(self._name)
            if isinstance(header, wfdb.MultiRecord):
                raise RecordingError(
                    header_path, "is a record of several segments; give one segment's header"
                )
            if not header.sig_len:
                raise RecordingError(
                    header_path, "does not say how long the record is; add that to its first line"
                )
            described = zip(header.sig_name, header.units, header.samps_per_frame, strict=True)
            channels = [Channel(name or "", unit, header.fs * count) for name, unit, count in described]
        self._leads = ChosenLeads(header_path, channels, options)
        self._frames, self._frame_samples = header.sig_len, header.samps_per_frame[self._leads.indices[0]]
        self.rate_hz, self.share_read = self._leads.rate_hz, 0.0
        self.started: datetime | None = None
        with suppress(OverflowError, ValueError):
            self.started = header.base_datetime and header.base_datetime.astimezone(UTC)

    def __iter__(self) -> Iterator[Reading]:
        distinct = sorted(set(self._leads.indices))
        for start in range(0, self._frames, step := max(1, 4 * BATCH_SAMPLES // self._frame_samples)):
            stop = min(start + step, self._frames)
            with self._explained():
                signals = self._wfdb.rdrecord(
                    self._name, start, stop, distinct, smooth_frames=False
                ).e_p_signal
            leads = np.array([signals[distinct.index(index)] for index in self._leads.indices])
            self.share_read = stop / self._frames
            times_s = (start * self._frame_samples + np.arange(leads.shape[1])) / self.rate_hz
            yield from self._leads.readings(times_s, leads)
        yield Tick((self._frames * self._frame_samples - 1) / self.rate_hz)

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
