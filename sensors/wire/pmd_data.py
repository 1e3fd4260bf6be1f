"""The data frames of Polar Measurement Data (PMD)."""

import struct
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sensors.wire.gatt import MalformedPacketError
from sensors.wire.streams import Stream

HEADER = struct.Struct("<BQB")  # stream, the last sample's time in ns, frame type
COMPRESSED = 0x80
AXES = 3
MOST_SAMPLES = 1024  # blocks of zero width could otherwise unpack to tens of thousands
_COMPRESSED_SAMPLE_BYTES = 2
_WIDEST_DELTA_BITS = 32


@dataclass(frozen=True, slots=True)
class Frame:
    stream: Stream
    last_sample_ns: int  # on the strap's clock
    frame_type: int
    samples: NDArray[np.int64]  # ECG: µV. Accelerometer: rows of x, y, z, as sent


def frame_stream(packet: bytes) -> Stream | None:
    """Both streams share one characteristic."""
    return next((stream for stream in Stream if packet and packet[0] & 0x3F == stream), None)


def parse_frame(packet: bytes) -> Frame:
    if len(packet) <= HEADER.size:
        raise MalformedPacketError("a PMD frame holds no samples", packet)
    _, last_sample_ns, frame_type = HEADER.unpack_from(packet)
    stream, body = frame_stream(packet), packet[HEADER.size :]
    if stream is Stream.ECG and frame_type == 0:
        samples = _whole_samples(body, width=3, channels=1)[:, 0]
    elif stream is Stream.ACCELEROMETER and frame_type in (0, 1, 2):
        samples = _whole_samples(body, width=frame_type + 1, channels=AXES)
    elif stream is Stream.ACCELEROMETER and frame_type in (COMPRESSED, COMPRESSED | 1):
        samples = _delta_samples(body)
    else:
        raise MalformedPacketError("a PMD frame is of an unknown kind", packet)
    return Frame(stream, last_sample_ns, frame_type, samples)


def acceleration_mg(frame: Frame, factor: float) -> NDArray[np.float64]:
    """`factor` comes with the reply to the start request, and applies to compressed frames only."""
    scale = {COMPRESSED: factor * 1000, COMPRESSED | 1: factor}.get(frame.frame_type, 1.0)
    return frame.samples.astype(np.float64) * scale


def _signed(bits: NDArray[np.uint8], count: int, width: int) -> NDArray[np.int64]:
    weights = 2 ** np.arange(width, dtype=np.int64)
    weights[-1:] *= -1  # two's complement
    return bits[: count * width].reshape(count, width) @ weights


def _bits(data: bytes) -> NDArray[np.uint8]:
    return np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little")


def _whole_samples(body: bytes, width: int, channels: int) -> NDArray[np.int64]:
    if len(body) % (width * channels):
        raise MalformedPacketError("a PMD frame ends inside a sample", body)
    return _signed(_bits(body), len(body) // width, 8 * width).reshape(-1, channels)


def _delta_samples(body: bytes) -> NDArray[np.int64]:
    """One whole sample, then blocks of changes: their width in bits, their count, and the bits."""
    offset = _COMPRESSED_SAMPLE_BYTES * AXES
    rows = [_whole_samples(body[:offset], _COMPRESSED_SAMPLE_BYTES, AXES)]
    while offset < len(body):
        width, count = body[offset : offset + 2].ljust(2, b"\0")
        end = offset + 2 + (width * count * AXES + 7) // 8
        if end > len(body) or width > _WIDEST_DELTA_BITS or sum(map(len, rows)) + count > MOST_SAMPLES:
            raise MalformedPacketError("a compressed PMD frame has an impossible block", body)
        rows.append(_signed(_bits(body[offset + 2 : end]), count * AXES, width).reshape(count, AXES))
        offset = end
    return np.cumsum(np.concatenate(rows), axis=0)
