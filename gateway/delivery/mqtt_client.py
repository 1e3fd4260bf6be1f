"""One connection to the broker, which knows when a publish was denied."""

import asyncio
import math
import socket
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Any

import aiomqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from gateway.delivery.broker_address import BrokerAddress

KEEPALIVE_S = 20  # the broker sends the last will after one and a half of these
CALL_S = 10.0
QUEUED_COMMANDS = 32
LARGEST_PACKET_BYTES = 256 * 1024  # that the broker may send us
FAILURES = (aiomqtt.MqttError, OSError)
HUNG_UP = "the broker hung up"
MAY_BE_OLD = ("unsupported protocol", "operation timed out", HUNG_UP)  # how one without MQTT 5 answers it
HINTS = {
    "not authori": "the broker refused the user or password, or its access rules lack this gateway's id",
    "bad user": "the broker refused the user or password",
    "certificate_verify_failed": "the broker's certificate is not trusted; check mqtt.ca_file and the host",
    "certificate required": "the broker wants a client certificate; set mqtt.cert_file and key_file",
    "unknown ca": "the broker does not trust the client certificate",
    "wrong_version": "that port does not speak TLS",
}


class Client(aiomqtt.Client):
    """aiomqtt 2 drops a publish's reason code, and waits out a broker that hangs up. This adds both.

    It overrides private members, so pyproject.toml pins the release that is tested.
    """

    tells_denials = True
    _denial: str | None = None
    _publishing: asyncio.Lock

    async def send(self, topic: str, payload: str, retain: bool = False, qos: int = 1) -> str | None:
        """Returns on the broker's acknowledgement, with the problem if it denied the message."""
        # One at a time, as a reason code comes without its topic. aiomqtt's own deadline uses
        # `wait_for`, which in Python 3.11 can swallow a cancellation.
        async with self._publishing, asyncio.timeout(CALL_S):
            self._denial = None
            await self.publish(topic, payload, qos, retain, timeout=math.inf)
            return self._denial and f"the broker denied {topic} ({self._denial}); check its access rules"

    async def __aenter__(self) -> "Client":
        self._publishing = asyncio.Lock()
        return await super().__aenter__()

    def _on_publish(self, client: Any, userdata: Any, mid: int, reason_code: Any, properties: Any) -> None:
        if reason_code.is_failure:
            self._denial = str(reason_code).lower()
        super()._on_publish(client, userdata, mid, reason_code, properties)

    def _on_disconnect(
        self, client: Any, userdata: Any, flags: Any, reason_code: Any, properties: Any = None
    ) -> None:
        if not self._connected.done() and self._lock.locked():
            self._connected.set_exception(aiomqtt.MqttError(HUNG_UP))
        super()._on_disconnect(client, userdata, flags, reason_code, properties)


@asynccontextmanager
async def connected(
    broker: BrokerAddress, client_id: str, will: aiomqtt.Will | None, queued: int = QUEUED_COMMANDS
) -> AsyncIterator[Client]:
    """By MQTT 5 if the broker has it: 3.1.1 acknowledges a publish that the access rules deny."""
    async with AsyncExitStack() as stack:
        client = None
        try:
            if broker.may_have_mqtt5:
                client = await stack.enter_async_context(
                    _new(broker, client_id, will, queued, aiomqtt.ProtocolVersion.V5)
                )
        except aiomqtt.MqttError as error:
            if not any(sign in str(error).lower() for sign in MAY_BE_OLD):
                raise
        if client is None:
            client = await stack.enter_async_context(
                _new(broker, client_id, will, queued, aiomqtt.ProtocolVersion.V311)
            )
            client.tells_denials = False
        yield client


def explain(error: BaseException, broker: BrokerAddress) -> str:
    text = str(error) or "no answer"
    hint = next((hint for sign, hint in HINTS.items() if sign in text.lower()), None)
    if hint is None and broker.tls and (HUNG_UP in text or "timed out" in text):
        hint = "it may want a client certificate, or another one"  # TLS 1.3 refuses too late to say so
    return f"{hint}: {text}" if hint else text


def is_refusal(error: BaseException) -> bool:
    return any(sign in str(error).lower() for sign in HINTS)


def _limits() -> Properties:
    limits = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
    limits.MaximumPacketSize = LARGEST_PACKET_BYTES
    limits.ReceiveMaximum = 65_535  # or a burst waits at the broker, which keeps only so much
    return limits


def _new(
    broker: BrokerAddress,
    client_id: str,
    will: aiomqtt.Will | None,
    queued: int,
    protocol: aiomqtt.ProtocolVersion,
) -> Client:
    # One for each attempt: a client that failed to connect keeps state from the failure.
    return Client(
        broker.host,
        broker.port,
        username=broker.username,
        password=broker.password,
        identifier=client_id,
        protocol=protocol,
        will=will,
        keepalive=KEEPALIVE_S,
        timeout=CALL_S,
        tls_context=broker.tls,
        transport="websockets" if broker.websocket_path else "tcp",
        websocket_path=broker.websocket_path,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        max_queued_incoming_messages=queued,
        properties=_limits() if protocol is aiomqtt.ProtocolVersion.V5 else None,
    )
