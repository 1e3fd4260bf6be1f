"""What a link to a strap reports. Times are on the host's monotonic clock."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Notification:
    time_s: float
    characteristic: str
    packet: bytes


@dataclass(frozen=True, slots=True)
class LinkChange:
    time_s: float
    connected: bool
    problem: str | None = None


LinkEvent = Notification | LinkChange
