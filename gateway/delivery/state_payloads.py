"""The JSON of the `watch`, `sensor` and `vitals` topics."""

from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

from gateway.alerts.alert import Level
from gateway.alerts.machine.state import AlarmState, Reason, Timer, Watch
from gateway.delivery.announcement import time_at
from gateway.delivery.payloads import alert_fields, time_text
from gateway.pipeline.events import Vitals
from gateway.session import Origin, utc_text
from gateway.store.series import hrv_row, rounded
from sensors.readings import StrapState

SHOWN_UNACKNOWLEDGED = 20


def status_fields(watch: Watch) -> dict[str, Any]:
    return {
        "state": watch.mode.value,
        "paused_until": _end_text(watch.pause),
        "muted_until": _end_text(watch.mute),
        "watching_until": None if watch.is_scheduled else _end_text(watch.nap),
        "outside_schedule": watch.reason.value
        if watch.reason and watch.reason is not Reason.SCHEDULE
        else None,
    }


def watch_fields(state: AlarmState, origin: Origin) -> dict[str, Any]:
    shown = sorted(state.ringing, key=lambda each: each.alert.level is Level.ALARM)[-SHOWN_UNACKNOWLEDGED:]
    listed = [
        alert_fields(each.alert, origin) | {"raised_time": time_text(time_at(each.raised_utc_s))}
        for each in shown
    ]
    return status_fields(state.watch) | {"unacknowledged": listed}


def sensor_fields(state: StrapState) -> dict[str, Any]:
    return asdict(state) | {"time_s": round(state.time_s, 3), "time": utc_text(datetime.now(UTC))}


def vitals_fields(vitals: Vitals, dropped_readings: int) -> dict[str, Any]:
    return {
        "time": utc_text(datetime.now(UTC)),
        "time_s": vitals.time_s,
        "heart_rate_bpm": rounded(vitals.heart_rate_bpm, 1),
        "breathing_rate_bpm": rounded(vitals.breathing_rate_bpm, 1),
        "hrv": vitals.hrv and hrv_row(vitals.hrv),
        "signal_quality": rounded(vitals.signal_quality, 2),
        "spo2_percent": vitals.spo2_percent,
        "dropped_readings": dropped_readings,
    }


def _end_text(timer: Timer | None) -> str | None:
    return time_text(time_at(timer.ends_utc_s)) if timer else None
