"""The JSON of alerts, and of whether the gateway watches. docs/mqtt.md describes it."""

import json
import secrets
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

from gateway.alerts.alert import Alert, Level, State
from gateway.delivery.ringer import Announcement, Happening
from gateway.delivery.watch import Watch
from gateway.session import Origin, played_mark, utc_text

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
    return asdict(alert) | {"message": played_mark(origin) + alert.message, "origin": origin}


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


def _text(time: datetime | None) -> str | None:
    return utc_text(time) if time else None
