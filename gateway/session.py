"""One run of the pipeline. Every stored time is in seconds since its session began."""

import secrets
import time
from dataclasses import dataclass, field
from datetime import UTC, datetime
from enum import StrEnum

SENT_LATE = ", sent late"  # ends the source of a backlog from before the session in which it came


class Origin(StrEnum):
    """Where a session's signal came from."""

    LIVE = "live"
    REPLAY = "replay"
    DEMO = "demo"
    ANALYSIS = "analysis"
    TEST = "test"


@dataclass(frozen=True, slots=True)
class Session:
    gateway_id: str
    origin: Origin
    source: str  # the strap's id or the file's name
    started: datetime | None  # in UTC; None when a file does not say
    uid: str = field(default_factory=lambda: secrets.token_hex(8))


def played_mark(origin: str) -> str:
    """What was only played must not pass for the wearer, on a phone or beside their own nights."""
    return f"[{origin}] " if origin in (Origin.REPLAY, Origin.DEMO, Origin.TEST) else ""


def since_boot_s() -> float:
    """As the monotonic clock, but it runs on while the machine sleeps."""
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


def utc_text(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
