"""A recorder app on a phone as the source, by way of the broker."""

import asyncio
import contextlib
import logging
import secrets
from collections.abc import AsyncGenerator

import aiomqtt

from gateway.delivery.broker_address import BrokerAddress
from gateway.delivery.mqtt_client import connected, explain
from sensors.readings import Reading
from sensors.relay.recorder_app import AppDecoder

QUEUED_MESSAGES = 1000  # three minutes of an H10; what is dropped beyond that shows as a gap
LOOK_EVERY_S = RETRY_S = 1.0

log = logging.getLogger(__name__)


class MqttRelay:
    """It has a connection of its own, so that a burst of signal never delays an acknowledgement."""

    def __init__(self, broker: BrokerAddress, gateway_id: str, device: str | None) -> None:
        self._broker, self._topics = broker, f"heartgate/{gateway_id}/relay/#"
        self._decoder = AppDecoder(device)
        self._messages: asyncio.Queue[aiomqtt.Message] = asyncio.Queue(1)
        self._problem: str | None = None

    async def readings(self) -> AsyncGenerator[Reading, None]:
        loop = asyncio.get_running_loop()
        began, listening = loop.time(), asyncio.create_task(self._listen())
        try:
            while True:
                message = None
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(LOOK_EVERY_S):
                        message = await self._messages.get()
                now_s = loop.time() - began
                found = self._decoder.decode(message.topic.value, message.payload, now_s) if message else []
                for reading in (*found, *self._decoder.wait(now_s, self._problem)):
                    yield reading
        finally:
            listening.cancel()
            await asyncio.wait([listening])

    async def _listen(self) -> None:
        client_id = f"heartgate-relay-{secrets.token_hex(4)}"
        while True:
            try:
                async with connected(self._broker, client_id, None, QUEUED_MESSAGES) as client:
                    await client.subscribe(self._topics, qos=1)
                    log.info("Listening for a recorder app under %s", self._topics.rstrip("#"))
                    self._problem = None
                    async for message in client.messages:
                        if not message.retain:  # left on the broker from some other time
                            await self._messages.put(message)
            except (aiomqtt.MqttError, OSError) as error:
                self._problem = f"the broker that relays the strap fails ({explain(error, self._broker)})"
            await asyncio.sleep(RETRY_S)
