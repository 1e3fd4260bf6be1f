"""Keeps of a reading only the values that the models and the store can take."""

import math
import re
from dataclasses import replace
from numbers import Real

import numpy as np

from models.codec.block import LARGEST_SAMPLE_UV
from sensors.readings import (
    STRAP,
    AccelerationChunk,
    EcgChunk,
    Measurement,
    Reading,
    StrapBeat,
    StrapState,
    Tick,
)

ECG_RATES_HZ, ACCELERATION_RATES_HZ = (90, 4096), (1, 2048)
LARGEST_MG = 100_000
SHORTEST_RR_MS = 1e-3
NAME, MOST_VALUES = re.compile(r"[a-z][a-z0-9_]{0,39}"), 16
LONGEST_TEXT, MOST_STREAMS, MOST_OTHER_LEADS = 500, 8, 11


def sanitize_reading(reading: object) -> Reading | None:
    """A sample with no number is left out, and so becomes a gap. None if nothing is left."""
    try:
        if getattr(reading, "sensor", STRAP) != STRAP or isinstance(reading, Measurement):
            return _of_another_sensor(reading)
        if isinstance(reading, StrapBeat | Tick):
            return _moment(reading)
        if isinstance(reading, EcgChunk):
            return _ecg(reading)
        if isinstance(reading, AccelerationChunk):
            return _acceleration(reading)
        return _state(reading) if isinstance(reading, StrapState) else None
    except (TypeError, ValueError, OverflowError):  # it holds what is no number, or no array of them
        return None


def _of_another_sensor(reading: object) -> Reading | None:
    """Its beats would hide the strap's silence, so only what it measures and its state count."""
    if not isinstance(reading, Measurement | StrapState) or not NAME.fullmatch(reading.sensor):
        return None
    if isinstance(reading, StrapState):
        return _state(reading)
    named = [(name, value) for name, value in dict(reading.values).items() if NAME.fullmatch(name)]
    values = {name: _number(value) for name, value in named[:MOST_VALUES]}
    is_sound = math.isfinite(reading.time_s) and reading.sensor != STRAP
    return Measurement(float(reading.time_s), values, reading.sensor) if is_sound else None


def _moment(reading: StrapBeat | Tick) -> Reading | None:
    if not math.isfinite(time_s := float(reading.time_s)):
        return None
    if isinstance(reading, Tick):
        return Tick(time_s)
    rr_ms = None if reading.rr_ms is None else float(reading.rr_ms)
    return StrapBeat(time_s, rr_ms if rr_ms and SHORTEST_RR_MS <= rr_ms < math.inf else None)


def _ecg(chunk: EcgChunk) -> EcgChunk | None:
    times_s, rate_hz = np.asarray(chunk.times_s, np.float64), float(chunk.rate_hz)
    leads_uv = np.array([chunk.samples_uv, *chunk.other_leads_uv[:MOST_OTHER_LEADS]], np.float64)
    if (
        times_s.ndim != 1
        or leads_uv.shape[1:] != times_s.shape
        or not ECG_RATES_HZ[0] <= rate_hz <= ECG_RATES_HZ[1]
    ):
        return None
    is_number = np.abs(leads_uv) <= LARGEST_SAMPLE_UV
    is_kept = np.isfinite(times_s) & is_number[0]  # the other leads serve only breathing
    first_uv, *others_uv = np.where(is_number, leads_uv, 0)[:, is_kept].round().astype(np.int64)
    return EcgChunk(times_s[is_kept], first_uv, rate_hz, tuple(others_uv)) if len(first_uv) else None


def _acceleration(chunk: AccelerationChunk) -> AccelerationChunk | None:
    times_s, samples_mg = np.asarray(chunk.times_s, np.float64), np.asarray(chunk.samples_mg, np.float64)
    rate_hz, (slowest_hz, fastest_hz) = float(chunk.rate_hz), ACCELERATION_RATES_HZ
    if times_s.ndim != 1 or samples_mg.shape != (len(times_s), 3) or not slowest_hz <= rate_hz <= fastest_hz:
        return None
    is_kept = np.isfinite(times_s) & (np.abs(samples_mg) <= LARGEST_MG).all(axis=1)
    return AccelerationChunk(times_s[is_kept], samples_mg[is_kept], rate_hz) if is_kept.any() else None


def _state(state: StrapState) -> StrapState:
    """It is never dropped, as it may be all that tells of a lost link. With no time, it is of the present."""
    time_s, battery = _number(state.time_s), _number(state.battery_percent)
    return replace(
        state,
        time_s=0.0 if time_s is None else time_s,
        connected=bool(state.connected),
        contact=None if state.contact is None else bool(state.contact),
        sends_intervals=None if state.sends_intervals is None else bool(state.sends_intervals),
        battery_percent=round(battery) if battery is not None and 0 <= battery <= 100 else None,
        problem=_text(state.problem),
        model=_text(state.model),
        firmware=_text(state.firmware),
        streams=tuple(filter(None, map(_text, tuple(state.streams or ())[:MOST_STREAMS]))),
        malformed_packets=int(_number(state.malformed_packets) or 0),
        low_pass_hz=_number(state.low_pass_hz),
    )


def _number(value: object) -> float | None:
    return float(value) if isinstance(value, Real) and abs(float(value)) < 1e15 else None


def _text(value: object) -> str | None:
    if value is None:
        return None
    return "".join(letter if letter.isprintable() else "?" for letter in str(value)[:LONGEST_TEXT])
