"""A second copy of the alarm state, for a restart at which the database is full, locked or unreadable."""

import os
import struct
import zlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from gateway.alerts.machine.state import AlarmState

SLOT_BYTES = 256 * 1024  # a thousand unanswered alarms need a fifth of it
_HEAD = struct.Struct("<QI")  # the number of the write, and the length of what follows


@dataclass(frozen=True)
class Spare:
    gateway_id: str
    store_uid: str
    alarms: AlarmState
    is_ahead: bool  # of the database, which did not take it


_JSON = TypeAdapter(Spare)


class SpareAlarms:
    """Its room is taken beforehand, and two slots are written in turn: a torn write leaves the other."""

    def __init__(self, database: Path) -> None:
        self._path, self._writes = database.with_name(f"{database.name}.alarms"), 0

    def read(self, gateway_id: str) -> Spare | None:
        """Call before the first `write`."""
        slots = []
        with suppress(OSError), self._path.open("rb") as file:
            slots = [*filter(None, (_unpacked(file.read(SLOT_BYTES)) for _ in range(2)))]
        self._writes, spare = max(slots, key=lambda each: each[0], default=(0, None))
        return spare if spare and spare.gateway_id == gateway_id else None

    def write(self, spare: Spare) -> None:
        """A failure is the database's too, which reports it."""
        packed, number = zlib.compress(_JSON.dump_json(spare)), self._writes + 1
        slot = (_HEAD.pack(number, len(packed)) + packed)[:SLOT_BYTES]
        with suppress(OSError):
            descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT, 0o600)
            try:
                if (size := os.fstat(descriptor).st_size) < 2 * SLOT_BYTES:
                    with suppress(OSError):
                        os.pwrite(descriptor, bytes(2 * SLOT_BYTES - size), size)
                os.pwrite(descriptor, slot, number % 2 * SLOT_BYTES)
                os.fsync(descriptor)
                self._writes = number
            finally:
                os.close(descriptor)


def _unpacked(slot: bytes) -> tuple[int, Spare] | None:
    with suppress(struct.error, zlib.error, ValidationError):  # zlib holds a checksum
        number, length = _HEAD.unpack_from(slot)
        unpacker = zlib.decompressobj()
        text = unpacker.decompress(slot[_HEAD.size : _HEAD.size + length], 64 * SLOT_BYTES)
        return (number, _JSON.validate_json(text)) if unpacker.eof else None
    return None
