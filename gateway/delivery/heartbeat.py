"""Calls an outside watcher while the pipeline makes progress, so that it notices a dead gateway."""

import asyncio
import logging
from collections.abc import Callable

from gateway.errors import GatewayError

EVERY_S = 60.0
CALL_S = 15.0

log = logging.getLogger(__name__)


class Heartbeat:
    title = "heartbeat"

    def __init__(self, url: str) -> None:
        if not url.lower().startswith(("http://", "https://")):
            raise GatewayError("push.heartbeat_url must begin with https:// or http://")
        self._url = url

    async def run(self, progress: Callable[[], float]) -> None:
        seen, last_problem = progress(), None
        await asyncio.sleep(EVERY_S / 6)
        while True:
            if progress() > seen:
                seen, problem = progress(), await self.call()
                if problem and problem != last_problem:
                    log.warning("The heartbeat failed (%s)", problem)
                last_problem = problem
            await asyncio.sleep(EVERY_S)

    async def call(self) -> str | None:
        """Returns the problem, without the address, which is a secret."""
        import aiohttp

        try:
            async with (
                aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(CALL_S)) as session,
                session.get(self._url) as response,
            ):
                return None if response.ok else f"the service answered with HTTP status {response.status}"
        except aiohttp.ClientSSLError:
            return "the service's certificate is not trusted"
        except (aiohttp.ClientError, TimeoutError, ValueError):
            return "the service cannot be reached"
