"""One channel's waiting messages. The store keeps a copy of each, so that they outlast a restart."""

import asyncio
import json
import logging
from collections.abc import Callable, Iterator
from contextlib import suppress

from gateway.delivery.announcement import EventType
from gateway.store.messages import Delivered, Message

MOST_MESSAGES = 10_000  # months of ordinary nights
REPEATS = (EventType.REPEATED, EventType.ESCALATED)

log = logging.getLogger(__name__)


class Outbox:
    def __init__(self, on_gone: Callable[[Delivered], None]) -> None:
        self._on_gone = on_gone
        self._messages: dict[str, Message] = {}
        self._has_arrived = asyncio.Event()

    def __len__(self) -> int:
        return len(self._messages)

    def __iter__(self) -> Iterator[Message]:
        """The oldest first."""
        return iter(self._messages.values())

    def latest_ring(self, alert_id: str) -> Message | None:
        own = (each for each in reversed(self._messages.values()) if each.alert_id == alert_id)
        return next((each for each in own if json.loads(each.payload)["ring"]), None)

    def put(self, message: Message) -> None:
        """A repeat does not join a ring of the same alert that is still waiting."""
        if json.loads(message.payload).get("event_type") in REPEATS and self.latest_ring(message.alert_id):
            self._on_gone(Delivered(message.uid))
            return
        self._messages[message.uid] = message
        self._has_arrived.set()
        if len(self._messages) > MOST_MESSAGES:
            self.remove(min(self._messages.values(), key=lambda each: each.level.loudness))
            log.warning(
                "An outbox is full: its oldest least urgent message will not be sent; the alert stays stored"
            )

    async def next(self) -> Message:
        """The oldest. It stays until it is removed."""
        while not self._messages:
            await self.arrival(None)
        return next(iter(self))

    async def arrival(self, patience_s: float | None) -> None:
        """Waits for one more message."""
        self._has_arrived.clear()
        with suppress(TimeoutError):
            async with asyncio.timeout(patience_s):
                await self._has_arrived.wait()

    def remove(self, message: Message) -> None:
        if self._messages.pop(message.uid, None):
            self._on_gone(Delivered(message.uid))
