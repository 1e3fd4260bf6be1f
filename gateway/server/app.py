"""The server's routes. It keeps no state but its database."""

import asyncio
import re
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import TypeVar

from aiohttp import web
from sqlite_utils import Database

from gateway.server import access_log, accounts, archive, attention
from gateway.server.backend import CONNECTIONS, Backend, UnavailableError
from gateway.server.sql import Sql
from gateway.sync import protocol
from gateway.web.access import RefusalError, given_token, guarded_app
from gateway.web.hosting import add_page
from gateway.web.nights_api import NIGHTS_A_PAGE, NightsApi, action_of
from gateway.web.workers import Workers

REQUESTS_A_MINUTE = 240  # of each gateway; a week offline takes about 90
MOST_WAITING, MOST_UPLOADS = 500, 64
BODY_S = 120
GATEWAY = web.RequestKey("gateway", str)
VIEWER = web.RequestKey("viewer", str)
SHOWN_ACCESSES = 200

T = TypeVar("T")


class ServerApp:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._queries, self._uploads = Workers(CONNECTIONS, MOST_WAITING), Workers(2, MOST_UPLOADS)
        self.app = app = guarded_app(self._admit, protocol.LARGEST_PACKED_BYTES)
        store, own = f"{protocol.PATH}/{{store:[0-9a-f]{{8,64}}}}", f"/gateways/{{gateway:{accounts.NAME}}}"
        app.add_routes(
            [
                web.get(store, self._cursor),
                web.post(store, self._upload),
                web.get("/api/gateways", self._gateways),
                web.get(f"{own}/api/accesses", self._accesses),
            ]
        )
        add_page(app, "/", "gateways.html")
        add_page(app, f"{own}/")
        NightsApi(self._open).add_routes(app, own)

    async def _query(self, work: Callable[[Sql], T]) -> T:
        def run() -> T:
            with self._backend.transaction() as sql:
                return work(sql)

        try:
            return await self._queries.run(run)
        except UnavailableError as error:
            raise RefusalError(503, str(error)) from error

    async def _admit(self, request: web.Request) -> None:
        """Before any body is read."""
        token = given_token(request)
        if re.match(protocol.PATH, request.path):
            if (
                heard := await self._query(lambda sql: accounts.hear_gateway(sql, token, time.time()))
            ) is None:
                raise RefusalError(401, "this token is no gateway's, or was revoked")
            if heard[1] > REQUESTS_A_MINUTE:
                raise RefusalError(429, f"a gateway may make {REQUESTS_A_MINUTE} requests a minute")
            request[GATEWAY] = heard[0]
        elif request.match_info.http_exception:
            raise RefusalError(404, "there is no such route; check the server's address")
        else:
            request[VIEWER] = await self._query(lambda sql: _admit_viewer(sql, request, token))

    async def _cursor(self, request: web.Request) -> web.Response:
        cursor = await self._query(
            lambda sql: archive.cursor_of(sql, request[GATEWAY], request.match_info["store"])
        )
        return _answer(request, cursor)

    async def _upload(self, request: web.Request) -> web.Response:
        if (request.content_length or 0) > protocol.LARGEST_PACKED_BYTES:
            raise RefusalError(413, f"a batch is at most {protocol.LARGEST_PACKED_BYTES >> 20} MiB")
        with self._uploads.place():
            try:
                async with asyncio.timeout(BODY_S):
                    body = await request.read()
                batch = await self._uploads.do(
                    lambda: protocol.unpack(body, request.headers.get("Content-Digest", ""))
                )
            except (TimeoutError, ConnectionError) as error:
                raise RefusalError(408, "the batch did not arrive whole") from error
            except protocol.TooLargeError as error:
                raise RefusalError(413, str(error)) from error
            cursor = await self._query(
                lambda sql: archive.receive(sql, request[GATEWAY], request.match_info["store"], batch)
            )
        return _answer(request, cursor)

    async def _gateways(self, request: web.Request) -> web.Response:
        return web.json_response(
            await self._query(lambda sql: attention.ordered(sql, request[VIEWER], time.time()))
        )

    async def _accesses(self, request: web.Request) -> web.Response:
        gateway_id = request.match_info["gateway"]
        return web.json_response(
            await self._query(lambda sql: access_log.latest(sql, gateway_id, SHOWN_ACCESSES))
        )

    def _open(self, request: web.Request, night: str | None) -> AbstractContextManager[Database]:
        return archive.opened(
            self._backend, request.match_info["gateway"], night, request.query.get("before"), NIGHTS_A_PAGE
        )


def _admit_viewer(sql: Sql, request: web.Request, token: str) -> str:
    if (viewer := accounts.viewer_of(sql, token)) is None:
        raise RefusalError(401, "this needs a viewer's token; open the link that you were given")
    if gateway_id := request.match_info.get("gateway"):
        if not accounts.may_read(sql, viewer, gateway_id):
            raise RefusalError(404, "there is no such gateway")  # nor is it told that there is
        access_log.add(sql, gateway_id, viewer, action_of(request), time.time())
    return viewer


def _answer(request: web.Request, cursor: protocol.Cursor) -> web.Response:
    return web.json_response(
        protocol.Answer(**cursor.model_dump(), gateway_id=request[GATEWAY], keeps_series=True).model_dump()
    )
