"""What a link to a strap reports. Times are on the host's monotonic clock."""

from dataclasses import dataclass

from sensors.wire.streams import Stream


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
    streams: tuple[Stream, ...] = ()


@dataclass(frozen=True, slots=True)
class StreamStarted:
    time_s: float
    stream: Stream
    factor: float = 1.0


LinkEvent = Notification | LinkChange | StreamStarted
