"""The MQTT channel: alerts from the outbox, the latest state, discovery and commands."""

import asyncio
import contextlib
import json
import logging
import math
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any

import aiomqtt

from gateway.alerts.alert import Level
from gateway.delivery import home_assistant, mqtt_visits
from gateway.delivery.announcement import Announcement
from gateway.delivery.broker_address import BrokerAddress
from gateway.delivery.budget import Budget, Need
from gateway.delivery.mqtt_client import FAILURES, Client, connected, explain, is_refusal
from gateway.delivery.outbox import Outbox
from gateway.delivery.ringing_alerts import RingingAlerts
from gateway.errors import GatewayError
from gateway.store.messages import Message

GOODBYE_S = 2.0
RETRY_S = (0.25, 10.0)
VITALS = "vitals"
DISCOVERY_RETRY_S = (2.0, 600.0)
SHUNNED_S = 600.0  # for which nothing as large is sent as what the broker hung up on
BACKLOG = 10  # messages; more than one moment brings

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class GatewayRole:
    """What a running gateway does on the broker, beside sending alerts."""

    client_id: str  # the same after a restart, so that the broker drops the dead connection at once
    answer: Callable[[bytes], Awaitable[str]]
    on_home_assistant_start: Callable[[], object]
    discovery_prefix: str  # empty for none
    is_lasting: bool  # a replay must leave no device behind in Home Assistant


class MqttChannel:
    """Never holds up its caller: alerts wait in the outbox, and of all else only the latest is kept."""

    key = "mqtt"
    can_answer = True
    reply_problem: str | None = None
    role: GatewayRole

    def __init__(
        self, broker: BrokerAddress, gateway_id: str, outbox: Outbox, ringing_alerts: RingingAlerts
    ) -> None:
        self.title, self.outbox = f"the broker at {broker}", outbox
        self._broker, self._gateway_id, self._ringing = broker, gateway_id, ringing_alerts
        self._prefix = f"heartgate/{gateway_id}"
        self._failure: BaseException | None = None
        self._denials: dict[str, str] = {}  # by topic
        self._is_home_assistant_down = False
        self._ahead: Message | None = None
        self._tried: Message | None = None
        self._largest_taken, self._in_flight, self._fatal = 0, 0, math.inf  # lengths of the latest state
        self._shunned_until, self._shunned = 0.0, set[str]()
        self._wants_discovery = asyncio.Event()
        self._pushes = Budget(home_assistant.DAILY_PUSHES)
        self._latest: dict[str, Any] = {}
        self._unsent: set[str] = set()
        self._has_news, self._closing = asyncio.Event(), asyncio.Event()

    @property
    def problem(self) -> str | None:
        if self._failure:
            return explain(self._failure, self._broker)
        if self._shunned:
            return f"the broker hangs up on a message of {self._fatal} bytes; raise its max_packet_size"
        if self._denial or self._is_home_assistant_down:
            return self._denial or "Home Assistant is offline"
        return self._pushes.problem and f"for Home Assistant's app, {self._pushes.problem}"

    @property
    def is_refused(self) -> bool:
        return is_refusal(self._failure) if self._failure else bool(self._denial or self._pushes.problem)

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
        async with asyncio.TaskGroup() as group:
            discovering = group.create_task(self._offer_discovery())
            await self._stay_connected()
            discovering.cancel()

    async def _stay_connected(self) -> None:
        """It is failing until a message gets through: a broker may connect, and then take nothing."""
        retry_s, will = RETRY_S[0], aiomqtt.Will(self._topic("status"), "offline", qos=1, retain=True)
        while not self._closing.is_set():
            try:
                async with connected(self._broker, self.role.client_id, will) as client:
                    log.info("Connected to %s%s", self.title, " by MQTT 3.1.1" * (not client.tells_denials))
                    # Home Assistant may have started while we could not hear it.
                    self._is_home_assistant_down = False
                    await self._serve(client)
            except* FAILURES as failures:
                retry_s = retry_s if self._failure else RETRY_S[0]
                before, self._failure = self.problem, failures.exceptions[0]
                self._suspect_what_was_in_flight()
                if self.problem != before:
                    log.warning(
                        "The broker at %s failed (%s); alerts wait in the outbox", self._broker, self.problem
                    )
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(retry_s):
                    await self._closing.wait()
            retry_s = min(2 * retry_s, RETRY_S[1])

    async def try_out(self, payload: str, on_sent: Callable[[], None]) -> str | None:
        try:
            await mqtt_visits.round_trip(self._broker, self._prefix, payload, on_sent)
        except GatewayError as error:
            return str(error)
        return None

    async def check(self) -> bool:
        return await mqtt_visits.check_access(self._broker, self._prefix)

    @property
    def _denial(self) -> str | None:
        """Of the topics on which a ring depends."""
        return self._denials.get(self._topic("alert")) or self._denials.get(self._topic("status"))

    def _topic(self, name: str) -> str:
        return f"{self._prefix}/{name}"

    async def _serve(self, client: Client) -> None:
        try:
            await client.subscribe(self._topic("command"), qos=1)
            if self.role.discovery_prefix:
                await client.subscribe(f"{self.role.discovery_prefix}/status", qos=1)
            await self._introduce(client)
            async with asyncio.TaskGroup() as group:
                duties = (self._send_alerts, self._send_news, self._obey, self._await_permission)
                tasks = [group.create_task(duty(client)) for duty in duties]
                await self._closing.wait()
                for task in tasks:
                    task.cancel()
            await self._send_unsent(client)
        finally:
            # A clean disconnect cancels the last will, so say it ourselves.
            with contextlib.suppress(aiomqtt.MqttError, TimeoutError):
                async with asyncio.timeout(GOODBYE_S):
                    await self._publish(client, self._topic("status"), "offline", retain=True)

    def _suspect_what_was_in_flight(self) -> None:
        """Once may be chance."""
        if self._in_flight > self._largest_taken:
            self._shunned_until = time.monotonic() + SHUNNED_S * (self._fatal < math.inf)
            self._fatal = min(self._fatal, self._in_flight)
        self._in_flight = 0

    async def _offer_discovery(self) -> None:
        """On a connection of its own: it is large, and a broker may hang up on it."""
        retry_s = DISCOVERY_RETRY_S[0]
        while self.role.discovery_prefix:
            await self._wants_discovery.wait()
            self._wants_discovery.clear()
            topic = home_assistant.discovery_topic(self.role.discovery_prefix, self._gateway_id)
            payload = home_assistant.discovery_payload(self._gateway_id)
            try:
                await mqtt_visits.leave(self._broker, topic, payload, self.role.is_lasting)
                retry_s = DISCOVERY_RETRY_S[0]
            except GatewayError as error:
                if retry_s == DISCOVERY_RETRY_S[0]:
                    log.warning(
                        "Home Assistant gets no entities (%s); they need %d bytes", error, len(payload)
                    )
                await asyncio.sleep(retry_s)
                retry_s = min(2 * retry_s, DISCOVERY_RETRY_S[1])
                self._wants_discovery.set()

    async def _introduce(self, client: Client) -> None:
        await self._publish(client, self._topic("status"), "online", retain=True)
        self._failure = self._failure if len(self.outbox) else None
        self._wants_discovery.set()
        self._unsent = set(self._latest) - {VITALS}  # old vitals would pass for live ones
        self._has_news.set()

    async def _await_permission(self, client: Client) -> None:
        """Access rules can be mended without a break in the connection."""
        while True:
            await asyncio.sleep(RETRY_S[1])
            if self._topic("status") in self._denials:
                await self._introduce(client)

    async def _publish(self, client: Client, topic: str, payload: str, retain: bool = False) -> bool:
        """Whether the broker took it."""
        if (denial := await client.send(topic, payload, retain, int(topic != self._topic(VITALS)))) is None:
            self._denials.pop(topic, None)
        elif topic not in self._denials:
            log.warning("A message is not delivered, as %s", denial)
            self._denials[topic] = denial
        return denial is None

    async def _send_alerts(self, client: Client) -> None:
        """In order. But a new alarm does not wait behind a backlog: a copy of it goes ahead."""
        while True:
            message, has_backlog = await self.outbox.next(), len(self.outbox) > BACKLOG
            is_stuck = has_backlog or (self._failure is not None and message is self._tried)
            if is_stuck and (alarm := self._newest_alarm()) not in (None, self._ahead, message):
                message = self._ahead = alarm or message
            fields = json.loads(message.payload)
            is_needless = self._ringing.is_stale(fields) or (has_backlog and not fields["ring"])
            if is_needless or not self._pushes.allows(Need.of(fields)):
                fields["push"] = False
            is_oldest = message is next(iter(self.outbox))
            self._tried = message if is_oldest else self._tried  # it may be what the broker hangs up on
            if not await self._publish(client, self._topic("alert"), json.dumps(fields)):
                self._failure = None  # the denial says more
                await asyncio.sleep(RETRY_S[1])
                continue
            if is_oldest:
                self._failure = None
                self.outbox.remove(message)
            if fields.get("push") and self.role.discovery_prefix and self.role.is_lasting:
                for _ in range(1 + fields["ring"]):  # the blueprint says a ring aloud too
                    self._pushes.spend()

    def _newest_alarm(self) -> Message | None:
        ringing = [each.id for each in self._ringing.alerts.values() if each.level is Level.ALARM]
        return self.outbox.latest_ring(ringing[-1]) if ringing and self.role.is_lasting else None

    async def _send_news(self, client: Client) -> None:
        while True:
            self._has_news.clear()
            await self._send_unsent(client)
            await self._has_news.wait()

    async def _send_unsent(self, client: Client) -> None:
        for topic in sorted(self._unsent):
            payload = json.dumps(value := self._latest[topic])
            if len(payload) >= self._fatal and time.monotonic() < self._shunned_until:
                self._shunned.add(topic)
                continue
            self._in_flight = len(payload)
            await self._publish(client, self._topic(topic), payload, retain=topic != VITALS)
            self._largest_taken, self._in_flight = max(self._largest_taken, len(payload)), 0
            self._fatal = self._fatal if self._fatal > self._largest_taken else math.inf
            self._shunned.discard(topic)
            if self._latest[topic] is value:
                self._unsent.discard(topic)

    async def _obey(self, client: Client) -> None:
        async for message in client.messages:
            if message.retain:  # left on the broker from some other time
                continue
            if message.topic.matches(self._topic("command")):
                await self._publish(client, self._topic("response"), await self.role.answer(message.payload))
            elif message.payload == b"offline":  # Home Assistant's last will
                self._is_home_assistant_down = True
            elif message.payload == b"online":
                self._is_home_assistant_down = False
                self.role.on_home_assistant_start()
                await self._introduce(client)
