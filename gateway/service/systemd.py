"""Tells systemd that the gateway is up, and feeds its watchdog while the pipeline makes progress."""

import asyncio
import contextlib
import os
import socket

from gateway.service.assembly import HostAccess


def _notify(message: bytes) -> None:
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender, contextlib.suppress(OSError):
        address = os.environ["NOTIFY_SOCKET"]
        sender.sendto(
            message, socket.MSG_DONTWAIT, "\0" + address[1:] if address.startswith("@") else address
        )


async def report_to_systemd(access: HostAccess) -> None:
    """A missing strap still moves the pipeline's clock: it is a fault, not a reason to restart."""
    if not os.environ.get("NOTIFY_SOCKET"):
        return
    _notify(b"READY=1")
    seen_s = access.progress_s()
    while period_us := int(os.environ.get("WATCHDOG_USEC") or 0):
        await asyncio.sleep(period_us / 4e6)
        if access.progress_s() > seen_s:
            seen_s = access.progress_s()
            _notify(b"WATCHDOG=1")
