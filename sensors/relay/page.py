"""One loaded relay page. It outlasts its sockets, and its clock times all that it passes on."""

import asyncio
import json
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from sensors.ble.client import BondWantedError, Client, LinkError, OnPacket
from sensors.ble.timing import Timing, within
from sensors.strap.events import LinkEvent, Notification
from sensors.wire.browser_pipe import PageMessage

SLEPT_S = 4.0  # a page that is so far behind has slept, which stops its clock
Send = Callable[[str], None]


class Page:
    def __init__(self, hello: PageMessage, now_s: float, report: Callable[[LinkEvent], None]) -> None:
        self.id, self.name, self.report = hello.page, hello.name, report
        self.now_s = now_s  # it stands still during a break, so that no watchdog blames the strap
        self.last_number = hello.number  # what the page had before it met us is of another run
        self.client: PageClient | None = None
        self.send: Send | None = None
        self._offset_s = now_s - hello.time_s
        self._calls: dict[int, tuple[str, asyncio.Future[PageMessage]]] = {}
        self._call_count = hello.call

    def attach(self, send: Send, hello: PageMessage, now_s: float) -> None:
        """The page then sends again what came after `last_number`, and so do we."""
        if now_s - hello.time_s - self._offset_s > SLEPT_S:
            self._offset_s = now_s - hello.time_s
        self.send = send
        send(json.dumps({"kind": "welcome", "after": self.last_number}))
        for text, _ in self._calls.values():
            send(text)

    def take(self, message: PageMessage) -> None:
        if message.kind != "alive":
            if message.number <= self.last_number:
                return
            self.last_number = message.number
        self.now_s = max(self.now_s, message.time_s + self._offset_s)
        if message.kind == "reply":
            if (call := self._calls.get(message.call)) and not call[1].done():
                call[1].set_result(message)
        elif message.kind == "packet":
            if self.client:
                self.client.on_packet(message.characteristic, message.packet)
            else:  # the rest of a break that was too long to wait for
                self.report(Notification(self.now_s, message.characteristic, message.packet))
        elif message.kind == "dropped" and self.client and self.client.is_connected:
            self.client.dropped.set()

    async def call(self, action: str, **more: Any) -> PageMessage:
        number = self._call_count = self._call_count + 1
        text = json.dumps({"kind": "call", "call": number, "action": action, **more})
        self._calls[number] = text, (answer := asyncio.get_running_loop().create_future())
        try:
            if self.send:
                self.send(text)
            reply: PageMessage = await answer
        finally:
            del self._calls[number]
        if reply.error:
            wants_bond = any(word in reply.error.lower() for word in ("not paired", "authoriz", "authentic"))
            raise (BondWantedError if wants_bond else LinkError)(
                f"the browser's Bluetooth failed ({reply.error})"
            )
        return reply


class PageClient(Client):
    """The browser's radio. The page does each call as it is told, and knows nothing of straps."""

    def __init__(self, page: Page, timing: Timing) -> None:
        super().__init__(page.name, timing, lambda: page.now_s, page.report)
        self._page, self._has_connected = page, False
        self._listeners: dict[str, OnPacket | None] = {}

    @property
    def is_connected(self) -> bool:
        return self._has_connected and not self.dropped.is_set()

    def on_packet(self, characteristic: str, packet: bytes) -> None:
        if characteristic in self._listeners:
            self._hear(characteristic, packet, self._listeners[characteristic])

    async def connect(self) -> None:
        reply = await within(self.timing.connect_s, self._page.call("connect"))
        self._properties, self._has_connected = {uuid: [*uses] for uuid, uses in reply.properties}, True

    async def disconnect(self) -> None:
        """It also ends an attempt to connect, which a browser would keep up for ever."""
        if self._page.send:
            with suppress(LinkError, TimeoutError):
                await within(self.timing.goodbye_s, self._page.call("disconnect"))

    async def subscribe(self, characteristic: str, on_packet: OnPacket | None = None) -> None:
        self._listeners[characteristic] = on_packet
        await self._call("subscribe", characteristic)

    async def unsubscribe(self, characteristic: str) -> None:
        await self._call("unsubscribe", characteristic)

    async def read(self, characteristic: str) -> bytes:
        packet = (await self._call("read", characteristic)).packet
        self.report(Notification(self.clock(), characteristic, packet))
        return packet

    async def write(self, characteristic: str, packet: bytes, response: bool = True) -> None:
        await self._call("write" if response else "send", characteristic, hex=packet.hex())

    async def _call(self, action: str, characteristic: str, **more: Any) -> PageMessage:
        try:
            return await within(
                self.timing.call_s, self._page.call(action, characteristic=characteristic, **more)
            )
        except LinkError as error:
            if "disconnected" in str(error).lower():  # the browser may say so before its event does
                self.dropped.set()
            raise
