"""Visits the broker with an id of its own and no will, so as not to disturb a running gateway."""

import json
import secrets
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress

from gateway import commands
from gateway.delivery.broker_address import BrokerAddress
from gateway.delivery.mqtt_client import FAILURES, Client, connected, explain
from gateway.errors import GatewayError


async def round_trip(broker: BrokerAddress, prefix: str, payload: str, on_sent: Callable[[], None]) -> None:
    """Publishes an alert, and waits for the command that acknowledges it."""
    async with _visit(broker) as client:
        await client.subscribe(f"{prefix}/command", qos=1)
        if denial := await client.send(f"{prefix}/alert", payload):
            raise GatewayError(denial)
        on_sent()
        async for message in client.messages:
            with suppress(GatewayError):
                command = commands.parse_command(message.payload)
                if isinstance(command, commands.Acknowledge) and command.id == json.loads(payload)["id"]:
                    return


async def check_access(broker: BrokerAddress, prefix: str) -> bool:
    """Raises if the gateway may not publish. False if the broker cannot say. It sends no alert."""
    async with _visit(broker) as client:
        if denial := await client.send(f"{prefix}/response", '{"status": "ok", "transaction": "doctor"}'):
            raise GatewayError(denial)
        return client.tells_denials


async def leave(broker: BrokerAddress, topic: str, payload: str, retain: bool) -> None:
    async with _visit(broker) as client:
        if denial := await client.send(topic, payload, retain):
            raise GatewayError(denial)


@asynccontextmanager
async def _visit(broker: BrokerAddress) -> AsyncIterator[Client]:
    try:
        async with connected(broker, f"heartgate-visit-{secrets.token_hex(4)}", None) as client:
            yield client
    except FAILURES as error:
        raise GatewayError(explain(error, broker)) from None
