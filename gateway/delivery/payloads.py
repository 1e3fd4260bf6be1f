"""The JSON of an alert. docs/mqtt.md describes it."""

import json
import secrets
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

from gateway.alerts.alert import Alert, Level, State
from gateway.delivery.announcement import Announcement, EventType
from gateway.session import Origin, played_mark, utc_text


def alert_payload(announcement: Announcement, origin: Origin, is_muted: bool) -> str:
    alert, event_type = announcement.alert, announcement.event_type
    return json.dumps(
        alert_fields(alert, origin)
        | {
            "event_type": event_type,
            "ring": event_type.rings and alert.is_ringing and not is_muted,
            "repeats": announcement.repeats,
            "escalated": announcement.is_escalated,
            "raised_time": time_text(announcement.raised_time),
            "time": utc_text(datetime.now(UTC)),
        }
    )


def test_payload() -> tuple[str, str]:
    """Its id, and itself."""
    alert = Alert(
        f"test-{secrets.token_hex(4)}",
        "test",
        Level.ALARM,
        State.RAISED,
        0,
        0,
        "This is only a test.",
        {},
        rang_s=0,
    )
    return alert.id, alert_payload(
        Announcement(alert, EventType.RAISED, datetime.now(UTC)), Origin.TEST, False
    )


def alert_fields(alert: Alert, origin: Origin) -> dict[str, Any]:
    # A phone may show the message alone, so the mark is in the text too.
    return asdict(alert) | {"message": played_mark(origin) + alert.message, "origin": origin}


def time_text(time: datetime | None) -> str | None:
    return utc_text(time) if time else None
