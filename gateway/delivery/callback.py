"""Hands alerts to the program in which the gateway is embedded."""

import asyncio
import inspect
import json
import logging
from collections.abc import Callable
from typing import Any

from gateway.delivery.announcement import Announcement
from gateway.delivery.outbox import Outbox

CALL_S = 10.0
TRIES = 3

log = logging.getLogger(__name__)


class CallbackChannel:
    """A message that the callback keeps failing on is given up, so that it holds back no later alarm."""

    key = title = "the host app"
    problem: str | None = None
    is_refused = False

    def __init__(
        self, callback: Callable[[dict[str, Any]], object], outbox: Outbox, on_failure: Callable[[], None]
    ) -> None:
        self._callback, self.outbox, self._on_failure = callback, outbox, on_failure
        self._failures = 0

    def wants(self, announcement: Announcement) -> bool:
        return True

    async def run(self) -> None:
        while True:
            message = await self.outbox.next()
            for _ in range(TRIES):
                if await self._call(message.payload):
                    break
            self.outbox.remove(message)

    async def _call(self, payload: str) -> bool:
        """Whether the host has had it. One that is slow has."""
        deadline = asyncio.timeout(CALL_S)
        try:
            async with deadline:
                if inspect.isawaitable(result := self._callback(json.loads(payload))):
                    await result
        except (Exception, asyncio.CancelledError):
            if (task := asyncio.current_task()) and task.cancelling():  # and not something of the host's
                raise
            self._failures += 1
            if self._failures.bit_count() == 1:  # the 1st, 2nd, 4th...
                log.exception("The host app failed to take an alert")
            self._on_failure()
            await asyncio.sleep(0)
            return deadline.expired()
        return True
