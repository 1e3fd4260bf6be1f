"""The data frames of Polar Measurement Data (PMD)."""

import struct
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sensors.wire.gatt import MalformedPacketError
from sensors.wire.pmd_control import Stream

HEADER = struct.Struct("<BQB")  # stream, the last sample's time in ns, frame type


@dataclass(frozen=True, slots=True)
class Frame:
    stream: Stream
    last_sample_ns: int  # on the strap's clock
    samples: NDArray[np.int64]  # µV


def parse_frame(packet: bytes) -> Frame:
    if len(packet) <= HEADER.size:
        raise MalformedPacketError("a PMD frame holds no samples", packet)
    stream, last_sample_ns, frame_type = HEADER.unpack_from(packet)
    body = packet[HEADER.size :]
    if stream & 0x3F != Stream.ECG or frame_type != 0:
        raise MalformedPacketError("a PMD frame is of an unknown kind", packet)
    if len(body) % 3:
        raise MalformedPacketError("a PMD frame ends inside a sample", packet)
    return Frame(Stream.ECG, last_sample_ns, _signed(body, 3))


def _signed(body: bytes, width: int) -> NDArray[np.int64]:
    unsigned = np.frombuffer(body, np.uint8).reshape(-1, width) @ 256 ** np.arange(width, dtype=np.int64)
    sign = 1 << (8 * width - 1)
    return np.asarray((unsigned ^ sign) - sign, np.int64)
