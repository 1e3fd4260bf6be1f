"""ntfy. Its button posts to a second topic, which the gateway reads while something rings."""

import asyncio
import base64
import hashlib
import logging
import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from gateway.delivery import http
from gateway.delivery.budget import Budget
from gateway.delivery.push.service import REFUSED_WAIT_S, Failure, Notification
from gateway.delivery.ringing_alerts import Acknowledge, RingingAlerts

DAILY_MESSAGES = 250  # ntfy.sh's, and assumed of a server that does not say
SPENT_CODE = 42908
REFILL_S = 5.0  # of one request
LOGIN_REFILL_S = 60.0  # of one failed login
ASK_EVERY_S = 600.0
SILENCE_S = 100.0  # two of its keep-alives
RECONNECT_S = (2.0, 60.0)
WITHOUT_EXTRAS_S = 3600.0  # after they were refused, as each refusal counts against the allowance
BUSY_CODE = 42901
REPLY_SUFFIX = "-reply"
LONGEST_TOPIC = 64

log = logging.getLogger(__name__)


def server_of(plugin: Any) -> str:
    if plugin.mode == "cloud":
        return "https://ntfy.sh"
    return f"http{'s' * plugin.secure}://{plugin.host}{f':{plugin.port}' if plugin.port else ''}"


class Ntfy:
    """`plugin` and `options` are what Apprise read from the address."""

    name = "ntfy"
    can_answer = True

    def __init__(
        self,
        plugin: Any,
        options: Mapping[str, Any],
        topic: str,
        budget: Budget,
        ringing_alerts: RingingAlerts,
    ) -> None:
        self.budget, self._ringing = budget, ringing_alerts
        self.reply_problem: str | None = None
        self._server, self.topic, self._verify = server_of(plugin), topic, plugin.verify_certificate
        self._replies = f"{self._server}/{topic[: LONGEST_TOPIC - len(REPLY_SUFFIX)]}{REPLY_SUFFIX}"
        self._login = _login(plugin)
        given = {name: options.get(name) for name in ("click", "email", "delay", "attach", "filename")}
        self._extras = {
            name: value for name, value in (given | {"tags": options.get("xtags")}).items() if value
        }
        self._extras_refused_until = 0.0
        self._own_buttons = {"X-Actions": options["actions"]} if options.get("actions") else {}

    async def begin(self, gateway_id: str) -> None:
        return

    async def send(self, notification: Notification) -> Failure | None:
        """What the address adds, such as an e-mail, is left out rather than lose the message."""
        has_extras = (
            bool(self._extras or self._own_buttons) and time.monotonic() >= self._extras_refused_until
        )
        try:
            answer = await self._post(notification, has_extras)
            is_own_doing = answer.fields.get("code") not in (SPENT_CODE, BUSY_CODE)
            if has_extras and 400 <= answer.status < 500 and answer.status != 401 and is_own_doing:
                refusal, answer = answer, await self._post(notification, has_extras=False)
                if answer.problem is None:
                    log.warning(
                        "ntfy refuses what its address adds (%s), so that is left out", refusal.problem
                    )
                    self.budget.spend()
                    self._extras_refused_until = time.monotonic() + WITHOUT_EXTRAS_S
        except http.UnreachableError as error:
            return Failure(str(error))
        if answer.problem is None and answer.body.lstrip().startswith(b"<"):  # as from a network's login page
            return Failure("something else answers in the service's place")
        if answer.problem is None:
            self.budget.spend()
            return None
        if answer.fields.get("code") == SPENT_CODE:
            self.budget.learn(0)
            wait_s = min(REFUSED_WAIT_S, self.budget.renews_in_s + REFILL_S)
            return Failure(self.budget.problem or answer.problem, wait_s, is_refusal=True)
        if answer.status == 429:
            return Failure(answer.problem, REFILL_S, REFILL_S)
        if answer.status >= 500 or answer.status == 408:
            return Failure(answer.problem)
        return Failure(answer.problem, LOGIN_REFILL_S, is_refusal=True, is_final=answer.status in (400, 413))

    async def listen(self, acknowledge: Acknowledge) -> None:
        ringing_alerts = self._ringing
        async with asyncio.TaskGroup() as group:
            group.create_task(self._follow_allowance())
            while True:
                await ringing_alerts.until(lambda: ringing_alerts.alerts)
                await ringing_alerts.during(lambda: ringing_alerts.alerts, self._read_replies(acknowledge))

    async def ask(self, method: str, path: str, **options: Any) -> http.Answer:
        headers = self._login | options.pop("headers", {})
        return await http.call(method, self._server + path, headers=headers, verify=self._verify, **options)

    async def _post(self, notification: Notification, has_extras: bool) -> http.Answer:
        # Only `max` sounds on a muted phone.
        body, headers = self._body(notification), {"X-Priority": "max" if notification.sounds else "low"}
        if has_extras:
            body, headers = body | self._extras, headers | self._own_buttons
        if notification.sounds:
            body.pop("delay", None)
        return await self.ask("POST", "", json=body, headers=headers)

    def _body(self, notification: Notification) -> dict[str, Any]:
        body: dict[str, Any] = {
            "topic": self.topic,
            "title": notification.title,
            "message": notification.text,
        }
        if not notification.sounds:  # on Android, one that replaces another makes no sound
            body["sequence_id"] = hashlib.sha256(notification.slot.encode()).hexdigest()[:16]
        if notification.link:
            body["click"] = notification.link
        if notification.ring:
            # It holds no login, which every reader of the topic would see. Nor does it clear the
            # notification: Android's looping sound would go on, with nothing left to swipe.
            ticket = self._ringing.ticket(notification.ring)
            body["actions"] = [
                {"action": "http", "label": "Acknowledge", "url": self._replies, "body": ticket}
            ]
        return body

    async def _follow_allowance(self) -> None:
        while True:
            with suppress(http.UnreachableError, KeyError, TypeError, ValueError, OverflowError):
                account = (await self.ask("GET", "/v1/account")).fields
                if limit := int(account["limits"]["messages"]):
                    self.budget.learn(int(account["stats"]["messages_remaining"]), limit)
            await asyncio.sleep(ASK_EVERY_S)

    async def _read_replies(self, acknowledge: Acknowledge) -> None:
        wait_s = RECONNECT_S[0]
        while True:
            try:
                # From the start of its cache, so that a reply is not lost to a break. Old ones do nothing.
                url, login = f"{self._replies}/json?since=all", self._login
                async with http.opened(
                    "GET", url, silence_s=SILENCE_S, headers=login, verify=self._verify
                ) as stream:
                    if not stream.ok:
                        raise http.UnreachableError(
                            f"its reply topic answers with HTTP status {stream.status}"
                        )
                    self.reply_problem = None
                    async for line in stream.content:
                        event = http.json_object(line)
                        wait_s = RECONNECT_S[0] if event.get("event") == "keepalive" else wait_s
                        if ring := self._ringing.ring_of(str(event.get("message"))):
                            acknowledge(ring)
            except http.UnreachableError as error:
                if str(error) != self.reply_problem:
                    log.warning("ntfy's Acknowledge button cannot be heard: %s", error)
                self.reply_problem = str(error)
            await asyncio.sleep(wait_s)
            wait_s = min(2 * wait_s, RECONNECT_S[1])


def _login(plugin: Any) -> dict[str, str]:
    if plugin.auth == "token":
        return {"Authorization": f"Bearer {plugin.token}"}
    if not plugin.request_auth:
        return {}
    return {"Authorization": f"Basic {base64.b64encode(':'.join(plugin.request_auth).encode()).decode()}"}
