"""A gateway's own page: this moment, its commands and its nights."""

import asyncio
import hmac
import json
import math
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

from aiohttp import web

from gateway.commands import LARGEST_COMMAND_BYTES
from gateway.session import Session
from gateway.settings.sections import WearerSettings
from gateway.settings.values import is_loopback
from gateway.store.database import open_for_reading
from gateway.web.access import RefusalError, given_token, guarded_app
from gateway.web.hosting import add_page, hosted
from gateway.web.listener import PageListener
from gateway.web.nights_api import NightsApi
from gateway.web.relay import add_relay
from models.age import norms_at
from sensors.relay.browser import BrowserRelay

MOST_CONNECTIONS = 64


async def serve_page(
    page: PageListener,
    session: Session,
    wearer: WearerSettings,
    database: Path,
    live: Callable[[float], dict[str, Any]],
    answer: Callable[[bytes], Awaitable[str]],
    relay: BrowserRelay | None = None,
) -> None:
    """`live` gives this moment, with the ECG since a time. `answer` obeys a command."""

    async def admit(request: web.Request) -> None:
        if page.token:
            if not hmac.compare_digest(given_token(request).encode(errors="replace"), page.token.encode()):
                raise RefusalError(401, "this needs the page's token; `heartgate page` shows it as a QR code")
        elif not is_loopback(
            request.host.rpartition(":")[0] or request.host
        ):  # another site's name, pointed here
            raise RefusalError(403, "without a token, the page answers only as localhost")

    async def now(request: web.Request) -> web.Response:
        try:
            since_s = max(-math.inf, float(request.query.get("since_s") or "-inf"))
        except ValueError:
            raise RefusalError(400, "since_s must be a number") from None
        named: dict[str, object] = {
            "gateway_id": session.gateway_id,
            "origin": session.origin,
            "session": session.uid,
        }
        named |= {"wearer": wearer.name, "is_child": norms_at(wearer.age_years()).is_child}
        named["relay_services"] = relay and relay.services
        return web.json_response(named | live(since_s))

    async def command(request: web.Request) -> web.Response:
        reply = json.loads(await answer(await request.read()))
        return web.json_response(reply, status=200 if reply["status"] == "ok" else 400)

    app = guarded_app(admit, LARGEST_COMMAND_BYTES)
    add_page(app)
    app.add_routes([web.get("/api/now", now), web.post("/api/command", command)])
    nights = NightsApi(lambda _request, _night: open_for_reading(database))
    nights.add_routes(app)
    app.router.add_get("/api/alerts/{id}", nights.find_alert)
    if relay:
        add_relay(app, relay)
    async with hosted(app, page.socket, MOST_CONNECTIONS, page.tls):
        await asyncio.Event().wait()
