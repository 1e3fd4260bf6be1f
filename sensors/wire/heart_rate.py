"""The Heart Rate Measurement (0x2A37) of the Bluetooth Heart Rate Service."""

import struct
from dataclasses import dataclass

from sensors.wire.gatt import MalformedPacketError

WIDE_RATE, HAS_CONTACT, REPORTS_CONTACT, HAS_ENERGY, HAS_RR = (1 << bit for bit in range(5))
MS_PER_RR_UNIT = 1000 / 1024


@dataclass(frozen=True, slots=True)
class HeartRateMeasurement:
    rate_bpm: int
    contact: bool | None  # None when it is not reported, which is not "off the skin"
    energy_kj: int | None
    rr_ms: tuple[float, ...]  # oldest first


def parse_heart_rate(packet: bytes) -> HeartRateMeasurement:
    flags = packet[0] if packet else 0
    rate_end = 3 if flags & WIDE_RATE else 2
    energy_end = rate_end + 2 if flags & HAS_ENERGY else rate_end
    intervals = packet[energy_end:] if flags & HAS_RR else b""
    if len(packet) < energy_end or len(intervals) % 2:
        raise MalformedPacketError("a heart-rate measurement is cut short", packet)
    return HeartRateMeasurement(
        rate_bpm=int.from_bytes(packet[1:rate_end], "little"),
        contact=bool(flags & HAS_CONTACT) if flags & REPORTS_CONTACT else None,
        energy_kj=int.from_bytes(packet[rate_end:energy_end], "little") if flags & HAS_ENERGY else None,
        rr_ms=tuple(units * MS_PER_RR_UNIT for (units,) in struct.iter_unpack("<H", intervals)),
    )
