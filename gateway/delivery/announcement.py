"""One thing to tell the carer about an alert."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from gateway.alerts.alert import Alert


class EventType(StrEnum):
    """Why a message is sent."""

    RAISED = "raised"
    REPEATED = "repeated"
    ESCALATED = "escalated"
    ACKNOWLEDGED = "acknowledged"
    CLEARED = "cleared"

    @property
    def rings(self) -> bool:
        return self not in (EventType.ACKNOWLEDGED, EventType.CLEARED)


@dataclass(frozen=True, slots=True)
class Announcement:
    """An alert, with why it is sent now and how often it has been."""

    alert: Alert
    event_type: EventType
    raised_time: datetime | None
    is_escalated: bool = False
    repeats: int = 0
