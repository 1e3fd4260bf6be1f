"""Keeps other sites, and other people on the network, away from health data."""

from collections.abc import Awaitable, Callable

from aiohttp import web
from aiohttp.typedefs import Handler

from gateway.errors import GatewayError
from gateway.store.nights import NoSuchNightError

COOKIE_AGE_S = 400 * 86400  # the most that browsers allow
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


class RefusalError(GatewayError):
    def __init__(self, status: int, problem: str) -> None:
        super().__init__(problem)
        self.status = status


def given_token(request: web.Request) -> str:
    bearer = request.headers.get("Authorization", "").removeprefix("Bearer ")
    return bearer or request.cookies.get(_cookie_name(request), "")


def guarded_app(admit: Callable[[web.Request], Awaitable[None]], largest_body_bytes: int) -> web.Application:
    """`admit` raises a `RefusalError` for an API request that may not pass."""

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            if "/api/" in request.path:
                _refuse_other_sites(request)
                await admit(request)
            return await handler(request)
        except GatewayError as error:
            status = (
                error.status
                if isinstance(error, RefusalError)
                else 404
                if isinstance(error, NoSuchNightError)
                else 400
            )
            return _refusal(status, str(error))
        except web.HTTPClientError as error:
            return _refusal(error.status, error.text or error.reason)

    async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(HEADERS)

    app = web.Application(middlewares=[guard], client_max_size=largest_body_bytes)
    app.on_response_prepare.append(add_headers)
    app.router.add_post("/api/login", _log_in)
    app.router.add_post("/api/logout", _log_out)
    return app


def _refusal(status: int, problem: str) -> web.Response:
    return web.json_response({"status": "error", "error": problem}, status=status)


def _refuse_other_sites(request: web.Request) -> None:
    # Browsers send `Sec-Fetch-Site` only to trusted addresses, so `Origin` is checked too.
    site, origin = request.headers.get("Sec-Fetch-Site"), request.headers.get("Origin")
    is_foreign = (
        site not in ("same-origin", "none") if site else origin and origin.partition("://")[2] != request.host
    )
    if is_foreign:
        raise RefusalError(403, "requests from other sites are refused")
    if request.method == "POST" and request.content_type != "application/json":  # a form cannot send this
        raise RefusalError(415, "send application/json")


def _cookie_name(request: web.Request) -> str:
    # Cookies are shared by every port of a host, and two gateways may run on one.
    return "heartgate-" + "".join(filter(str.isdecimal, request.host.rpartition(":")[2]))[:5]


async def _log_in(request: web.Request) -> web.Response:
    response = web.json_response({"status": "ok"})
    response.set_cookie(
        _cookie_name(request), given_token(request), max_age=COOKIE_AGE_S, httponly=True, samesite="Strict"
    )
    return response


async def _log_out(request: web.Request) -> web.Response:
    response = web.json_response({"status": "ok"})
    response.del_cookie(_cookie_name(request))
    return response
