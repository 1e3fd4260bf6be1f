"""The header of EDF, EDF+ and their 24-bit twin BDF (Kemp et al. 1992; Kemp and Olivan 2003)."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import BinaryIO

from sensors.files.dates import zone_of

PART_BYTES = 256
LARGEST_RECORD_BYTES = 1 << 24
ANNOTATIONS = "EDF Annotations"
# Version, patient, recording, date, time, header bytes, kind, records, a record's seconds, signals.
FILE_WIDTHS = (8, 80, 80, 8, 8, 8, 44, 8, 8, 4)
# Label, transducer, unit, physical and digital minimum and maximum, filters, samples a record, reserved.
SIGNAL_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


@dataclass(frozen=True)
class EdfSignal:
    label: str
    unit: str
    physical_range: tuple[float, float]
    digital_range: tuple[float, float]
    samples: int  # in each record


@dataclass(frozen=True)
class EdfHeader:
    started: datetime | None  # on the local clock, unless the header gives a zone
    sample_bytes: int
    is_discontinuous: bool
    records: int  # -1 if the recorder never finished the file
    record_s: float
    signals: list[EdfSignal]


def is_edf(head: bytes) -> bool:
    return bool(re.match(rb"0[ \0]{7}|.BIOSEMI", head, re.DOTALL)) and bool(
        re.match(rb"([\d ]{2}\D){2}[\d ]{2}", head[168:176])
    )


def read_header(file: BinaryIO) -> EdfHeader:
    """Raises `ValueError` with the cause."""
    version, _, recording, date, time, _, kind, records, record_s, count = next(_fields(file, FILE_WIDTHS, 1))
    if not count.isdecimal():
        raise ValueError(f"its header has {count!r} in place of the number of signals")
    signals = [
        EdfSignal(
            label, unit, (_number(low), _number(high)), (_number(least), _number(most)), int(_number(samples))
        )
        for label, _, unit, low, high, least, most, _, samples, _ in _fields(file, SIGNAL_WIDTHS, int(count))
    ]
    sizes = [signal.samples for signal in signals]
    sample_bytes = 3 if version.endswith("BIOSEMI") else 2
    if (
        min(sizes, default=0) < 0
        or not 0 < sample_bytes * sum(sizes) <= LARGEST_RECORD_BYTES
        or _number(record_s) <= 0
    ):
        raise ValueError(f"its records hold no signal, or over {LARGEST_RECORD_BYTES >> 20} MiB each")
    started = _start(recording, date, time)
    return EdfHeader(
        started, sample_bytes, kind.startswith("DF+D", 1), int(_number(records)), _number(record_s), signals
    )


def _fields(file: BinaryIO, widths: tuple[int, ...], count: int) -> "zip[tuple[str, ...]]":
    columns = [[file.read(width) for _ in range(count)] for width in widths]
    if count > 0 and len(columns[-1][-1]) < widths[-1]:
        raise ValueError("its header is cut short")
    return zip(*([_text(field) for field in column] for column in columns), strict=True)


def _text(field: bytes) -> str:
    with suppress(UnicodeDecodeError):
        return field.decode().strip(" \0")
    return field.decode("latin-1").strip(" \0")


def _number(field: str) -> float:
    with suppress(ValueError):
        if math.isfinite(value := float(field.replace(",", "."))):
            return value
    raise ValueError(f"its header has {field!r} in place of a number")


def _start(recording: str, date: str, time: str) -> datetime | None:
    if recording.startswith("Startdate X"):
        return None
    with suppress(ValueError):
        day, month, year, hour, minute, second = map(int, re.findall(r"\d+", f"{date} {time}"))
        found = re.search(r"TZ=([-+]\d\d:?\d\d)", recording)  # as Bittium's Faros writes it
        zone = zone_of(found[1] if found else None)
        return datetime(year + (1900 if year >= 85 else 2000), month, day, hour, minute, second, tzinfo=zone)
    return None
