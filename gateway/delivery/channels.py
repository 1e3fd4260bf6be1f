"""Builds the channels that a run asks for, and tries each of them."""

import asyncio
from collections.abc import Awaitable, Callable

from gateway.delivery import payloads
from gateway.delivery.broker_address import BrokerAddress
from gateway.delivery.channel import Channel
from gateway.delivery.heartbeat import Heartbeat
from gateway.delivery.mqtt import MqttChannel
from gateway.delivery.outbox import Outbox
from gateway.delivery.push import PushChannel
from gateway.settings.sections import PushSettings
from gateway.store.messages import Delivered


def build_channels(
    gateway_id: str, broker: BrokerAddress | None, push: PushSettings, on_gone: Callable[[Delivered], None]
) -> list[Channel]:
    channels: list[Channel] = [MqttChannel(broker, gateway_id, Outbox(on_gone))] if broker else []
    for is_second_contact, urls in enumerate((push.urls, push.second_contact_urls)):
        channels += (
            PushChannel(url.get_secret_value(), number, bool(is_second_contact), gateway_id, Outbox(on_gone))
            for number, url in enumerate(urls, 1)
        )
    return channels


async def try_channels(
    gateway_id: str, broker: BrokerAddress | None, push: PushSettings
) -> dict[str, str | None]:
    """Sends a test alarm by each, and gives each one's problem, or None."""
    heartbeat = push.heartbeat_url and Heartbeat(push.heartbeat_url.get_secret_value())
    _, payload = payloads.test_payload()
    tries: dict[str, Awaitable[str | None]] = {
        channel.title: channel.send_once(payload)
        for channel in build_channels(gateway_id, broker, push, lambda _: None)
    }
    if heartbeat:
        tries[heartbeat.title] = heartbeat.call()
    return dict(zip(tries, await asyncio.gather(*tries.values()), strict=True))
