"""Turns alerts into messages for every channel, and keeps the latest state published."""

import logging
import time
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any

from gateway.alerts.alert import Alert, ClearedBy, Level, State
from gateway.delivery import payloads
from gateway.delivery.channel import Channel
from gateway.delivery.message import Message
from gateway.delivery.mqtt import MqttChannel
from gateway.delivery.ringer import Announcement, Happening, Ringer
from gateway.delivery.watch import Watch
from gateway.plan import Plan
from gateway.session import Origin
from gateway.settings import ScheduleSettings
from gateway.store.memory import EarlierAlert, Memory

log = logging.getLogger(__name__)


class Dispatcher:
    def __init__(self, plan: Plan, channels: Sequence[Channel]) -> None:
        self._session, self._repeat_s = plan.session, plan.settings.ringing.repeat_s
        self._is_live = plan.session.origin is Origin.LIVE
        self.channels = {channel.key: channel for channel in channels}
        self.ringer = Ringer(plan.settings.ringing)
        self.watch = Watch(plan.settings.schedule if self._is_live else ScheduleSettings())
        self.latest: payloads.Latest = {}
        self._raised_times: dict[str, datetime | None] = {}  # of the open alerts

    @property
    def problem(self) -> str | None:
        return (
            "; ".join(
                f"{each.title} fails: {each.problem}" for each in self.channels.values() if each.problem
            )
            or None
        )

    def take_over(self, memory: Memory) -> list[Alert]:
        """Returns the alerts that a killed run left open, as cleared. What lasts is raised anew."""
        for message in memory.messages:
            self.release(message)
        ended = []
        for earlier in memory.alerts:
            self._restore(earlier)
            if earlier.alert.state is not State.CLEARED:
                ending = max(earlier.duration_s, earlier.alert.raised_s)
                ended.append(
                    replace(earlier.alert, state=State.CLEARED, cleared_s=ending, cleared_by=ClearedBy.STOP)
                )
        return ended

    def on_change(self, alert: Alert) -> list[Message]:
        """The messages to commit with it, and then to release."""
        if alert.state is State.RAISED:
            self._raised_times[alert.id] = datetime.now(UTC)
        announcement = self.ringer.on_change(alert, self._raised_times.get(alert.id), time.monotonic())
        if alert.state is State.CLEARED:
            self._raised_times.pop(alert.id, None)
        _log(announcement)
        return self._messages(announcement)

    def repeat(self) -> None:
        """Repeats are not stored, and none joins a message of the same alert that is still waiting."""
        for announcement in [] if self.watch.mute.until else self.ringer.due(time.monotonic()):
            for message in self._messages(announcement):
                if not self.channels[message.channel].outbox.holds(message.alert_id):
                    self.release(message)

    def test(self) -> list[str]:
        alert_id, payload = payloads.test_payload()
        for key in self.channels:
            self.release(Message(key, alert_id, Level.ALARM, payload))
        return [channel.title for channel in self.channels.values()]

    def release(self, message: Message) -> None:
        if channel := self.channels.get(message.channel):
            channel.outbox.put(message)

    def publish_state(self, active: list[Alert]) -> None:
        origin = self._session.origin
        self.publish("alerts/active", [payloads.alert_fields(alert, origin) for alert in active])
        self.publish("watch", payloads.watch_fields(self.watch, self.ringer.unacknowledged, origin))

    def publish(self, topic: str, value: Any) -> None:
        if self.latest.get(topic) != value:
            self.latest[topic] = value
            for channel in self.channels.values():
                if isinstance(channel, MqttChannel):
                    channel.update(topic, value)

    def _messages(self, announcement: Announcement) -> list[Message]:
        alert = announcement.alert
        payload = payloads.alert_payload(
            announcement, self._session.origin, self.watch.mute.until is not None
        )
        return [
            Message(key, alert.id, alert.level, payload)
            for key, each in self.channels.items()
            if each.wants(announcement)
        ]

    def _restore(self, earlier: EarlierAlert) -> None:
        alert, now = earlier.alert, time.monotonic()
        raised_time, age_s, clock_ahead_s = None, 0.0, earlier.duration_s
        if self._is_live and earlier.started and self._session.started:
            raised_time = earlier.started + timedelta(seconds=alert.raised_s)
            age_s = max(0.0, (self._session.started - raised_time).total_seconds())
            clock_ahead_s = max(clock_ahead_s, alert.raised_s + age_s)
        if alert.state is not State.CLEARED:
            self._raised_times[alert.id] = raised_time
        if alert.level is not Level.NOTICE and alert.acknowledged_s is None:
            repeat_at = now if self._is_live else now + self._repeat_s
            self.ringer.restore(
                Announcement(alert, Happening(alert.state), raised_time),
                repeat_at,
                now - age_s,
                clock_ahead_s,
            )


def _log(announcement: Announcement) -> None:
    alert = announcement.alert
    if announcement.happening is Happening.RAISED:
        log.warning("%s %s at %.0f s: %s", alert.level.upper(), alert.kind, alert.raised_s, alert.message)
    else:
        by = f" by {alert.cleared_by}" if announcement.happening is Happening.CLEARED else ""
        log.info("%s %s%s", alert.kind, announcement.happening, by)
