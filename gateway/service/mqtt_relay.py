"""A recorder app on a phone as the source, by way of the broker."""

import asyncio
import contextlib
import logging
import secrets
import time
from collections import deque
from collections.abc import AsyncGenerator

from gateway.delivery.broker_address import BrokerAddress
from gateway.delivery.mqtt_client import FAILURES, connected, explain
from gateway.session import since_boot_s
from gateway.settings.clock import is_clock_set
from sensors.readings import Reading
from sensors.relay.recorder_app import AppDecoder

WAITING_BYTES = 128 << 20  # over eight hours of an H10; what is dropped beyond that shows as a gap
BYTES_BESIDE = 300  # each payload
UNREAD_MESSAGES = 10_000  # between the socket and that queue
LOOK_EVERY_S = RETRY_S = 1.0
LONGEST_TURN_S = 0.05

log = logging.getLogger(__name__)


class MqttRelay:
    """It has a connection of its own, so that a burst of signal never delays an acknowledgement."""

    def __init__(self, broker: BrokerAddress, gateway_id: str, device: str | None) -> None:
        self._broker, self._topics, self._device = broker, f"heartgate/{gateway_id}/relay/#", device
        self._waiting: deque[tuple[str, bytes]] = deque()
        self._waiting_bytes = self._dropped = 0
        self._has_arrived = asyncio.Event()
        self._problem: str | None = None

    async def readings(self) -> AsyncGenerator[Reading, None]:
        began, began_utc_s, listening = since_boot_s(), time.time(), asyncio.create_task(self._listen())
        try:
            decoder = AppDecoder(self._device, began_utc_s if await asyncio.to_thread(is_clock_set) else None)
            while True:
                message, now_s = await self._next(), since_boot_s() - began
                found = decoder.decode(*message, now_s) if message else []
                for reading in (*found, *decoder.wait(now_s, self._problem)):
                    yield reading
        finally:
            listening.cancel()
            await asyncio.wait([listening])

    async def _next(self) -> tuple[str, bytes] | None:
        """Taking a burst in comes before working through it, as a broker drops what waits for us."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(LONGEST_TURN_S if self._waiting else LOOK_EVERY_S):
                while self._has_arrived.is_set() or not self._waiting:
                    self._has_arrived.clear()
                    await (asyncio.sleep(0.002) if self._waiting else self._has_arrived.wait())
        await asyncio.sleep(0)
        if not self._waiting:
            return None
        self._waiting_bytes -= len(self._waiting[0][1]) + BYTES_BESIDE
        return self._waiting.popleft()

    def _hold(self, topic: str, payload: bytes) -> None:
        if self._waiting_bytes < WAITING_BYTES:
            self._waiting.append((topic, payload))
            self._waiting_bytes += len(payload) + BYTES_BESIDE
            self._has_arrived.set()
            return
        self._dropped += 1
        if self._dropped.bit_count() == 1:
            log.warning("%d relayed messages were dropped, as too many were waiting", self._dropped)

    async def _listen(self) -> None:
        client_id = f"heartgate-relay-{secrets.token_hex(4)}"
        while True:
            try:
                async with connected(self._broker, client_id, None, UNREAD_MESSAGES) as client:
                    await client.subscribe(self._topics, qos=1)
                    log.info("Listening for a recorder app under %s", self._topics.rstrip("#"))
                    self._problem = None
                    async for message in client.messages:
                        if not message.retain:  # left on the broker from some other time
                            self._hold(message.topic.value, message.payload)
            except FAILURES as error:
                self._problem = f"the broker that relays the strap fails ({explain(error, self._broker)})"
            await asyncio.sleep(RETRY_S)
