"""Pushover, by pushover.net/api. It repeats an emergency itself, and a receipt tells of the answer."""

import asyncio
import hashlib
import re
import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from gateway.delivery import http
from gateway.delivery.budget import Budget
from gateway.delivery.push.service import REFUSED_WAIT_S, Failure, Notification
from gateway.delivery.ringing_alerts import Acknowledge, Ring, RingingAlerts

API = "https://api.pushover.net/1"
MONTHLY_MESSAGES = 10_000
MOST_CONNECTIONS = 2
LEAST_WAIT_S = 5.0  # after an error of its own, and between two looks at receipts
RETRY_S = 30
EXPIRE_S = 50 * RETRY_S  # it retries no more often than that
BRIEF_EXPIRE_S = 120  # for what no running gateway will call off
EMERGENCY, QUIET = 2, -1
LONGEST_TITLE, LONGEST_TEXT, LONGEST_LINK = 250, 1024, 512


class _Receipt(NamedTuple):
    code: str
    expires_at: float


class Pushover:
    """`plugin` is what Apprise read from the address, and `recipient` its `user` and `device`.

    Any `sound` overrides the tone that the carer chose in the app, so it is sent only if named.
    """

    name = "Pushover"
    can_answer = True

    def __init__(
        self,
        plugin: Any,
        sound: str | None,
        recipient: Mapping[str, str],
        budget: Budget,
        connections: asyncio.Semaphore,
        ringing_alerts: RingingAlerts,
    ) -> None:
        self.budget, self._connections, self._ringing = budget, connections, ringing_alerts
        self.reply_problem: str | None = None
        self._token, self._verify = {"token": plugin.token}, plugin.verify_certificate
        given = {
            "sound": sound and plugin.sound,
            "url": plugin.supplemental_url,
            "url_title": plugin.supplemental_url_title,
        }
        self._usual = self._token | dict(recipient) | {name: value for name, value in given.items() if value}
        self._receipts: dict[Ring, _Receipt] = {}  # the next to be looked at comes first
        self._has_earlier_rings = False

    async def begin(self, gateway_id: str) -> None:
        """What an earlier run left ringing has lost its receipt. It rings on until it is sent anew."""
        if "tags" not in self._usual:
            whose = f"{gateway_id} {self._usual['user']} {self._usual.get('device')}"
            self._usual["tags"] = hashlib.sha256(whose.encode()).hexdigest()[:16]
            self._has_earlier_rings = True
            if not self._ringing.alerts:
                await self._call_off_earlier()

    async def send(self, notification: Notification) -> Failure | None:
        ring = notification.ring if notification.sounds else None
        if ring in self._receipts and time.monotonic() < self._receipts[ring].expires_at:
            return None
        if notification.sounds:
            await self._call_off_earlier()
        form = self._form(notification)
        try:
            answer = await self._call("POST", "messages", data=form)
        except http.UnreachableError as error:
            return Failure(str(error), LEAST_WAIT_S, LEAST_WAIT_S)
        with suppress(KeyError, ValueError):
            self.budget.learn(
                *(int(answer.headers[f"X-Limit-App-{n}"]) for n in ("Remaining", "Limit", "Reset"))
            )
        if answer.fields.get("status") != 1 or answer.problem:
            return self._failure(answer)
        if ring and re.fullmatch(r"[A-Za-z0-9]{1,64}", code := str(answer.fields.get("receipt", ""))):
            self._receipts[ring] = _Receipt(code, time.monotonic() + form["expire"])
        return None

    async def listen(self, acknowledge: Acknowledge) -> None:
        while True:
            await asyncio.sleep(LEAST_WAIT_S)
            if self._ringing.is_muted or not self._ringing.alerts:
                await self._call_off_earlier()
            try:
                for ring in list(self._receipts):
                    if self._ringing.is_muted or ring not in self._ringing.alerts:
                        await self._call_off(ring)
                if self._receipts:
                    await self._look_at(next(iter(self._receipts)), acknowledge)
            except http.UnreachableError as error:
                self.reply_problem = str(error)

    def _form(self, notification: Notification) -> dict[str, Any]:
        form = {"title": notification.title[:LONGEST_TITLE], "message": notification.text[:LONGEST_TEXT]}
        if notification.link and len(notification.link) <= LONGEST_LINK and "url" not in self._usual:
            form |= {"url": notification.link, "url_title": "Open the alert"}
        if not notification.sounds:
            return self._usual | form | {"priority": QUIET}
        expire_s = EXPIRE_S if notification.ring and notification.is_live else BRIEF_EXPIRE_S
        return self._usual | form | {"priority": EMERGENCY, "retry": RETRY_S, "expire": expire_s}

    def _failure(self, answer: http.Answer) -> Failure:
        """It blocks an address that repeats what it has refused."""
        problem = answer.problem or "the service did not take the message"
        if answer.status >= 500:
            return Failure(problem, LEAST_WAIT_S, LEAST_WAIT_S)
        if answer.status == 429:
            if not self.budget.problem:
                self.budget.learn(0)
            problem = self.budget.problem or problem
        elif wrong := [name for name in ("token", "user", "device") if answer.fields.get(name) == "invalid"]:
            problem = f"the service does not know its {' or '.join(wrong)}"
        return Failure(problem, REFUSED_WAIT_S, LEAST_WAIT_S, is_refusal=True, is_final=True)

    async def _call_off_earlier(self) -> None:
        if self._has_earlier_rings:
            self._has_earlier_rings = False  # later, the tag would call off this run's too
            with suppress(http.UnreachableError):
                await self._call("POST", f"receipts/cancel_by_tag/{self._usual['tags']}", data=self._token)

    async def _call_off(self, ring: Ring) -> None:
        receipt = self._receipts[ring]
        if time.monotonic() < receipt.expires_at:
            answer = await self._call("POST", f"receipts/{receipt.code}/cancel", data=self._token)
            if answer.status >= 500:
                return
        self._forget(ring, receipt)

    async def _look_at(self, ring: Ring, acknowledge: Acknowledge) -> None:
        self._receipts[ring] = receipt = self._receipts.pop(ring)
        answer = await self._call("GET", f"receipts/{receipt.code}", params=self._token)
        self.reply_problem, is_answered = answer.problem, answer.fields.get("acknowledged") == 1
        if is_answered:
            acknowledge(ring)
        if is_answered or answer.fields.get("expired") == 1 or 400 <= answer.status < 500:
            self._forget(ring, receipt)

    def _forget(self, ring: Ring, receipt: _Receipt) -> None:
        if self._receipts.get(ring) is receipt:  # another may have been sent meanwhile
            del self._receipts[ring]

    async def _call(self, method: str, path: str, **options: Any) -> http.Answer:
        async with self._connections:
            return await http.call(method, f"{API}/{path}.json", verify=self._verify, **options)
