"""Turns alerts into messages for every channel, and keeps the latest state published."""

import json
import logging
import time
from collections.abc import Iterable, Sequence
from typing import Any

from gateway.alerts.alert import Alert, Level
from gateway.alerts.tracker import EarlierAlert
from gateway.delivery import payloads
from gateway.delivery.announcement import Announcement, EventType
from gateway.delivery.briefing import BRIEFING_ID, Briefing
from gateway.delivery.channel import Channel
from gateway.delivery.local import CommandChannel
from gateway.delivery.mqtt import MqttChannel
from gateway.delivery.push.channel import PushChannel
from gateway.delivery.repeater import Repeater
from gateway.delivery.state_payloads import WatchStatus, watch_fields
from gateway.delivery.unanswered import Unanswered
from gateway.session import Origin
from gateway.settings.sections import RingingSettings
from gateway.store.messages import Message

TEST_RINGS_S = 60.0

log = logging.getLogger(__name__)


class Dispatcher:
    """The one way to the channels. It is told of alerts, and changes none."""

    def __init__(
        self,
        sender: payloads.Sender,
        settings: RingingSettings,
        channels: Sequence[Channel],
        unanswered: Unanswered,
    ) -> None:
        self._sender, self._origin, self._repeater = sender, sender.origin, Repeater(settings)
        self._unanswered = unanswered
        self._test: tuple[Alert, float] | None = None  # and until when it rings
        self._channels = {channel.key: channel for channel in channels}
        self._latest: dict[str, Any] = {}
        self._with_store: set[Message] = set()  # it hands each back within seconds

    @property
    def latest(self) -> dict[str, Any]:
        """What was last published, by topic."""
        return dict(self._latest)

    @property
    def problem(self) -> str | None:
        failing = (each for each in self._channels.values() if each.problem)
        return "; ".join(f"{each.title} fails: {each.problem}" for each in failing) or None

    @property
    def is_refused(self) -> bool:
        return any(each.is_refused for each in self._channels.values())

    def restore(self, messages: Iterable[Message], alerts: Iterable[EarlierAlert]) -> None:
        for message in messages:
            self.send(message)
        for earlier in alerts:
            self._repeater.restore(earlier, self._origin is Origin.LIVE)

    def on_change(self, alert: Alert, is_muted: bool) -> list[Message]:
        """The messages to store with it, and then to send."""
        _log(announcement := self._repeater.on_change(alert, is_muted))
        self._with_store.update(messages := self._messages(announcement, is_muted))
        return messages

    def repeat(self, ringing: Sequence[Alert]) -> None:
        """Repeats are not stored, and none overtakes or joins a ring of the same alert that is waiting."""
        unsent = {message.alert_id for message in self._with_store}
        for announcement in self._repeater.due([each for each in ringing if each.id not in unsent]):
            for message in self._messages(announcement, is_muted=False):
                if not self._channels[message.channel].outbox.latest_ring(message.alert_id):
                    self.send(message)

    def push_next_repeats(self) -> None:
        self._repeater.push_next()

    def test(self) -> list[str]:
        alert, payload = payloads.trial_payload(self._sender, Level.ALARM)
        self._test = alert, time.monotonic() + TEST_RINGS_S
        for key, channel in self._channels.items():
            if not isinstance(channel, CommandChannel):  # which sounds for whatever is unanswered
                self.send(Message(key, alert.id, Level.ALARM, payload))
        return [channel.title for channel in self._channels.values()]

    def acknowledge_test(self, alert_id: str | None) -> bool:
        """Whether that was the test alarm's id."""
        is_named = self._test is not None and self._test[0].id == alert_id
        if is_named or alert_id is None:
            self._test = None
        return is_named

    def brief(self, briefing: Briefing) -> None:
        """It is not stored: after a restart it would be stale."""
        log.info("%s: %s", briefing.title, briefing.message)
        self.publish("briefing", fields := briefing.fields())
        for key, channel in self._channels.items():
            if isinstance(channel, PushChannel) and not channel.is_second_contact:
                self.send(Message(key, BRIEFING_ID, Level.NOTICE, json.dumps(fields)))

    def send(self, message: Message) -> None:
        self._with_store.discard(message)
        if channel := self._channels.get(message.channel):
            channel.outbox.put(message)

    def publish_alerts(self, active: Sequence[Alert], ringing: Sequence[Alert], status: WatchStatus) -> None:
        self._repeater.forget_all_but([*active, *ringing])
        if status.muted_until:
            self._repeater.push_next()
        tests = [self._test[0]] if self._test and time.monotonic() < self._test[1] else []
        self._unanswered.update([*tests, *ringing], bool(status.muted_until))
        self.publish("alerts/active", [payloads.alert_fields(alert, self._origin) for alert in active])
        self.publish("watch", watch_fields(status, ringing, self._repeater.raised_time, self._origin))

    def publish(self, topic: str, value: Any) -> None:
        if self._latest.get(topic) != value:
            self._latest[topic] = value
            for channel in self._channels.values():
                if isinstance(channel, MqttChannel):
                    channel.update(topic, value)

    def _messages(self, announcement: Announcement, is_muted: bool) -> list[Message]:
        alert, payload = announcement.alert, payloads.alert_payload(announcement, self._sender, is_muted)
        wanting = (key for key, channel in self._channels.items() if channel.wants(announcement))
        return [Message(key, alert.id, alert.level, payload) for key in wanting]


def _log(announcement: Announcement) -> None:
    alert = announcement.alert
    if announcement.event_type is EventType.RAISED:
        log.warning("%s %s at %.0f s: %s", alert.level.upper(), alert.kind, alert.raised_s, alert.message)
    elif announcement.event_type is EventType.REPEATED:
        log.info("%s %s", alert.kind, "rings" if alert.is_ringing else "again")
    else:
        by = f" by {alert.cleared_by}" if announcement.event_type is EventType.CLEARED else ""
        log.info("%s %s%s", alert.kind, announcement.event_type, by)
