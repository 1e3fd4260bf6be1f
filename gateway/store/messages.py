"""What waits in an outbox."""

import secrets
from dataclasses import dataclass, field

from gateway.alerts.alert import Level


@dataclass(frozen=True, slots=True)
class Message:
    """One change of an alert, for one channel."""

    channel: str
    alert_id: str
    level: Level
    payload: str  # JSON, as on the `alert` topic
    uid: str = field(default_factory=lambda: secrets.token_hex(8))


@dataclass(frozen=True, slots=True)
class Delivered:
    """Or given up: either way, the stored message may go."""

    uid: str
