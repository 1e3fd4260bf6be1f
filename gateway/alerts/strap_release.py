"""Decides when a strap has clearly been taken off, so that the link can spare its cell."""

from gateway.alerts.alert import Alert, Level
from gateway.alerts.inputs import RuleInputs
from gateway.alerts.unseen import Cause

UNWORN_S = 100


class StrapRelease:
    """Counts the seconds for which a connected strap has been off the body."""

    def __init__(self) -> None:
        self._unworn_s = 0

    def is_due(self, now: RuleInputs, active: list[Alert]) -> bool:
        """True once for each connection that stays unworn, and never during an alarm."""
        is_calm = not any(alert.level is Level.ALARM for alert in active)
        is_connected = now.strap is not None and now.strap.connected
        self._unworn_s = (
            self._unworn_s + 1 if now.cause is Cause.TAKEN_OFF and is_calm and is_connected else 0
        )
        return self._unworn_s == UNWORN_S
