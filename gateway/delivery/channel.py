"""What every way of reaching a carer offers."""

from collections.abc import Callable
from typing import Protocol

from gateway.delivery.announcement import Announcement
from gateway.delivery.outbox import Outbox


class Channel(Protocol):
    key: str  # names its stored messages, from one run to the next
    title: str  # for people; it holds no secret
    outbox: Outbox

    @property
    def problem(self) -> str | None: ...

    @property
    def is_refused(self) -> bool:
        """Its problem will not pass by itself soon."""

    def wants(self, announcement: Announcement) -> bool: ...

    async def run(self) -> None: ...


class TriableChannel(Channel, Protocol):
    """One that the settings name, and so one that `test-alert` can try."""

    can_answer: bool

    @property
    def reply_problem(self) -> str | None: ...

    async def try_out(self, payload: str, on_sent: Callable[[], None]) -> str | None:
        """Sends it outside the outbox, and waits for the answer if one can come. Returns the problem."""
