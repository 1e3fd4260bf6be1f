"""Calls an outside watcher while an alarm could ring, so that it notices a dead or cut-off gateway."""

import asyncio
import logging
from collections.abc import Callable

from gateway.errors import GatewayError

EVERY_S = 60.0

log = logging.getLogger(__name__)


class Heartbeat:
    title = "heartbeat"

    def __init__(self, url: str) -> None:
        if not url.lower().startswith(("http://", "https://")):
            raise GatewayError("push.heartbeat_url must begin with https:// or http://")
        self._url = url

    async def run(self, progress: Callable[[], float], can_deliver: Callable[[], bool]) -> None:
        seen, last_problem = progress(), None
        await asyncio.sleep(EVERY_S / 6)
        while True:
            if progress() > seen and can_deliver():
                seen, problem = progress(), await self.call()
                if problem and problem != last_problem:
                    log.warning("The heartbeat failed (%s)", problem)
                last_problem = problem
            await asyncio.sleep(EVERY_S)

    async def call(self) -> str | None:
        """Returns the problem, if there is one."""
        from gateway.delivery import http  # a gateway with neither page nor push does without aiohttp

        try:
            return (await http.call("GET", self._url)).problem
        except http.UnreachableError as error:
            return str(error)
