"""Lets the command line ask a running gateway for a change, as only one process may write."""

import asyncio
import contextlib
import json
import logging
import os
import socket
from collections.abc import Awaitable, Callable, Iterator
from pathlib import Path
from typing import Any

from gateway.commands import LARGEST_COMMAND_BYTES
from gateway.errors import GatewayError

PATIENCE_S = 20.0
LONGEST_ADDRESS = 100

log = logging.getLogger(__name__)


@contextlib.contextmanager
def _address(database: Path) -> Iterator[str]:
    """A socket's address is short, so one in a deep folder is reached through the folder's descriptor."""
    path = Path(f"{database.resolve()}.sock")
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        yield str(path) if len(bytes(path)) < LONGEST_ADDRESS else f"/proc/self/fd/{folder}/{path.name}"
    finally:
        os.close(folder)


@contextlib.contextmanager
def _listener(database: Path) -> Iterator[socket.socket]:
    with _address(database) as address, socket.socket(socket.AF_UNIX) as listener:
        if (path := Path(address)).is_socket():  # a killed gateway left it
            path.unlink()
        listener.bind(address)
        try:
            path.chmod(0o600)  # nobody can connect before it listens
            yield listener
        finally:
            path.unlink(missing_ok=True)


async def serve_commands(database: Path, answer: Callable[[bytes], Awaitable[str]]) -> None:
    async def converse(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.closing(writer), contextlib.suppress(OSError, ValueError):
            async with asyncio.timeout(PATIENCE_S):
                writer.write(f"{await answer(await reader.readline())}\n".encode())
                await writer.drain()

    try:
        with _listener(database) as listener:
            server = await asyncio.start_unix_server(converse, sock=listener, limit=2 * LARGEST_COMMAND_BYTES)
            await server.serve_forever()
    except OSError as error:
        log.warning("The command line cannot reach this gateway while it runs (%s)", error.strerror or error)


def ask_gateway(database: Path, payload: bytes) -> dict[str, Any]:
    try:
        with _address(database) as address, socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(PATIENCE_S)
            connection.connect(address)
            connection.sendall(payload + b"\n")
            with connection.makefile() as replies:
                reply: dict[str, Any] = json.loads(replies.readline())
    except (OSError, ValueError) as error:
        raise GatewayError(
            f"the gateway that is using {database} does not answer ({error}); stop it first"
        ) from error
    if reply["status"] != "ok":
        raise GatewayError(reply["error"])
    return reply
