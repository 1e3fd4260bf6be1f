"""The JSON that two Android apps publish: Polar Recorder, and Polar Sensor Logger."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sensors.wire.gatt import MalformedPacketError, printable
from sensors.wire.streams import Stream

LARGEST_MESSAGE_BYTES = 256 * 1024
MOST_INTERVALS = 64
ECG_RATE_HZ = 130.0
ACCELEROMETER_RATES_HZ = (25.0, 50.0, 100.0, 200.0)
LATEST_MS = 1e14


@dataclass(frozen=True, slots=True)
class AppFrame:
    stream: Stream
    last_sample_ns: int  # on the strap's clock
    rate_hz: float
    samples: NDArray[Any]


@dataclass(frozen=True, slots=True)
class AppMessage:
    device: str
    phone_s: float  # when the phone had it, on its wall clock
    frame: AppFrame | None = None
    rr_ms: tuple[float, ...] = ()
    contact: bool | None = None


def parse_app_message(topic: str, payload: bytes) -> AppMessage | None:
    """None for a kind that holds no heartbeat, such as a log line."""
    try:
        if len(payload) > LARGEST_MESSAGE_BYTES:
            raise ValueError
        fields = json.loads(payload)
        message = _recorder(fields) if "dataType" in fields else _logger(topic.rpartition("/")[2], fields)
        if message and not (0 <= message.phone_s < LATEST_MS / 1000 and len(message.rr_ms) <= MOST_INTERVALS):
            raise ValueError
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError):
        raise MalformedPacketError(
            "not a message of Polar Recorder or Polar Sensor Logger", payload
        ) from None
    return message


def _recorder(fields: dict[str, Any]) -> AppMessage | None:
    if (kind := fields["dataType"]) not in ("ECG", "ACC", "HR"):
        return None
    device, phone_s, items = printable(fields["deviceId"]), fields["phoneTimestamp"] / 1000, fields["data"]
    if kind == "HR":
        contact = bool(items[-1]["contactStatus"]) if items[-1].get("contactStatusSupported") else None
        return AppMessage(
            device, phone_s, None, _intervals([rr for each in items for rr in each["rrsMs"]]), contact
        )
    first_ns, last_ns = _stamp(items[0]["timeStamp"]), _stamp(items[-1]["timeStamp"])
    if kind == "ECG":
        return AppMessage(device, phone_s, _ecg(last_ns, ECG_RATE_HZ, [each["voltage"] for each in items]))
    true_hz = (len(items) - 1) * 1e9 / (last_ns - first_ns)
    rate_hz = min(ACCELEROMETER_RATES_HZ, key=lambda each: abs(each - true_hz))
    axes_mg = np.array([[each[axis] for axis in "xyz"] for each in items], np.float64).reshape(len(items), 3)
    return AppMessage(device, phone_s, AppFrame(Stream.ACCELEROMETER, last_ns, rate_hz, axes_mg))


def _logger(kind: str, fields: dict[str, Any]) -> AppMessage | None:
    if kind not in ("ecg", "hr"):
        return None
    device, phone_s = printable(fields["deviceId"]), fields["timeStamp"] / 1000
    if kind == "hr":
        return AppMessage(device, phone_s, None, _intervals(fields.get("rr") or []))
    # Which sample its time belongs to is not documented. Frames are of one length, so it makes no odds.
    rate_hz = float(fields.get("sampleRate", ECG_RATE_HZ))
    return AppMessage(device, phone_s, _ecg(_stamp(fields["sensorTimeStamp"]), rate_hz, fields["ecg"]))


def _ecg(last_ns: int, rate_hz: float, samples_uv: list[Any]) -> AppFrame:
    samples = np.array(samples_uv, np.int64)
    if samples.ndim != 1 or not len(samples) or rate_hz != ECG_RATE_HZ:
        raise ValueError
    return AppFrame(Stream.ECG, last_ns, rate_hz, samples)


def _stamp(value: Any) -> int:
    if not 0 <= (stamp_ns := int(value)) < 2**64:
        raise ValueError
    return stamp_ns


def _intervals(values: list[Any]) -> tuple[float, ...]:
    return tuple(rr_ms for rr_ms in map(float, values) if 0 < rr_ms < 65_536)
