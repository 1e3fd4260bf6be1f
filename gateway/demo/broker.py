"""An MQTT broker inside this process, for the demo only: it sends no last will on a timeout."""

import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from amqtt.broker import Broker

from gateway.delivery.broker_address import BrokerAddress

LOOPBACK = "127.0.0.1"


@asynccontextmanager
async def embedded_broker() -> AsyncIterator[BrokerAddress]:
    with socket.create_server((LOOPBACK, 0)) as probe:
        # amqtt leaves an MQTT 5 client waiting, and does not refuse it.
        address = BrokerAddress(LOOPBACK, probe.getsockname()[1], may_have_mqtt5=False)
    broker = Broker(
        {
            "listeners": {"default": {"type": "tcp", "bind": str(address)}},
            "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
        }
    )
    await broker.start()
    try:
        yield address
    finally:
        await broker.shutdown()
