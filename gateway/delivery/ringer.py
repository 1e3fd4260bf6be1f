"""Latches alarms and faults, and says when each is due to be repeated or passed to a second contact."""

from dataclasses import dataclass, replace
from datetime import datetime
from enum import StrEnum

from gateway.alerts.alert import Alert, Level, State
from gateway.settings import RingingSettings

MOST_LATCHED = 1000


class Happening(StrEnum):
    RAISED = "raised"
    REPEATED = "repeated"
    ESCALATED = "escalated"
    ACKNOWLEDGED = "acknowledged"
    CLEARED = "cleared"

    @property
    def rings(self) -> bool:
        return self not in (Happening.ACKNOWLEDGED, Happening.CLEARED)


@dataclass(frozen=True, slots=True)
class Announcement:
    alert: Alert
    happening: Happening
    raised_time: datetime | None
    is_escalated: bool = False
    repeats: int = 0


@dataclass(slots=True)
class _Latch:
    last: Announcement
    repeat_at: float
    escalate_at: float
    clock_ahead_s: float = 0.0  # of its own session, over this one's


class Ringer:
    """Each `now` is from the monotonic clock: a carer waits in real time, whatever a replay's speed."""

    def __init__(self, settings: RingingSettings) -> None:
        self._settings = settings
        self._latches: dict[str, _Latch] = {}

    @property
    def unacknowledged(self) -> list[Announcement]:
        return [latch.last for latch in self._latches.values()]

    def restore(
        self, earlier: Announcement, repeat_at: float, raised_at: float, clock_ahead_s: float
    ) -> None:
        escalate_at = max(repeat_at, raised_at + self._settings.escalate_after_s)
        self._latches[earlier.alert.id] = _Latch(earlier, repeat_at, escalate_at, clock_ahead_s)

    def on_change(self, alert: Alert, raised_time: datetime | None, now: float) -> Announcement:
        latch = self._latches.get(alert.id)
        if latch is None or alert.state is State.RAISED:
            announcement = Announcement(alert, Happening(alert.state), raised_time)
            if alert.state is State.RAISED and alert.level is not Level.NOTICE:
                self.restore(announcement, now + self._settings.repeat_s, now, 0.0)
                self._latches[alert.id].escalate_at = now + self._settings.escalate_after_s
                self._stay_bounded()
            return announcement
        is_acknowledged = alert.acknowledged_s is not None
        happening = Happening.ACKNOWLEDGED if is_acknowledged else Happening.CLEARED
        latch.last = replace(latch.last, alert=alert, happening=happening)
        if is_acknowledged:
            del self._latches[alert.id]
        return latch.last

    def acknowledge_ended(self, alert_id: str | None, now_s: float) -> list[Alert]:
        """Those whose episodes are over, as they are to be stored. With None, all of them."""
        return [
            replace(latch.last.alert, acknowledged_s=round(now_s + latch.clock_ahead_s, 3))
            for latch in self._latches.values()
            if latch.last.alert.state is State.CLEARED and alert_id in (None, latch.last.alert.id)
        ]

    def due(self, now: float) -> list[Announcement]:
        """Of several alerts of one kind only the latest is repeated, but the earliest sets the escalation."""
        latest = {latch.last.alert.kind: latch for latch in self._latches.values()}
        overdue = {latch.last.alert.kind for latch in self._latches.values() if now >= latch.escalate_at}
        announcements = []
        for kind, latch in latest.items():
            escalates = kind in overdue and not latch.last.is_escalated
            if escalates or now >= latch.repeat_at:
                latch.repeat_at = now + self._settings.repeat_s
                latch.last = replace(
                    latch.last,
                    happening=Happening.ESCALATED if escalates else Happening.REPEATED,
                    is_escalated=latch.last.is_escalated or escalates,
                    repeats=latch.last.repeats + 1,
                )
                announcements.append(latch.last)
        return announcements

    def _stay_bounded(self) -> None:
        if len(self._latches) > MOST_LATCHED:
            del self._latches[
                min(self._latches, key=lambda each: self._latches[each].last.alert.level is Level.ALARM)
            ]
