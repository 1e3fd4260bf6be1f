"""Alerts, and their messages as an outbox holds them."""

from dataclasses import replace

from gateway.alerts.alert import Alert, ClearedBy, Level, State
from gateway.delivery.announcement import Announcement, EventType
from gateway.delivery.payloads import Sender, alert_payload
from gateway.session import Origin
from gateway.store.messages import Message


def alert(number, kind="heart_rate_high", level=Level.ALARM):
    return Alert(f"a-{number}", kind, level, State.RAISED, 0, 20, "Go.", {}, rang_s=20)


def message(alert, event_type=EventType.RAISED, repeats=0):
    announcement = Announcement(alert, event_type, None, repeats=repeats)
    payload = alert_payload(announcement, Sender("test", Origin.LIVE, "Anna"), is_muted=False)
    return Message("push", alert.id, alert.level, payload)


def ended(alert, **more):
    return replace(alert, state=State.CLEARED, cleared_s=200, cleared_by=ClearedBy.SIGNAL, **more)
