"""The MQTT channel: alerts from the outbox, the latest state, and commands."""

import asyncio
import contextlib
import logging
import math
from collections.abc import Awaitable, Callable

import aiomqtt

from gateway.delivery.broker_address import BrokerAddress
from gateway.store.outbox import Outbox
from gateway.store.thread import StoreThread

CHANNEL = "mqtt"
KEEPALIVE_S = 20  # the broker sends the last will after one and a half of these
CALL_S = 10.0
GOODBYE_S = 2.0
RETRY_S = (0.25, 10.0)
QUEUED_COMMANDS = 32
VITALS = "vitals"

log = logging.getLogger(__name__)


class MqttChannel:
    """Never holds up its caller: alerts wait in the outbox, and of all else only the latest is kept."""

    def __init__(self, broker: BrokerAddress, gateway_id: str, store: StoreThread, outbox: Outbox) -> None:
        self.broker = broker
        self.problem: str | None = None
        self._gateway_id, self._store, self._outbox = gateway_id, store, outbox
        self._latest: dict[str, str] = {}
        self._unsent: set[str] = set()
        self._has_alerts, self._has_news = asyncio.Event(), asyncio.Event()
        self._closing = asyncio.Event()

    def alerts_queued(self) -> None:
        self._has_alerts.set()

    def update(self, topic: str, payload: str) -> None:
        self._latest[topic] = payload
        self._unsent.add(topic)
        self._has_news.set()

    def close(self) -> None:
        """Make `run` say goodbye and return."""
        self._closing.set()

    async def run(self, client_id: str, answer: Callable[[bytes], Awaitable[str]]) -> None:
        retry_s = RETRY_S[0]
        while not self._closing.is_set():
            try:
                async with self._new_client(client_id) as client:
                    log.info("Connected to the broker at %s", self.broker)
                    self.problem, retry_s = None, RETRY_S[0]
                    await self._serve(client, answer)
            except* (aiomqtt.MqttError, TimeoutError) as failures:
                problem = str(failures.exceptions[0]) or "no answer"
                if problem != self.problem:
                    log.warning(
                        "The broker at %s failed (%s); alerts wait in the outbox", self.broker, problem
                    )
                self.problem = problem
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(retry_s):
                    await self._closing.wait()
            retry_s = min(2 * retry_s, RETRY_S[1])

    def _topic(self, name: str) -> str:
        return f"heartgate/{self._gateway_id}/{name}"

    def _new_client(self, client_id: str) -> aiomqtt.Client:
        # One for each attempt: a client that failed to connect keeps state from the failure.
        return aiomqtt.Client(
            self.broker.host,
            self.broker.port,
            username=self.broker.username,
            password=self.broker.password,
            identifier=client_id,
            will=aiomqtt.Will(self._topic("status"), "offline", qos=1, retain=True),
            keepalive=KEEPALIVE_S,
            timeout=CALL_S,
            max_queued_incoming_messages=QUEUED_COMMANDS,
        )

    async def _serve(self, client: aiomqtt.Client, answer: Callable[[bytes], Awaitable[str]]) -> None:
        try:
            await client.subscribe(self._topic("command"), qos=1)
            await self._publish(client, "status", "online", retain=True)
            self._unsent = set(self._latest) - {VITALS}  # old vitals would pass for live ones
            async with asyncio.TaskGroup() as group:
                duties = (self._send_alerts(client), self._send_news(client), self._obey(client, answer))
                tasks = [group.create_task(duty) for duty in duties]
                await self._closing.wait()
                for task in tasks:
                    task.cancel()
            await self._send_unsent(client)
        finally:
            # A clean disconnect cancels the last will, so say it ourselves.
            with contextlib.suppress(aiomqtt.MqttError, TimeoutError):
                async with asyncio.timeout(GOODBYE_S):
                    await self._publish(client, "status", "offline", retain=True)

    async def _publish(self, client: aiomqtt.Client, name: str, payload: str, retain: bool = False) -> None:
        # aiomqtt's own deadline uses `wait_for`, which in Python 3.11 can swallow a cancellation.
        async with asyncio.timeout(CALL_S):
            await client.publish(self._topic(name), payload, int(name != VITALS), retain, timeout=math.inf)

    async def _send_alerts(self, client: aiomqtt.Client) -> None:
        while True:
            self._has_alerts.clear()
            while oldest := await self._store.call(self._outbox.oldest):
                sequence, payload = oldest
                await self._publish(client, "alert", payload)  # returns on the broker's acknowledgement
                await self._store.call(self._outbox.remove, sequence)
            await self._has_alerts.wait()

    async def _send_news(self, client: aiomqtt.Client) -> None:
        while True:
            self._has_news.clear()
            await self._send_unsent(client)
            await self._has_news.wait()

    async def _send_unsent(self, client: aiomqtt.Client) -> None:
        for topic in sorted(self._unsent):
            payload = self._latest[topic]
            await self._publish(client, topic, payload, retain=topic != VITALS)
            if self._latest[topic] is payload:
                self._unsent.discard(topic)

    async def _obey(self, client: aiomqtt.Client, answer: Callable[[bytes], Awaitable[str]]) -> None:
        async for message in client.messages:
            if not message.retain:  # left on the broker from some other time
                await self._publish(client, "response", await answer(message.payload))
