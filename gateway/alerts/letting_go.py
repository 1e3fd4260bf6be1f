"""Decides when a strap has clearly been taken off, so that the link can spare its cell."""

from gateway.alerts.alert import Alert, Level
from gateway.alerts.fault_rules import is_unworn
from gateway.alerts.moment import Moment

UNWORN_S = 100


class LettingGo:
    def __init__(self) -> None:
        self._unworn_s = 0

    def is_due(self, now: Moment, active: list[Alert]) -> bool:
        """True once for each connection that stays unworn, and never during an alarm."""
        is_calm = not any(alert.level is Level.ALARM for alert in active)
        is_connected = now.strap is not None and now.strap.connected
        self._unworn_s = self._unworn_s + 1 if is_unworn(now) and is_calm and is_connected else 0
        return self._unworn_s == UNWORN_S
