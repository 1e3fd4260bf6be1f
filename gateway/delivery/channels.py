"""Builds the channels that a run asks for."""

import hashlib
from collections.abc import Callable

from gateway.delivery.broker_address import BrokerAddress
from gateway.delivery.channel import TriableChannel
from gateway.delivery.local import CommandChannel, SpeakerChannel, TermuxChannel
from gateway.delivery.mqtt import MqttChannel
from gateway.delivery.outbox import Outbox
from gateway.delivery.payloads import Sender
from gateway.delivery.push.channel import PushChannel
from gateway.delivery.ringing_alerts import RingingAlerts
from gateway.errors import GatewayError
from gateway.settings.sections import PushSettings, RingingSettings
from gateway.store.messages import Delivered

OnGone = Callable[[Delivered], None]


def build_channels(
    sender: Sender,
    broker: BrokerAddress | None,
    push: PushSettings,
    ringing: RingingSettings,
    ringing_alerts: RingingAlerts,
    on_gone: OnGone = lambda _: None,
) -> list[TriableChannel]:
    channels: list[TriableChannel] = []
    if broker:
        channels.append(MqttChannel(broker, sender.gateway_id, Outbox(on_gone), ringing_alerts))
    channels += push_channels(sender, push, ringing_alerts, on_gone)
    if ringing.speaker == "termux":
        channels.append(TermuxChannel(sender, ringing_alerts))
    elif ringing.speaker:
        channels.append(SpeakerChannel(ringing.speaker, sender, ringing_alerts))
    if ringing.command:
        channels.append(CommandChannel(ringing.command, ringing.repeat_s, sender, ringing_alerts))
    return channels


def push_channels(
    sender: Sender, push: PushSettings, ringing_alerts: RingingAlerts, on_gone: OnGone = lambda _: None
) -> list[PushChannel]:
    if not push.urls and not push.second_contact_urls:
        return []
    from gateway.delivery.push.addresses import Services  # Apprise is slow to import
    from gateway.delivery.push.dead_man_switch import DeadManSwitch
    from gateway.delivery.push.ntfy import Ntfy

    services, channels, phones = Services(ringing_alerts), {}, {}
    for role, urls in (("push", push.urls), ("second contact", push.second_contact_urls)):
        for number, url in enumerate((each.get_secret_value() for each in urls), 1):
            if not (found := services.at(url)):
                raise GatewayError(
                    f"the address of {role} {number} is not one that Apprise knows; see docs/phone.md"
                )
            for index, service in enumerate(found):
                part = f".{index + 1}" * bool(index)
                key = f"{role} {hashlib.sha256(url.encode()).hexdigest()[:12]}{part}"
                title = f"{role} {number}{part} ({service.name})"
                channels[key] = PushChannel(
                    service, key, title, sender, role != "push", Outbox(on_gone), ringing_alerts
                )
                if isinstance(service, Ntfy) and role == "push":
                    phones[key] = service
    for key, phone in phones.items():
        sharing = sum(each.budget is phone.budget for each in phones.values())
        channels[key].dead_man_switch = DeadManSwitch(
            phone, sender.gateway_id, sender.wearer, push.dead_gateway_s, sharing
        )
    return list(channels.values())
