"""What every way of reaching a carer offers."""

from typing import Protocol

from gateway.delivery.announcement import Announcement
from gateway.delivery.outbox import Outbox


class Channel(Protocol):
    key: str  # names its stored messages, from one run to the next
    title: str  # for people; it holds no secret
    problem: str | None
    outbox: Outbox

    def wants(self, announcement: Announcement) -> bool: ...

    async def run(self) -> None: ...

    async def send_once(self, payload: str) -> str | None:
        """Outside the outbox. Returns the problem, if there is one."""
