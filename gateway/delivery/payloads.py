"""The JSON that subscribers receive. docs/mqtt.md describes it."""

import json
import secrets
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

from gateway.alerts.alert import Alert, Level, State
from gateway.delivery.ringer import Announcement, Happening
from gateway.delivery.watch import Watch
from gateway.pipeline.events import Vitals
from gateway.session import Origin, utc_text
from gateway.store.rows import hrv_row, rounded
from sensors.readings import StrapState

SHOWN_UNACKNOWLEDGED = 20

Latest = dict[str, Any]  # what was last published, by topic


def alert_payload(announcement: Announcement, origin: Origin, is_muted: bool) -> str:
    alert, happening = announcement.alert, announcement.happening
    return json.dumps(
        alert_fields(alert, origin)
        | {
            "event_type": happening,
            "ring": happening.rings and alert.level is not Level.NOTICE and not is_muted,
            "repeats": announcement.repeats,
            "escalated": announcement.is_escalated,
            "raised_time": _text(announcement.raised_time),
            "time": utc_text(datetime.now(UTC)),
        }
    )


def test_payload() -> tuple[str, str]:
    """Its id, and itself."""
    alert = Alert(
        f"test-{secrets.token_hex(4)}", "test", Level.ALARM, State.RAISED, 0, 0, "This is only a test.", {}
    )
    return alert.id, alert_payload(
        Announcement(alert, Happening.RAISED, datetime.now(UTC)), Origin.TEST, False
    )


def alert_fields(alert: Alert, origin: Origin) -> dict[str, Any]:
    # A phone may show the message alone, so the mark is in the text too.
    mark = "" if origin is Origin.LIVE else f"[{origin}] "
    return asdict(alert) | {"message": mark + alert.message, "origin": origin}


def watch_fields(watch: Watch, unacknowledged: list[Announcement], origin: Origin) -> dict[str, Any]:
    shown = sorted(unacknowledged, key=lambda each: each.alert.level is Level.ALARM)[-SHOWN_UNACKNOWLEDGED:]
    return {
        "state": watch.state,
        "paused_until": _text(watch.pause.until),
        "muted_until": _text(watch.mute.until),
        "unacknowledged": [
            alert_fields(each.alert, origin) | {"raised_time": _text(each.raised_time)} for each in shown
        ],
    }


def sensor_fields(state: StrapState) -> dict[str, Any]:
    return asdict(state) | {"time_s": round(state.time_s, 3), "time": utc_text(datetime.now(UTC))}


def vitals_fields(vitals: Vitals) -> dict[str, Any]:
    return {
        "time": utc_text(datetime.now(UTC)),
        "time_s": vitals.time_s,
        "heart_rate_bpm": rounded(vitals.heart_rate_bpm, 1),
        "breathing_rate_bpm": rounded(vitals.breathing_rate_bpm, 1),
        "hrv": vitals.hrv and hrv_row(vitals.hrv),
        "signal_quality": rounded(vitals.signal_quality, 2),
    }


def _text(time: datetime | None) -> str | None:
    return utc_text(time) if time else None
