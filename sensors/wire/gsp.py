"""Movesense's GATT SensorData Protocol (GSP), version 1.

A packet names only the reference that the client chose. Ours are fixed, so each packet can be read alone.
"""

import math
import struct
from enum import IntEnum

import numpy as np

from sensors.wire.gatt import MalformedPacketError, parse_battery_percent, parse_text
from sensors.wire.heart_rate import HeartRateMeasurement
from sensors.wire.streams import Facts, RawFrame, Stream

SERVICE = "34802252-7185-4d5d-b431-630e7050e8f0"
COMMANDS = "34800001-7185-4d5d-b431-630e7050e8f0"
NOTIFICATIONS = "34800002-7185-4d5d-b431-630e7050e8f0"

REPLY, DATA = 1, 2
OK, TOO_MANY_REQUESTS, NO_ROOM = 200, 429, 507
UV_PER_COUNT, MG_PER_MS2 = 0.38147, 1000 / 9.80665
ECG_FRAME_SAMPLES = 16
USUAL_ECG_RATE_HZ, ACCELEROMETER_RATE_HZ = 128, 26

HELLO, BATTERY, ECG_FILTER, RESTART, INTERVALS, ACCELEROMETER = range(1, 7)
ECG_REFERENCES = {rate_hz: 16 + at for at, rate_hz in enumerate((125, 128, 200, 250, 256, 500, 512))}
_ECG_RATES_HZ = {reference: rate_hz for rate_hz, reference in ECG_REFERENCES.items()}
_PATHS = {
    BATTERY: "/System/Energy/Level",
    ECG_FILTER: "/Meas/ECG/Config",
    INTERVALS: "/Meas/HR",
    ACCELEROMETER: f"/Meas/Acc/{ACCELEROMETER_RATE_HZ}",
    **{reference: f"/Meas/ECG/{rate_hz}" for reference, rate_hz in _ECG_RATES_HZ.items()},
}
_REBOOT_MODE = 5


class Opcode(IntEnum):
    HELLO = 0
    SUBSCRIBE = 1
    UNSUBSCRIBE = 2
    GET = 4
    SYSTEM_MODE = 7


def command(opcode: Opcode, reference: int) -> bytes:
    if opcode in (Opcode.SUBSCRIBE, Opcode.GET):
        return bytes([opcode, reference]) + _PATHS[reference].encode() + b"\0"
    return bytes([opcode, reference, *[_REBOOT_MODE] * (opcode is Opcode.SYSTEM_MODE)])


def reply_status(packet: bytes) -> int:
    """The sample firmware writes its one status high byte first."""
    if packet[2:4] == NO_ROOM.to_bytes(2, "big"):
        return NO_ROOM
    return int.from_bytes(packet[2:4], "little")


def is_sample_firmware(hello_reply: bytes) -> bool:
    return hello_reply[2:].startswith(b"Hello")


def stream_of(reference: int) -> Stream | None:
    if reference in _ECG_RATES_HZ:
        return Stream.ECG
    return Stream.ACCELEROMETER if reference == ACCELEROMETER else None


def parse_notification(packet: bytes) -> RawFrame | HeartRateMeasurement | Facts | None:
    """None for what is another client's, or only answers a command."""
    # Kind 3 continues a body of over 150 bytes, and we ask for nothing so long.
    if len(packet) < 2 or packet[0] not in (REPLY, DATA):
        raise MalformedPacketError("not a GSP notification", packet)
    reference = packet[1]
    if packet[0] == REPLY:
        return _facts(packet)
    if reference in _ECG_RATES_HZ:
        return _ecg(packet, _ECG_RATES_HZ[reference])
    if reference == ACCELEROMETER:
        return _acceleration(packet)
    return _heart_rate(packet) if reference == INTERVALS else None


def _facts(packet: bytes) -> Facts | None:
    if packet[1] == HELLO:
        if is_sample_firmware(packet):
            return Facts(model="Movesense", firmware="gatt_sensordata_app")
        _serial, product, _address, _application, version = [*packet[3:].split(b"\0"), *[b""] * 4][:5]
        return Facts(model=parse_text(product) or None, firmware=parse_text(version) or None)
    if reply_status(packet) != OK:
        return None
    if packet[1] == BATTERY:
        return Facts(battery_percent=parse_battery_percent(packet[4:]))
    if packet[1] == ECG_FILTER and len(packet) >= 6:
        return Facts(low_pass_hz=int.from_bytes(packet[4:6], "little"))
    return None


def _ecg(packet: bytes, rate_hz: int) -> RawFrame:
    if len(packet) == 6 + 4 * ECG_FRAME_SAMPLES:
        samples_uv = np.rint(np.frombuffer(packet, "<i4", offset=6) * UV_PER_COUNT)
    elif len(packet) == 6 + 2 * ECG_FRAME_SAMPLES:  # the form of the path that ends in /mV
        samples_uv = np.frombuffer(packet, "<i2", offset=6)
    else:
        raise MalformedPacketError("an ECG frame has not 16 samples (is the MTU too small?)", packet)
    last_ns = _last_sample_ns(packet, ECG_FRAME_SAMPLES, rate_hz)
    return RawFrame(Stream.ECG, rate_hz, last_ns, samples_uv.astype(np.int64))


def _acceleration(packet: bytes) -> RawFrame:
    count, rest = divmod(len(packet) - 6, 12)
    if count < 1 or rest or not np.isfinite(values := np.frombuffer(packet, "<f4", offset=6)).all():
        raise MalformedPacketError("not an accelerometer frame", packet)
    last_ns = _last_sample_ns(packet, count, ACCELEROMETER_RATE_HZ)
    axes_mg = values.astype(np.float64).reshape(count, 3) * MG_PER_MS2
    return RawFrame(Stream.ACCELEROMETER, ACCELEROMETER_RATE_HZ, last_ns, axes_mg)


def _last_sample_ns(packet: bytes, count: int, rate_hz: float) -> int:
    """The packet gives the time of its first."""
    return int.from_bytes(packet[2:6], "little") * 10**6 + round((count - 1) / rate_hz * 1e9)


def _heart_rate(packet: bytes) -> HeartRateMeasurement:
    if len(packet) < 6 or len(packet) % 2 or not math.isfinite(bpm := struct.unpack_from("<f", packet, 2)[0]):
        raise MalformedPacketError("not a heart rate with intervals", packet)
    rr_ms = tuple(float(each) for (each,) in struct.iter_unpack("<H", packet[6:]))
    return HeartRateMeasurement(max(0, round(bpm)), None, None, rr_ms)
