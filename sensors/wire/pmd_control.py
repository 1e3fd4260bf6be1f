"""The control point of Polar Measurement Data (PMD), which starts and stops raw streams."""

import struct
from dataclasses import dataclass
from enum import IntEnum

from sensors.wire.gatt import MalformedPacketError
from sensors.wire.streams import Stream

ECG_RATE_HZ = 130
ACCELEROMETER_RATE_HZ = 25  # the lowest on offer: enough for breathing and movement, and kind to the link


class Operation(IntEnum):
    LIST_SETTINGS = 1
    START = 2
    STOP = 3


class Setting(IntEnum):
    RATE_HZ = 0
    RESOLUTION_BITS = 1
    RANGE_G = 2
    CHANNELS = 4
    FACTOR = 5


OK, ALREADY_IN_THAT_STATE, MTU_TOO_SMALL = 0, 6, 10
_STATUS_TEXTS = (
    "ok",
    "unknown operation",
    "unknown stream",
    "not supported",
    "wrong length",
    "wrong parameter",
    "already in that state",
    "resolution rejected",
    "rate rejected",
    "range rejected",
    "the link's MTU is under 232",
    "channel count rejected",
    "wrong state",
    "charging",
    "storage full",
)
_SETTING_FORMATS: dict[int, str] = {Setting.CHANNELS: "B", Setting.FACTOR: "f"}  # the others are "H"
_START_SETTINGS = {
    Stream.ECG: {Setting.RATE_HZ: ECG_RATE_HZ, Setting.RESOLUTION_BITS: 14},
    Stream.ACCELEROMETER: {
        Setting.RATE_HZ: ACCELEROMETER_RATE_HZ,
        Setting.RESOLUTION_BITS: 16,
        Setting.RANGE_G: 8,
    },
}


@dataclass(frozen=True, slots=True)
class Features:
    """The streams that the strap offers."""

    streams: frozenset[Stream]


@dataclass(frozen=True, slots=True)
class Reply:
    operation: int
    stream: int
    status: int
    more: bool  # another packet continues `parameters`
    parameters: bytes


@dataclass(frozen=True, slots=True)
class StreamsEnded:
    """The sensor stopped these by itself."""

    streams: frozenset[Stream]


def start_request(stream: Stream) -> bytes:
    settings = (struct.pack("<BBH", setting, 1, value) for setting, value in _START_SETTINGS[stream].items())
    return bytes([Operation.START, stream]) + b"".join(settings)


def stop_request(stream: Stream) -> bytes:
    return bytes([Operation.STOP, stream])


def answers(reply: Reply, request: bytes) -> bool:
    # One strap was seen to send the MTU error without the usual echo.
    return bytes([reply.operation, reply.stream]) == request[:2] or reply.status == MTU_TOO_SMALL


def scale_factor(parameters: bytes) -> float:
    """From the joined parameters of the reply to a start request."""
    factor = next(iter(parse_settings(parameters).get(Setting.FACTOR, ())), 1.0)
    if not 0 < factor < 1e6:
        raise MalformedPacketError("a PMD scale factor is impossible", parameters)
    return factor


def describe_status(status: int) -> str:
    return f"status {status}, {_STATUS_TEXTS[status] if status < len(_STATUS_TEXTS) else 'unknown'}"


def parse_control(packet: bytes) -> Features | Reply | StreamsEnded:
    match list(packet[:5]):
        case [0x0F, bits, *_]:
            return Features(frozenset(stream for stream in Stream if bits >> stream & 1))
        case [0xF0, operation, stream, status, *more]:  # an error may end at its status
            return Reply(operation, stream, status, more=status == OK and any(more), parameters=packet[5:])
        case [0x01, _, *_]:
            return StreamsEnded(frozenset(stream for stream in Stream if stream in packet[1:]))
    raise MalformedPacketError("not a PMD control message", packet)


def parse_settings(parameters: bytes) -> dict[int, tuple[float, ...]]:
    """The joined parameters of a reply. A lone last byte is reserved, and is no setting."""
    settings, offset = {}, 0
    while offset + 1 < len(parameters):
        setting, count = parameters[offset : offset + 2]
        layout = struct.Struct(f"<{count}{_SETTING_FORMATS.get(setting, 'H')}")
        if offset + 2 + layout.size > len(parameters):
            raise MalformedPacketError("PMD settings are cut short", parameters)
        settings[setting] = layout.unpack_from(parameters, offset + 2)
        offset += 2 + layout.size
    return settings
