"""Hands alerts to the program in which the gateway is embedded."""

import json
from collections.abc import Callable
from typing import Any

from gateway.delivery.announcement import Announcement
from gateway.delivery.outbox import Outbox


class CallbackChannel:
    """If the callback throws, that is a fault, and it gets the same message again."""

    key = title = "the host app"
    problem: str | None = None
    is_refused = False

    def __init__(self, callback: Callable[[dict[str, Any]], object], outbox: Outbox) -> None:
        self._callback, self.outbox = callback, outbox

    def wants(self, announcement: Announcement) -> bool:
        return True

    async def run(self) -> None:
        while True:
            self._callback(json.loads((message := await self.outbox.next()).payload))
            self.outbox.remove(message)
