"""The socket through which the page passes on a strap, or a sensor beside it."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress

from aiohttp import WSCloseCode, WSMsgType, web

from sensors.readings import STRAP
from sensors.relay.browser import LARGEST_MESSAGE_BYTES, BrowserRelay, PageRefusedError

SILENCE_S = 30.0
QUEUED_MESSAGES = 64


def add_relay(app: web.Application, relay: BrowserRelay) -> None:
    async def converse(request: web.Request) -> web.StreamResponse:
        socket = web.WebSocketResponse(
            timeout=1, receive_timeout=SILENCE_S, compress=False, max_msg_size=LARGEST_MESSAGE_BYTES
        )
        await socket.prepare(request)
        outgoing: asyncio.Queue[str] = asyncio.Queue(QUEUED_MESSAGES)

        def send(text: str) -> None:
            with suppress(asyncio.QueueFull):  # the page is not reading, and will be given up
                outgoing.put_nowait(text)

        sending = asyncio.create_task(_send_all(socket, outgoing))
        try:
            await relay.serve(_texts(socket), send, request.query.get("sensor", STRAP))
        except PageRefusedError as refusal:
            await socket.close(code=WSCloseCode.POLICY_VIOLATION, message=str(refusal).encode()[:120])
        finally:
            sending.cancel()
        return socket

    app.router.add_get("/api/relay", converse)


async def _texts(socket: web.WebSocketResponse) -> AsyncIterator[str]:
    with suppress(TimeoutError):
        async for message in socket:
            if message.type is not WSMsgType.TEXT:
                return
            yield message.data
            await asyncio.sleep(0)  # a burst must not hold up the alarms


async def _send_all(socket: web.WebSocketResponse, outgoing: asyncio.Queue[str]) -> None:
    with suppress(ConnectionError):
        while True:
            await socket.send_str(await outgoing.get())
