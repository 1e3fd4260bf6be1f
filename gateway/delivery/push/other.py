"""Any other service that Apprise knows. It takes messages, but brings no reply."""

import asyncio
import re
from concurrent.futures import ThreadPoolExecutor
from typing import Any, cast

import apprise

from gateway.alerts.alert import Level
from gateway.delivery.budget import Budget
from gateway.delivery.http import Answer
from gateway.delivery.push.service import REFUSED_WAIT_S, Failure, Notification
from gateway.delivery.ringing_alerts import Acknowledge

# Quiet, and sounding. Pushover comes here only when it is encrypted, which Apprise does for us.
_GOTIFY = ("priority=low", "priority=emergency")
LOUDNESS = {
    "gotify": _GOTIFY,
    "gotifys": _GOTIFY,
    "pover": ("priority=moderate", "priority=emergency&interval=30&expire=90"),
}
TYPES = {None: "info", Level.FAULT: "warning", Level.ALARM: "failure"}
LEAST_WAIT_S = 5.0
BUSY_WAIT_S = 60.0


class OtherService:
    can_answer = False
    reply_problem: str | None = None

    def __init__(self, url: str) -> None:
        self.name, self.budget = url.partition("://")[0].lower(), Budget()
        self._senders = [
            apprise.Apprise([f"{url}{'&' if '?' in url else '?'}{options}" if options else url])
            for options in LOUDNESS.get(self.name, ("", ""))
        ]
        if self.name == "pover" and "sound=" not in url:  # Apprise's own would override the carer's tone
            for sender in self._senders:
                cast("Any", sender[0]).sound = ""
        # Its own, so that it holds up no other; and one more, so that nothing quiet holds up a ring.
        self._executors = [ThreadPoolExecutor(1, "push") for _ in self._senders]

    async def begin(self, gateway_id: str) -> None:
        return

    async def send(self, notification: Notification) -> Failure | None:
        return await asyncio.wrap_future(
            self._executors[bool(notification.sounds)].submit(self._send, notification)
        )

    async def listen(self, acknowledge: Acknowledge) -> None:
        return

    def _send(self, notification: Notification) -> Failure | None:
        text = "\n".join(filter(None, (notification.text, notification.link)))
        sender, kind = self._senders[bool(notification.sounds)], TYPES[notification.sounds]
        result = sender.notify(text, notification.title, kind, body_format="text")
        return None if result else self._failure(" ".join(entry.message for entry in result.logs()))

    def _failure(self, logged: str) -> Failure:
        """Apprise tells the cause only in its log."""
        if not (found := re.search(r"error=(\d{3})", logged)):
            problem = "the service did not take the message"
            if "connection error" in logged.lower():
                problem = "the service cannot be reached, or its certificate is not trusted"
            return Failure(problem, LEAST_WAIT_S, LEAST_WAIT_S)
        problem = Answer(status := int(found[1]), {}, {}).problem or "the service did not take the message"
        if not 400 <= status < 500 or status == 408:
            return Failure(problem, LEAST_WAIT_S, LEAST_WAIT_S)
        if self.name == "pover":
            return Failure(problem, REFUSED_WAIT_S, LEAST_WAIT_S, is_refusal=True, is_final=True)
        return Failure(problem, BUSY_WAIT_S, LEAST_WAIT_S, is_refusal=status != 429)
