"""Runs the server until it is told to stop."""

import asyncio
import logging
import socket
import ssl
from collections.abc import Sequence

from gateway.server.app import ServerApp
from gateway.server.backend import Backend
from gateway.server.silence import SilenceWatch
from gateway.web.hosting import hosted
from gateway.web.listener import page_address

MOST_CONNECTIONS = 900  # under the usual limit on open files

log = logging.getLogger(__name__)


async def serve_records(
    backend: Backend,
    listener: socket.socket,
    tls: ssl.SSLContext | None,
    push_urls: Sequence[str],
    silent_after_s: float,
    stop: asyncio.Event,
) -> None:
    silence, address = (
        SilenceWatch(backend, push_urls, silent_after_s),
        page_address(listener.getsockname()[0], listener.getsockname()[1], bool(tls)),
    )
    async with hosted(ServerApp(backend).app, listener, MOST_CONNECTIONS, tls), asyncio.TaskGroup() as group:
        log.info("Listening at %s", address)
        watching = group.create_task(silence.run())
        await stop.wait()
        watching.cancel()
