"""Requests to the PMD control point, one at a time, each matched to its reply."""

import asyncio
import contextlib
from collections.abc import Callable
from dataclasses import replace

from sensors.ble.gatt_client import GattClient
from sensors.ble.timing import within
from sensors.wire import gatt
from sensors.wire.pmd_control import Reply, Stream, StreamsEnded, answers, parse_control

MOST_REPLY_PACKETS = 16


class PmdControlPoint:
    def __init__(self, client: GattClient, on_ended: Callable[[frozenset[Stream]], None]) -> None:
        self._client, self._on_ended = client, on_ended
        self._replies: asyncio.Queue[Reply] = asyncio.Queue(MOST_REPLY_PACKETS)

    async def subscribe(self) -> None:
        """Replies are indications; reading the characteristic gives only its list of features."""
        await self._client.subscribe(gatt.PMD_CONTROL, self._on_packet)

    async def request(self, request: bytes) -> Reply:
        while not self._replies.empty():  # late answers to requests that were given up
            self._replies.get_nowait()
        await self._client.write(gatt.PMD_CONTROL, request)
        return await within(self._client.timing.call_s, self._whole_reply(request))

    async def _whole_reply(self, request: bytes) -> Reply:
        parts: list[Reply] = []
        while not parts or (parts[-1].more and len(parts) < MOST_REPLY_PACKETS):
            if answers(reply := await self._replies.get(), request):
                parts.append(reply)
        return replace(parts[-1], parameters=b"".join(part.parameters for part in parts))

    def _on_packet(self, packet: bytes) -> None:
        with contextlib.suppress(gatt.MalformedPacketError, asyncio.QueueFull):
            message = parse_control(packet)
            if isinstance(message, Reply):
                self._replies.put_nowait(message)
            elif isinstance(message, StreamsEnded):
                self._on_ended(message.streams)
