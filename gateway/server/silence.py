"""Sends a push when a gateway has fallen silent."""

import asyncio
import logging
import time
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

from pydantic import SecretStr

from gateway.alerts.alert import Alert, Level, State
from gateway.delivery.announcement import Announcement, EventType
from gateway.delivery.channels import push_channels
from gateway.delivery.payloads import Sender, alert_payload
from gateway.delivery.ringing_alerts import RingingAlerts
from gateway.server.backend import Backend, UnavailableError
from gateway.session import Origin
from gateway.settings.sections import PushSettings

# The row is claimed in the database, so that of several copies only one sends.
_CLAIM = """UPDATE gateways SET is_silent = 1 WHERE is_silent = 0 AND id IN (
    SELECT id FROM gateways WHERE is_silent = 0 AND token_hash IS NOT NULL AND heard_s < ? LIMIT 1)
    RETURNING id, heard_s"""

log = logging.getLogger(__name__)


class SilenceWatch:
    """Looks for gateways that have stopped syncing."""

    def __init__(self, backend: Backend, urls: Sequence[str], after_s: float) -> None:
        self._backend, self._after_s = backend, after_s
        push = PushSettings.model_construct(urls=list(map(SecretStr, urls)))
        self._channels = push_channels(Sender("server", Origin.LIVE, "server"), push, RingingAlerts())

    async def run(self) -> None:
        await asyncio.sleep(self._after_s)  # the server may have been the one that was down
        while self._channels:
            try:
                while (silent := await self._sql(_CLAIM, time.time() - self._after_s)) and await self._tell(
                    *silent[0]
                ):
                    pass
            except UnavailableError as error:
                log.warning("Silent gateways cannot be looked for: %s", error)
            await asyncio.sleep(min(60, self._after_s / 4))

    async def _tell(self, gateway_id: str, heard_s: float) -> bool:
        message = (
            f"The gateway {gateway_id} has not been heard for {(time.time() - heard_s) / 60:.0f} minutes. "
            "Ask the family to check its power and network."
        )
        alert = Alert(
            f"silent-{gateway_id}-{heard_s:.0f}",
            "gateway_silent",
            Level.FAULT,
            State.RAISED,
            0,
            0,
            message,
            {},
            rang_s=0,
        )
        announcement = Announcement(alert, EventType.RAISED, datetime.now(UTC))
        payload = alert_payload(announcement, Sender(gateway_id, Origin.LIVE, gateway_id), is_muted=False)
        problems = await asyncio.gather(*(channel.send_once(payload) for channel in self._channels))
        log.warning(
            "%s%s", message, "".join(f" A push failed: {problem}." for problem in problems if problem)
        )
        if all(problems):
            await self._sql("UPDATE gateways SET is_silent = 0 WHERE id = ?", gateway_id)
        return not all(problems)

    async def _sql(self, statement: str, *values: Any) -> list[Any]:
        def run() -> list[Any]:
            with self._backend.transaction() as sql:
                return sql(statement, *values)

        return await asyncio.to_thread(run)
