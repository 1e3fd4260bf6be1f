"""Calls to outside services. No error quotes an address, which is often the secret."""

import json
import os
import ssl
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, suppress
from functools import cache
from typing import Any, NamedTuple

import aiohttp
import certifi

CALL_S = 10.0
LARGEST_ANSWER_BYTES = 65_536


class UnreachableError(Exception):
    """It says why, in words for a carer."""


class Answer(NamedTuple):
    status: int
    headers: Mapping[str, str]
    fields: dict[str, Any]  # empty unless it is a JSON object
    body: bytes = b""

    @property
    def problem(self) -> str | None:
        refused = ", so check its token or password" * (self.status in (401, 403))
        return f"the service answered with HTTP status {self.status}{refused}" if self.status >= 300 else None


def json_object(text: bytes) -> dict[str, Any]:
    with suppress(ValueError, RecursionError):
        return value if isinstance(value := json.loads(text), dict) else {}
    return {}


@cache
def trusted() -> ssl.SSLContext:
    """The system's certificates, and those that Apprise trusts. The first call is slow."""
    context = ssl.create_default_context()
    place = os.environ.get("REQUESTS_CA_BUNDLE") or os.environ.get("CURL_CA_BUNDLE") or certifi.where()
    with suppress(OSError):
        context.load_verify_locations(*((None, place) if os.path.isdir(place) else (place,)))  # noqa: PTH112
    return context


@asynccontextmanager
async def opened(
    method: str, url: str, *, silence_s: float | None = None, verify: bool = True, **options: Any
) -> AsyncIterator[aiohttp.ClientResponse]:
    """With `silence_s` it is a stream, which may last for ever but not fall silent."""
    timeout = aiohttp.ClientTimeout(None if silence_s else CALL_S, connect=CALL_S, sock_read=silence_s)
    try:
        async with (
            aiohttp.ClientSession(timeout=timeout, trust_env=True) as session,
            session.request(method, url, ssl=verify and trusted(), **options) as response,
        ):
            if response.method != method:  # what was posted has been lost on the way
                raise UnreachableError("the service has moved to another address")
            yield response
    except aiohttp.ClientSSLError:
        raise UnreachableError("the service's certificate is not trusted") from None
    except (aiohttp.ClientError, aiohttp.http.HttpProcessingError, OSError, ValueError):
        raise UnreachableError("the service cannot be reached") from None


async def call(method: str, url: str, **options: Any) -> Answer:
    async with opened(method, url, **options) as response:
        body = b""
        while len(body) < LARGEST_ANSWER_BYTES and (more := await response.content.read(4096)):
            body += more
        return Answer(response.status, response.headers, json_object(body), body)
