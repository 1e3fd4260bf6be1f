"""Builds the notifications that an H10 or a Movesense sends."""

import struct
from collections.abc import Iterable

from sensors.wire import gsp
from sensors.wire.heart_rate import HAS_CONTACT, HAS_RR, MS_PER_RR_UNIT, REPORTS_CONTACT
from sensors.wire.pmd_data import HEADER
from sensors.wire.streams import Stream

ECG_FRAME_SAMPLES = 73
ACCELERATION_FRAME_SAMPLES = 36
UNSET_CLOCK_NS = 599_616_000 * 10**9  # 2019-01-01, where an H10's clock starts


def ecg_packet(last_sample_ns: int, samples_uv: Iterable[int]) -> bytes:
    body = b"".join(sample.to_bytes(3, "little", signed=True) for sample in samples_uv)
    return HEADER.pack(Stream.ECG, last_sample_ns, 0) + body


def acceleration_packet(last_sample_ns: int, samples_mg: Iterable[Iterable[int]]) -> bytes:
    body = b"".join(struct.pack("<3h", *axes_mg) for axes_mg in samples_mg)
    return HEADER.pack(Stream.ACCELEROMETER, last_sample_ns, 1) + body


def heart_rate_packet(rate_bpm: int, rr_ms: Iterable[float], contact: bool | None = None) -> bytes:
    intervals = b"".join(struct.pack("<H", min(round(rr / MS_PER_RR_UNIT), 0xFFFF)) for rr in rr_ms)
    flags = HAS_RR * bool(intervals) | REPORTS_CONTACT * (contact is not None) | HAS_CONTACT * bool(contact)
    return bytes([flags, rate_bpm]) + intervals


def gsp_ecg_packet(rate_hz: int, first_sample_ms: int, samples_uv: Iterable[float]) -> bytes:
    counts = [round(sample / gsp.UV_PER_COUNT) for sample in samples_uv]
    return struct.pack(f"<BBI{len(counts)}i", gsp.DATA, gsp.ECG_REFERENCES[rate_hz], first_sample_ms, *counts)


def gsp_acceleration_packet(first_sample_ms: int, samples_mg: Iterable[Iterable[float]]) -> bytes:
    values = [value / gsp.MG_PER_MS2 for axes_mg in samples_mg for value in axes_mg]
    return struct.pack(f"<BBI{len(values)}f", gsp.DATA, gsp.ACCELEROMETER, first_sample_ms, *values)
