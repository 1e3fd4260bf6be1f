"""Says when a ringing alert is due to be repeated, or passed to a second contact."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import NamedTuple

from gateway.alerts.alert import Alert, Level, State
from gateway.alerts.tracker import EarlierAlert
from gateway.delivery.announcement import Announcement, EventType
from gateway.settings.sections import RingingSettings

# Between two pushes of one alert lies this share of the time that it has rung, up to so many seconds.
THINNING = {Level.ALARM: (1 / 10, 600.0), Level.FAULT: (1 / 3, 1800.0)}


class _Raised(NamedTuple):
    time_s: float
    time: datetime | None


@dataclass(slots=True)
class _Timers:
    kind: str
    repeat_at: float
    escalate_at: float
    rang_at: float
    push_at: float = -math.inf
    is_escalated: bool = False
    repeats: int = 0
    is_unheard: bool = False  # it began under a mute, so its first sound is no repeat


class Repeater:
    """The pipeline decides what rings. This runs on the monotonic clock, as a carer waits in real time."""

    def __init__(self, settings: RingingSettings) -> None:
        self._settings = settings
        self._raised: dict[str, _Raised] = {}  # of the alerts that are open or ringing
        self._last_notices: dict[str, str] = {}  # their ids by kind: another spell may join one
        self._timers: dict[str, _Timers] = {}  # of those that are ringing

    def raised_time(self, alert: Alert) -> datetime | None:
        return raised.time if (raised := self._raised.get(alert.id)) else None

    def restore(self, earlier: EarlierAlert, is_live: bool) -> None:
        alert, now = earlier.alert, time.monotonic()
        self._raised[alert.id] = _Raised(alert.raised_s, earlier.raised_time)
        if alert.is_ringing:
            age_s = earlier.clock_ahead_s - (alert.rang_s or 0) if earlier.raised_time else 0
            repeat_at = now if is_live else now + self._settings.repeat_s
            escalate_at = max(repeat_at, now - age_s + self._settings.escalate_after_s)
            self._timers[alert.id] = _Timers(alert.kind, repeat_at, escalate_at, now - age_s)

    def on_change(self, alert: Alert, is_muted: bool) -> Announcement:
        event_type, now = EventType(alert.state), time.monotonic()
        if alert.state is State.RAISED:
            if (known := self._raised.get(alert.id)) and known.time_s == alert.raised_s:
                event_type = EventType.REPEATED  # it begins to ring, or has another spell
            else:
                self._raised[alert.id] = _Raised(alert.raised_s, datetime.now(UTC))
            if alert.level is Level.NOTICE:
                self._last_notices[alert.kind] = alert.id
            if alert.is_ringing:
                before, self._timers[alert.id] = self._timers.get(alert.id), self._new_timers(alert.kind, now)
                self._timers[alert.id].is_unheard = is_muted
                if before:  # it has got worse, which must not put off the second contact
                    self._timers[alert.id].escalate_at = before.escalate_at
                    self._timers[alert.id].is_escalated = before.is_escalated
        elif alert.id in self._timers and alert.acknowledged_s is not None:  # it may have ended before
            event_type = EventType.ACKNOWLEDGED
            # The carer is awake, so the earlier ones of its kind, which it rang for too, wait anew.
            earlier = (
                key for key, each in self._timers.items() if each.kind == alert.kind and key != alert.id
            )
            self._timers |= {key: self._new_timers(alert.kind, now) for key in earlier}
        announcement = self._announcement(alert, event_type)
        if not alert.is_ringing:
            self._timers.pop(alert.id, None)
        return announcement

    def due(self, ringing: Sequence[Alert]) -> list[Announcement]:
        """Of several alerts of one kind only the latest is repeated, but the earliest sets the escalation."""
        announcements, now = [], time.monotonic()
        overdue = {alert.kind for alert in ringing if now >= self._timers[alert.id].escalate_at}
        for alert in {alert.kind: alert for alert in ringing}.values():
            timers = self._timers[alert.id]
            escalates = alert.kind in overdue and not timers.is_escalated
            if escalates or now >= timers.repeat_at:
                timers.repeat_at = now + self._settings.repeat_s
                timers.repeats, timers.is_unheard = timers.repeats + (not timers.is_unheard), False
                timers.is_escalated |= escalates
                event_type = EventType.ESCALATED if escalates else EventType.REPEATED
                if is_pushed := escalates or now >= timers.push_at:
                    share, longest_s = THINNING[alert.level]
                    timers.push_at = now + min(share * (now - timers.rang_at), longest_s)
                announcements.append(
                    replace(self._announcement(alert, event_type), is_thinned_out=not is_pushed)
                )
        return announcements

    def push_next(self) -> None:
        """No phone has heard the last repeats, so the next is not thinned out."""
        for timers in self._timers.values():
            timers.push_at = -math.inf

    def forget_all_but(self, alerts: Sequence[Alert]) -> None:
        for alert_id in self._raised.keys() - {*(alert.id for alert in alerts), *self._last_notices.values()}:
            del self._raised[alert_id]
            self._timers.pop(alert_id, None)

    def _new_timers(self, kind: str, now: float) -> _Timers:
        return _Timers(kind, now + self._settings.repeat_s, now + self._settings.escalate_after_s, now)

    def _announcement(self, alert: Alert, event_type: EventType) -> Announcement:
        timers = self._timers.get(alert.id) or _Timers(alert.kind, 0, 0, 0)
        return Announcement(alert, event_type, self.raised_time(alert), timers.is_escalated, timers.repeats)
