"""The standard Pulse Oximeter Service, and the two protocols of Wellue's (Viatom's) rings."""

import hashlib
import struct
from typing import NamedTuple

from sensors.wire.gatt import MalformedPacketError, standard

PLX_SERVICE, PLX_CONTINUOUS = standard(0x1822), standard(0x2A5F)
OLD_SERVICE = "14839ac4-7d7e-415c-9a42-167340cf2339"
OLD_WRITE, OLD_NOTIFY = "8b00ace7-eb0b-49b0-bbe9-9aee0a26e1a3", "0734594a-a8e7-4b1a-a6b1-cd5243059a57"
NEW_SERVICE, NEW_WRITE, NEW_NOTIFY = (f"e8fb000{last}-a14b-98f9-831b-4e2941d01248" for last in (1, 2, 3))

OLD_REQUEST, OLD_REPLY, NEW_MARK = 0xAA, 0x55, 0xA5
OLD_LIVE, NEW_LIVE, NEW_SET_UP, NEW_GREETING = 0x17, 0x04, 0x10, 0xFF
HEADER_BYTES, LONGEST_DATA_BYTES = 7, 1024
_NO_NUMBERS = range(0x07FE, 0x0803)
# From storage, a demonstration, a test or a calibration; unavailable, questionable or invalid.
_DOUBTED_STATUS = 0xFE00
# A fault, too little signal, no pulsation, off the user, or a sensor that is displaced, faulty or unplugged.
_DOUBTED_SENSOR = sum(1 << bit for bit in (1, 3, 7, 11, 13, 14, 15))


class Oximetry(NamedTuple):
    """None is no reading."""

    spo2_percent: float | None
    pulse_bpm: float | None = None
    battery_percent: float | None = None


def oximetry(spo2: float | None, pulse: float | None = None, battery: float | None = None) -> Oximetry:
    """Each maker marks no reading by an impossible number of its own."""
    spo2 = spo2 if spo2 and 0 < spo2 <= 100 else None
    pulse = pulse if spo2 and pulse and 0 < pulse < 255 else None
    return Oximetry(spo2, pulse, battery if battery is not None and battery <= 100 else None)


def parse_plx(packet: bytes) -> Oximetry:
    flags = packet[0] if packet else 0
    status_at = 5 + 4 * (flags & 3).bit_count()
    sensor_at = status_at + 2 * bool(flags & 4)
    if len(packet) < (end := sensor_at + 3 * bool(flags & 8)):
        raise MalformedPacketError("not an oximeter's measurement", packet)
    status, sensor = (
        int.from_bytes(each, "little") for each in (packet[status_at:sensor_at], packet[sensor_at:end])
    )
    if status & _DOUBTED_STATUS or sensor & _DOUBTED_SENSOR:
        return Oximetry(None)
    return oximetry(*map(_sfloat, struct.unpack_from("<HH", packet, 1)))


def _sfloat(word: int) -> float | None:
    """Of IEEE 11073: a signed power of ten in four bits, and a signed mantissa in twelve."""
    exponent, mantissa = (word >> 12 ^ 8) - 8, (word & 0xFFF ^ 0x800) - 0x800
    return None if word in _NO_NUMBERS else round(mantissa * 10.0**exponent, 2)


def crc8(data: bytes) -> int:
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1 ^ 0x07 * (crc >> 7)) & 0xFF
    return crc


def frame(mark: int, code: int, data: bytes = b"", kind: int = 0, number: int = 0) -> bytes:
    """Of either protocol, in either direction."""
    body = struct.pack("<5BH", mark, code, code ^ 0xFF, kind, number % 256, len(data)) + data
    return body + bytes([crc8(body)])


def old_poll(_: int) -> bytes:
    return frame(OLD_REQUEST, OLD_LIVE)


def new_poll(number: int) -> bytes:
    return frame(NEW_MARK, NEW_LIVE, number=number)


def new_opening(unix_s: int) -> list[bytes]:
    """The greeting is no secret, and gets no reply."""
    key = hashlib.md5(b"lepucloud", usedforsecurity=False).digest()
    plain = key[::2] + b"0000" + struct.pack("<I", unix_s % 2**32)
    greeting = bytes(a ^ b for a, b in zip(key, plain, strict=True))
    return [frame(NEW_MARK, NEW_GREETING, greeting), frame(NEW_MARK, NEW_SET_UP, b"\0")]


class RingReader:
    """Joins one connection's notifications into replies. A piece that is lost costs only its own."""

    def __init__(self, mark: int) -> None:
        self._mark, self._held = mark, b""

    def __call__(self, packet: bytes) -> list[Oximetry]:
        is_beginning = len(packet) >= 3 and packet[0] == self._mark and packet[1] ^ packet[2] == 0xFF
        held, self._held, found = packet if is_beginning else self._held + packet, b"", []
        while len(held) >= HEADER_BYTES:
            end = HEADER_BYTES + int.from_bytes(held[5:7], "little")
            if held[0] != self._mark or end > HEADER_BYTES + LONGEST_DATA_BYTES:
                raise MalformedPacketError("not a ring's reply", held)
            if len(held) <= end:
                break
            if crc8(held[:end]) != held[end]:
                raise MalformedPacketError("a ring's reply is damaged", held)
            found += self._parse(held[1], held[3], held[HEADER_BYTES:end])
            held = held[end + 1 :]
        self._held = held
        return found

    def _parse(self, code: int, kind: int, data: bytes) -> list[Oximetry]:
        """By the SpO2 alone, as neither ring's word on whether it is worn can be trusted."""
        if self._mark == OLD_REPLY and code == 0 and len(data) >= 8:
            return [oximetry(data[0], int.from_bytes(data[1:3], "little"), data[7])]
        if self._mark == NEW_MARK and (code, kind) == (NEW_LIVE, 1) and len(data) >= 14:
            return [oximetry(data[6], int.from_bytes(data[8:10], "little"), data[13])]
        return []
