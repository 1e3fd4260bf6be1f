"""Runs the server until it is told to stop."""

import asyncio
import logging
import socket
import ssl
from collections.abc import Sequence
from pathlib import Path

from gateway.errors import GatewayError
from gateway.server.app import ServerApp
from gateway.server.backend import Backend
from gateway.server.silence import SilenceWatch
from gateway.web.hosting import hosted
from gateway.web.listener import page_address

MOST_CONNECTIONS = 900  # under the usual limit on open files

log = logging.getLogger(__name__)


def tls_context(cert: Path, key: Path | None) -> ssl.SSLContext:
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(cert, key, password="")
    except OSError as error:
        raise GatewayError(
            f"--cert and --key are no matching, unencrypted PEM pair ({error.strerror})"
        ) from None
    return context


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
        page_address(*listener.getsockname()[:2]),
    )
    async with hosted(ServerApp(backend).app, listener, MOST_CONNECTIONS, tls), asyncio.TaskGroup() as group:
        log.info("Listening at %s", address.replace("http", "https", 1) if tls else address)
        watching = group.create_task(silence.run())
        await stop.wait()
        watching.cancel()
