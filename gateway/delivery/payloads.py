"""The JSON that subscribers receive. docs/mqtt.md describes it."""

import json
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

from gateway.alerts.alert import Alert
from gateway.pipeline.events import Vitals
from gateway.session import Origin
from gateway.store.rows import hrv_row, rounded
from sensors.readings import StrapState


def utc_text(time: datetime) -> str:
    return time.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def alert_payload(alert: Alert, origin: Origin, time: datetime) -> str:
    return json.dumps(_alert_fields(alert, origin) | {"time": utc_text(time)})


def active_payload(alerts: list[Alert], origin: Origin) -> str:
    return json.dumps([_alert_fields(alert, origin) for alert in alerts])


def sensor_payload(state: StrapState, time: datetime) -> str:
    return json.dumps(asdict(state) | {"time_s": round(state.time_s, 3), "time": utc_text(time)})


def vitals_payload(vitals: Vitals, time: datetime) -> str:
    return json.dumps(
        {
            "time": utc_text(time),
            "time_s": vitals.time_s,
            "heart_rate_bpm": rounded(vitals.heart_rate_bpm, 1),
            "breathing_rate_bpm": rounded(vitals.breathing_rate_bpm, 1),
            "hrv": vitals.hrv and hrv_row(vitals.hrv),
            "signal_quality": rounded(vitals.signal_quality, 2),
        }
    )


def _alert_fields(alert: Alert, origin: Origin) -> dict[str, Any]:
    # A phone may show the message alone, so the mark is in the text too.
    mark = "" if origin is Origin.LIVE else f"[{origin}] "
    return asdict(alert) | {"message": mark + alert.message, "origin": origin}
