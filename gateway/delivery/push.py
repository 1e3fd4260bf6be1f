"""Alerts straight to a phone, through any service that Apprise knows."""

import asyncio
import hashlib
import json
import logging
import re
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from typing import Any

from gateway.alerts.alert import ClearedBy, Level
from gateway.alerts.kinds import RULES
from gateway.alerts.rule import Rings
from gateway.delivery.announcement import Announcement, EventType
from gateway.delivery.outbox import Outbox
from gateway.errors import GatewayError

RETRY_S = (1.0, 30.0)
LATE_S = 120
# For a notice, a fault and an alarm. Pushover would repeat an alarm for an hour, and we repeat it too.
_NTFY = ("priority=low&image=no", "priority=high&image=no", "priority=max&image=no")
_GOTIFY = ("priority=low", "priority=high", "priority=emergency")
LOUDNESS = {
    "ntfy": _NTFY,
    "ntfys": _NTFY,
    "gotify": _GOTIFY,
    "gotifys": _GOTIFY,
    "pover": ("priority=moderate", "priority=high", "priority=emergency&interval=30&expire=90"),
}
_TYPES = ("info", "warning", "failure")

log = logging.getLogger(__name__)


class PushChannel:
    def __init__(
        self, url: str, number: int, is_second_contact: bool, gateway_id: str, outbox: Outbox
    ) -> None:
        import apprise

        logging.getLogger("apprise").propagate = False  # its messages hold the secret address
        logging.getLogger("apprise").addHandler(logging.NullHandler())
        role, scheme = "second contact" if is_second_contact else "push", url.partition("://")[0].lower()
        self._senders = [apprise.Apprise(), apprise.Apprise(), apprise.Apprise()]
        for sender, options in zip(self._senders, LOUDNESS.get(scheme, ("",) * 3), strict=True):
            if not sender.add([f"{url}{'&' if '?' in url else '?'}{options}" if options else url]):
                raise GatewayError(
                    f"the address of {role} {number} is not one that Apprise knows; see docs/phone.md"
                )
        self.key = f"{role} {hashlib.sha256(url.encode()).hexdigest()[:12]}"
        self.title = f"{role} {number} ({scheme})"
        self.outbox, self.is_second_contact, self._gateway_id = outbox, is_second_contact, gateway_id
        self.problem: str | None = None
        self._executor = ThreadPoolExecutor(
            1, thread_name_prefix="push"
        )  # its own, so that it holds up no other

    def wants(self, announcement: Announcement) -> bool:
        alert, event_type = announcement.alert, announcement.event_type
        if self.is_second_contact and not announcement.is_escalated:
            return False
        if alert.rang_s is None:  # a fault that may heal, or that another rings for, is not worth a message
            is_fault = alert.level is Level.FAULT
            return event_type is EventType.RAISED and (not is_fault or RULES[alert.kind].rings is Rings.NEVER)
        if event_type is EventType.CLEARED:
            return alert.cleared_by is ClearedBy.SIGNAL
        return event_type.rings or alert.level is Level.ALARM or self.is_second_contact

    async def run(self) -> None:
        retry_s = RETRY_S[0]
        while True:
            message = await self.outbox.next(most_urgent=True)
            problem = await self.send_once(message.payload)
            if problem and problem != self.problem:
                log.warning("Sending by %s failed (%s); alerts wait in the outbox", self.title, problem)
            self.problem = problem
            if problem:
                await asyncio.sleep(retry_s)
                retry_s = min(2 * retry_s, RETRY_S[1])
            else:
                self.outbox.remove(message)
                retry_s = RETRY_S[0]

    async def send_once(self, payload: str) -> str | None:
        return await asyncio.wrap_future(self._executor.submit(self._send, json.loads(payload)))

    def _send(self, alert: dict[str, Any]) -> str | None:
        loudness = (
            0 if not alert.get("ring") else 2 if alert["level"] == Level.ALARM or alert["escalated"] else 1
        )
        title, body = _wording(alert, self._gateway_id)
        result = self._senders[loudness].notify(body, title, _TYPES[loudness], body_format="text")
        return None if result else _cause(" ".join(entry.message for entry in result.logs()))


def _cause(logged: str) -> str:
    if status := re.search(r"error=(\d{3})", logged):
        refused = ", so check its token or password" * (status[1] in ("401", "403"))
        return f"the service answered with HTTP status {status[1]}{refused}"
    if "connection error" in logged.lower():
        return "the service cannot be reached, or its certificate is not trusted"
    return "the service did not take the message"


def _wording(alert: dict[str, Any], gateway_id: str) -> tuple[str, str]:
    if "occasion" in alert:
        return alert["title"], alert["message"]
    event_type, lines = EventType(alert["event_type"]), [alert["message"]]
    heading = (
        alert["level"].upper()
        if event_type.rings
        else "Over"
        if event_type is EventType.CLEARED
        else "Acknowledged"
    )
    if alert["raised_time"]:
        raised = datetime.fromisoformat(alert["raised_time"]).astimezone()
        lines.append(f"Raised at {raised:%H:%M on %d %b}.")
    if event_type in (EventType.REPEATED, EventType.ESCALATED):
        ended = "It has ended, but nobody" if alert["cleared_by"] == ClearedBy.SIGNAL else "Nobody"
        lines.append(f"{ended} has acknowledged it.")
    if (late_s := (datetime.now(UTC) - datetime.fromisoformat(alert["time"])).total_seconds()) > LATE_S:
        lines.append(f"This message is {late_s / 60:.0f} minutes late.")
    return f"{heading}: {alert['kind'].replace('_', ' ')} ({gateway_id})", " ".join(lines)
