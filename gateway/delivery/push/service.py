"""What a push channel asks of the service behind it."""

from dataclasses import dataclass
from typing import Protocol

from gateway.alerts.alert import Level
from gateway.delivery.budget import Budget
from gateway.delivery.ringing_alerts import Acknowledge, Ring

REFUSED_WAIT_S = 900.0


@dataclass(frozen=True, slots=True)
class Notification:
    title: str
    text: str
    slot: str  # it replaces the last of this name, as Android shows only 25 or 50 and drops the rest
    sounds: Level | None = None
    ring: Ring | None = None  # what a reply to it acknowledges
    link: str | None = None
    is_live: bool = False


@dataclass(frozen=True, slots=True)
class Failure:
    """Why a message did not go, and what the service's rules allow next."""

    problem: str
    wait_s: float = 0.0  # at least; a channel backs off further
    alarm_wait_s: float = 0.0  # the same for an alarm that has not been tried
    is_refusal: bool = False  # waiting a little will not mend it
    is_final: bool = False  # this message must not be sent again


class Service(Protocol):
    name: str
    budget: Budget
    can_answer: bool
    reply_problem: str | None

    async def begin(self, gateway_id: str) -> None:
        """A running gateway calls it before all else."""

    async def send(self, notification: Notification) -> Failure | None: ...

    async def listen(self, acknowledge: Acknowledge) -> None:
        """Hears the carer's replies, and whatever else the service has to say."""
