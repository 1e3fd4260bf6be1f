"""What a rule may say of one second."""

import math
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

from gateway.alerts.alert import Level


@dataclass(slots=True)
class Finding:
    """The rule's condition holds in this second."""

    message: str
    evidence: dict[str, Any] = field(default_factory=dict)
    since_s: float | None = None  # when the condition began, if before this second
    level: Level | None = None  # in place of the kind's own
    raise_immediately: bool = False  # it does not wait for the kind's `after_s`
    ring_immediately: bool = False  # a fault that may hide an emergency, and so rings at once
    rings_after_s: float = 0  # a fault that is shown for so long first, unless a warning sign counts
    began_s: float | None = None  # when what it shows began. That dates the alert, and shortens no wait
    severity: float | None = None  # an open alert takes over the words and evidence of a higher one
    much_worse_by: float = math.inf  # so much more severity rings an acknowledged alert again
    grave_signs: tuple[str, ...] = ()  # each new one rings an acknowledged alert again
    bouts: tuple[str, ...] = ()  # the signs whose return, after a minute without, is the next episode


class Verdict(Enum):
    """What a rule says when it has no finding."""

    ABSENT = auto()
    UNKNOWN = auto()
    LASTING = auto()  # too little to raise an alert, but its condition has not gone


Outcome = Finding | Verdict
