"""Alarms whose episodes are over, but which ring until someone acknowledges them."""

from collections.abc import Iterable
from dataclasses import replace

from gateway.alerts.alert import Alert, State

MOST_LATCHED = 1000


class Latches:
    """Owns those alarms, of this session and of earlier ones."""

    def __init__(self) -> None:
        self._latched: dict[str, tuple[Alert, float]] = {}

    @property
    def alerts(self) -> list[Alert]:
        return [alert for alert, _ in self._latched.values()]

    def follow(self, changes: Iterable[Alert], clock_ahead_s: float = 0.0) -> None:
        """`clock_ahead_s` is how far the clock of their session is ahead of this one's."""
        for alert in changes:
            if alert.state is State.CLEARED and alert.is_ringing:
                self._latched[alert.id] = alert, clock_ahead_s
        while len(self._latched) > MOST_LATCHED:
            del self._latched[next(iter(self._latched))]

    def acknowledge(self, alert_id: str | None, now_s: float) -> list[Alert]:
        """That alert or, with None, all of them."""
        taken = [self._latched.pop(each) for each in list(self._latched) if alert_id in (None, each)]
        return [replace(alert, acknowledged_s=round(now_s + ahead_s, 3)) for alert, ahead_s in taken]
