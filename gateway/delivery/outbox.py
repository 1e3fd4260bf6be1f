"""One channel's waiting messages. The store keeps a copy of each, so that they outlast a restart."""

import asyncio
import logging
from collections.abc import Callable

from gateway.alerts.alert import Level
from gateway.store.messages import Delivered, Message

MOST_MESSAGES = 10_000  # months of ordinary nights
URGENCY = {Level.NOTICE: 0, Level.FAULT: 1, Level.ALARM: 2}

log = logging.getLogger(__name__)


class Outbox:
    def __init__(self, on_gone: Callable[[Delivered], None]) -> None:
        self._on_gone = on_gone
        self._messages: dict[str, Message] = {}
        self._has_messages = asyncio.Event()

    def __len__(self) -> int:
        return len(self._messages)

    def holds(self, alert_id: str) -> bool:
        return any(message.alert_id == alert_id for message in self._messages.values())

    def put(self, message: Message) -> None:
        self._messages[message.uid] = message
        self._has_messages.set()
        if len(self._messages) > MOST_MESSAGES:
            self.remove(min(self._messages.values(), key=lambda each: URGENCY[each.level]))
            log.warning(
                "An outbox is full: its oldest least urgent message will not be sent; the alert stays stored"
            )

    async def next(self, most_urgent: bool = False) -> Message:
        """The oldest, of all or of the most urgent. It stays until it is removed."""
        while not self._messages:
            self._has_messages.clear()
            await self._has_messages.wait()
        waiting = self._messages.values()
        return max(waiting, key=lambda each: URGENCY[each.level]) if most_urgent else next(iter(waiting))

    def remove(self, message: Message) -> None:
        if self._messages.pop(message.uid, None):
            self._on_gone(Delivered(message.uid))
