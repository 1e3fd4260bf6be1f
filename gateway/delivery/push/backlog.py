"""Chooses what a phone is sent next, and what it need never see."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from gateway.alerts.alert import Level, State
from gateway.alerts.words import length_text
from gateway.delivery.announcement import EventType
from gateway.delivery.budget import Budget, Need
from gateway.delivery.push.service import Notification
from gateway.delivery.ringing_alerts import Ring, RingingAlerts
from gateway.delivery.wording import alert_wording, digest_wording
from gateway.session import Origin
from gateway.store.messages import Message

LATE_S = 120
NEWS = "news"


@dataclass(frozen=True, slots=True)
class Waiting:
    """A message, read."""

    message: Message
    fields: dict[str, Any]
    need: Need

    @property
    def is_ending(self) -> bool:
        return "event_type" in self.fields and not EventType(self.fields["event_type"]).rings

    @property
    def subject(self) -> tuple[object, ...]:
        """Of several with one subject, a phone gets one."""
        if "occasion" in self.fields:
            return (self.fields["occasion"],)
        return (NEWS, self.fields["id"]) if self.is_ending else (self.fields["kind"], self.fields["ring"])

    @property
    def urgency(self) -> tuple[object, ...]:
        rings, is_open = bool(self.fields.get("ring")), self.fields.get("state") != State.CLEARED
        return (
            rings,
            rings and self.message.level.loudness,
            rings and is_open,
            -self.need.value,
            not self.is_ending,
        )


class Backlog:
    def __init__(
        self,
        gateway_id: str,
        wearer: str,
        is_second_contact: bool,
        budget: Budget,
        ringing_alerts: RingingAlerts,
    ) -> None:
        self._gateway_id, self._wearer, self._is_second_contact = gateway_id, wearer, is_second_contact
        self._budget, self._ringing = budget, ringing_alerts

    def read(self, message: Message) -> Waiting:
        fields = {"wearer": self._wearer} | json.loads(message.payload)  # an older release stored no name
        return Waiting(message, fields, Need.of(fields, self._is_second_contact))

    def worth_sending(self, messages: Iterable[Message]) -> list[Waiting]:
        """`messages` are the oldest first. The result is the most urgent first, and then the newest."""
        waiting = [
            each for each in map(self.read, reversed(list(messages))) if self._budget.allows(each.need)
        ]
        ended = {Ring.of_payload(each.fields) for each in waiting if each.is_ending}
        kept: dict[tuple[object, ...], Waiting] = {}
        for each in sorted(waiting, key=lambda each: each.urgency, reverse=True):
            if "occasion" in each.fields or each.is_ending:
                is_needless = False
            elif each.fields["ring"]:
                is_needless = self._ringing.is_stale(each.fields)
            else:
                is_needless = Ring.of_payload(each.fields) in ended
            if not is_needless:
                kept.setdefault(each.subject, each)
        return list(kept.values())

    def notification(self, batch: Sequence[Waiting]) -> Notification:
        """Of one message, or of several endings."""
        fields = batch[0].fields
        if len(batch) > 1:
            return Notification(*digest_wording([each.fields for each in reversed(batch)]), self.slot(NEWS))
        late_s = (datetime.now(UTC) - datetime.fromisoformat(fields["time"])).total_seconds()
        late = f" This message is {length_text(late_s)} late." * (late_s > LATE_S)
        if "occasion" in fields:
            return Notification(fields["title"], fields["message"] + late, self.slot("briefing"))
        (title, text), ring = alert_wording(fields), Ring.of_payload(fields)
        return Notification(
            title,
            text + late,
            self.slot(NEWS if batch[0].is_ending else fields["kind"]),
            Level(fields["level"]) if fields["ring"] else None,
            ring if ring in self._ringing.alerts else None,
            fields.get("link"),
            fields["origin"] == Origin.LIVE,
        )

    def slot(self, name: str) -> str:
        return f"{self._gateway_id} {name}"
