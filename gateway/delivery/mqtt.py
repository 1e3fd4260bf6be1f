"""The MQTT channel: alerts from the outbox, the latest state, discovery and commands."""

import asyncio
import contextlib
import json
import logging
import math
import secrets
import socket
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any

import aiomqtt

from gateway.delivery import home_assistant
from gateway.delivery.announcement import Announcement
from gateway.delivery.broker_address import BrokerAddress
from gateway.delivery.outbox import Outbox

KEEPALIVE_S = 20  # the broker sends the last will after one and a half of these
CALL_S = 10.0
GOODBYE_S = 2.0
RETRY_S = (0.25, 10.0)
QUEUED_COMMANDS = 32
VITALS = "vitals"
HINTS = {
    "not authori": "the broker refused the user or password",
    "bad user": "the broker refused the user or password",
    "certificate_verify_failed": "the broker's certificate is not trusted; check mqtt.ca_file and the host",
    "certificate required": "the broker wants a client certificate; set mqtt.cert_file and key_file",
    "unknown ca": "the broker does not trust the client certificate",
    "wrong_version": "that port does not speak TLS",
}

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class GatewayRole:
    """What a running gateway does on the broker, beside sending alerts."""

    client_id: str  # the same after a restart, so that the broker drops the dead connection at once
    answer: Callable[[bytes], Awaitable[str]]
    discovery_prefix: str  # empty for none
    is_lasting: bool  # a replay must leave no device behind in Home Assistant


class MqttChannel:
    """Never holds up its caller: alerts wait in the outbox, and of all else only the latest is kept."""

    key = "mqtt"
    role: GatewayRole

    def __init__(self, broker: BrokerAddress, gateway_id: str, outbox: Outbox) -> None:
        self.title, self.outbox = f"the broker at {broker}", outbox
        self.problem: str | None = None
        self._broker, self._gateway_id = broker, gateway_id
        self._latest: dict[str, Any] = {}
        self._unsent: set[str] = set()
        self._has_news, self._closing = asyncio.Event(), asyncio.Event()

    def wants(self, announcement: Announcement) -> bool:
        return True

    def update(self, topic: str, value: Any) -> None:
        self._latest[topic] = value
        self._unsent.add(topic)
        self._has_news.set()

    def close(self) -> None:
        """Make `run` say goodbye and return."""
        self._closing.set()

    async def run(self) -> None:
        retry_s, will = RETRY_S[0], aiomqtt.Will(self._topic("status"), "offline", qos=1, retain=True)
        while not self._closing.is_set():
            try:
                async with self._new_client(self.role.client_id, will) as client:
                    log.info("Connected to %s", self.title)
                    self.problem, retry_s = None, RETRY_S[0]
                    await self._serve(client)
            except* (aiomqtt.MqttError, OSError) as failures:
                if (problem := self._explain(failures.exceptions[0])) != self.problem:
                    log.warning(
                        "The broker at %s failed (%s); alerts wait in the outbox", self._broker, problem
                    )
                self.problem = problem
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(retry_s):
                    await self._closing.wait()
            retry_s = min(2 * retry_s, RETRY_S[1])

    async def send_once(self, payload: str | None) -> str | None:
        """With an id of its own and no will, so as not to disturb a running gateway. None only connects."""
        try:
            async with self._new_client(f"heartgate-test-{secrets.token_hex(4)}", None) as client:
                if payload:
                    await self._publish(client, self._topic("alert"), payload)
        except (aiomqtt.MqttError, OSError) as error:
            return self._explain(error)
        return None

    def _explain(self, error: BaseException) -> str:
        text = str(error) or "no answer"
        hint = next((hint for sign, hint in HINTS.items() if sign in text.lower()), None)
        if (
            hint is None and self._broker.tls and "timed out" in text
        ):  # in TLS 1.3 a refusal comes too late to be told
            hint = "the broker hung up or is silent; it may want a client certificate, or another one"
        return f"{hint}: {text}" if hint else text

    def _topic(self, name: str) -> str:
        return f"heartgate/{self._gateway_id}/{name}"

    def _new_client(self, client_id: str, will: aiomqtt.Will | None) -> aiomqtt.Client:
        # One for each attempt: a client that failed to connect keeps state from the failure.
        broker = self._broker
        return aiomqtt.Client(
            broker.host,
            broker.port,
            username=broker.username,
            password=broker.password,
            identifier=client_id,
            will=will,
            keepalive=KEEPALIVE_S,
            timeout=CALL_S,
            tls_context=broker.tls,
            transport="websockets" if broker.websocket_path else "tcp",
            websocket_path=broker.websocket_path,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            max_queued_incoming_messages=QUEUED_COMMANDS,
        )

    async def _serve(self, client: aiomqtt.Client) -> None:
        try:
            await client.subscribe(self._topic("command"), qos=1)
            if self.role.discovery_prefix:
                await client.subscribe(f"{self.role.discovery_prefix}/status", qos=1)
            await self._introduce(client)
            async with asyncio.TaskGroup() as group:
                tasks = [
                    group.create_task(duty(client))
                    for duty in (self._send_alerts, self._send_news, self._obey)
                ]
                await self._closing.wait()
                for task in tasks:
                    task.cancel()
            await self._send_unsent(client)
        finally:
            # A clean disconnect cancels the last will, so say it ourselves.
            with contextlib.suppress(aiomqtt.MqttError, TimeoutError):
                async with asyncio.timeout(GOODBYE_S):
                    await self._publish(client, self._topic("status"), "offline", retain=True)

    async def _introduce(self, client: aiomqtt.Client) -> None:
        if self.role.discovery_prefix:
            topic = home_assistant.discovery_topic(self.role.discovery_prefix, self._gateway_id)
            await self._publish(
                client, topic, home_assistant.discovery_payload(self._gateway_id), self.role.is_lasting
            )
        await self._publish(client, self._topic("status"), "online", retain=True)
        self._unsent = set(self._latest) - {VITALS}  # old vitals would pass for live ones
        self._has_news.set()

    async def _publish(self, client: aiomqtt.Client, topic: str, payload: str, retain: bool = False) -> None:
        # aiomqtt's own deadline uses `wait_for`, which in Python 3.11 can swallow a cancellation.
        async with asyncio.timeout(CALL_S):
            await client.publish(topic, payload, int(topic != self._topic(VITALS)), retain, timeout=math.inf)

    async def _send_alerts(self, client: aiomqtt.Client) -> None:
        while True:
            message = await self.outbox.next()
            await self._publish(
                client, self._topic("alert"), message.payload
            )  # returns on the broker's acknowledgement
            self.outbox.remove(message)

    async def _send_news(self, client: aiomqtt.Client) -> None:
        while True:
            self._has_news.clear()
            await self._send_unsent(client)
            await self._has_news.wait()

    async def _send_unsent(self, client: aiomqtt.Client) -> None:
        for topic in sorted(self._unsent):
            value = self._latest[topic]
            await self._publish(client, self._topic(topic), json.dumps(value), retain=topic != VITALS)
            if self._latest[topic] is value:
                self._unsent.discard(topic)

    async def _obey(self, client: aiomqtt.Client) -> None:
        async for message in client.messages:
            if message.retain:  # left on the broker from some other time
                continue
            if message.topic.matches(self._topic("command")):
                await self._publish(client, self._topic("response"), await self.role.answer(message.payload))
            elif message.payload == b"online":  # Home Assistant has started
                await self._introduce(client)
