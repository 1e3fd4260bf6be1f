"""A push service's allowance, with its last messages kept for what matters most."""

import math
import time
from collections.abc import Mapping
from datetime import datetime
from enum import Enum
from typing import Any

from gateway.alerts.alert import Level
from gateway.delivery.announcement import EventType

DAY_S = 86_400
RESERVE = 50  # or a fifth of a smaller allowance


class Need(Enum):
    """What a message is for. The value is the share of the reserve that it must leave."""

    NEW_ALARM = 0.0
    NEW_FAULT = 0.4
    ALARM_REPEAT = 0.6
    OTHER = 1.0

    @classmethod
    def of(cls, fields: Mapping[str, Any], is_second_contact: bool = False) -> "Need":
        if not fields.get("ring"):
            return cls.OTHER
        is_new = not fields["repeats"] or (is_second_contact and fields["event_type"] == EventType.ESCALATED)
        if fields["level"] == Level.ALARM:
            return cls.NEW_ALARM if is_new else cls.ALARM_REPEAT
        return cls.NEW_FAULT if is_new else cls.OTHER


class Budget:
    """One for each service, however many phones it has. Unless it says otherwise, it renews at 0:00 UTC."""

    def __init__(self, limit: float = math.inf) -> None:
        self.limit = self._left = limit
        self._renews_at = _next_midnight()
        self.kept = 0  # beside the reserve, for what must be sent later

    @property
    def problem(self) -> str | None:
        if self.allows(Need.OTHER):
            return None
        until = f"until {datetime.fromtimestamp(self._renews_at).astimezone():%H:%M on %d %b}"
        if self._left > 0:
            return f"its allowance is nearly spent, and the rest is kept for new alarms {until}"
        return f"its allowance is spent {until}"

    @property
    def renews_in_s(self) -> float:
        return max(0.0, self._renews_at - time.time())

    def allows(self, need: Need, count: int = 1) -> bool:
        """A new alarm is always tried: our count may be wrong."""
        self._renew()
        reserve = need.value * min(RESERVE, self.limit / 5) + self.kept * (need is Need.OTHER)
        return need is Need.NEW_ALARM or self._left - count + 1 > reserve

    def spend(self) -> None:
        self._renew()
        self._left -= 1

    def learn(self, left: float, limit: float | None = None, renews_at: float | None = None) -> None:
        """What the service says. It also counts what others sent, and what we did before a restart."""
        self._left, self.limit = left, limit or self.limit
        is_credible = renews_at is not None and 0 < renews_at - time.time() < 32 * DAY_S
        self._renews_at = renews_at if renews_at and is_credible else _next_midnight()

    def _renew(self) -> None:
        if not self.renews_in_s:
            self.learn(self.limit)


def _next_midnight() -> float:
    return (time.time() // DAY_S + 1) * DAY_S
