"""A browser as a source of readings. The handshake and all parsing are the same as with our own radio."""

import asyncio
import contextlib
import json
import logging
import time
from collections.abc import AsyncGenerator, AsyncIterable

from sensors.ble.client import LinkError
from sensors.ble.connection import RELEASED, Connection
from sensors.ble.stream_fallback import StreamFallback
from sensors.ble.timing import Timing, abandon
from sensors.readings import Reading, Tick
from sensors.relay.page import Page, PageClient, Send
from sensors.strap.decoder import StrapDecoder
from sensors.strap.events import LinkChange, LinkEvent
from sensors.strap.profile import all_profiles
from sensors.wire import gatt
from sensors.wire.browser_pipe import PageMessage, parse_page_message

BREAK_S = 12.0  # that the page may be away, with nothing lost and nothing said
ALIVE_EVERY_S = 1.0
GIVES_WAY_S = 4.0  # a page that has been silent for so long, to another
MESSAGES_A_SECOND, MESSAGES_AT_ONCE = 100, 2000  # an H10 needs 5 and a Movesense 50; the page keeps 1,000
LARGEST_MESSAGE_BYTES = 8192
QUEUED_EVENTS = 4096
NO_PAGE = "no browser is relaying the strap; open the page, and tap Connect the strap"

log = logging.getLogger(__name__)


class PageRefusedError(Exception):
    """It says why, in words for the page."""


class BrowserRelay:
    """Serves one page at a time. While there is none, it yields nothing."""

    def __init__(self, timing: Timing | None = None, ecg_rate_hz: int | None = None) -> None:
        self._ecg_rate_hz = ecg_rate_hz
        self._timing, self._began = timing or Timing(), time.monotonic()
        self._events: asyncio.Queue[LinkEvent | Tick] = asyncio.Queue(QUEUED_EVENTS)
        self._page: Page | None = None
        self._heard_at = -BREAK_S
        self._is_back, self._release = asyncio.Event(), asyncio.Event()

    @property
    def services(self) -> list[str]:
        """A page may use only those that it named when the strap was chosen. It is found by the first."""
        standard = [gatt.HEART_RATE_SERVICE, gatt.BATTERY_SERVICE, gatt.INFORMATION_SERVICE]
        return [*standard, *(profile.service for profile in all_profiles())]

    @property
    def names(self) -> list[str]:
        """How those of straps begin that may not advertise the first service."""
        return [profile.name for profile in all_profiles()]

    def release(self) -> None:
        self._release.set()

    async def readings(self) -> AsyncGenerator[Reading, None]:
        decoder, connecting = StrapDecoder(), asyncio.create_task(self._follow_pages())
        try:
            while True:
                event = await self._events.get()
                for reading in [event] if isinstance(event, Tick) else decoder.decode(event):
                    yield reading
        finally:
            await abandon(connecting, self._timing.goodbye_s)

    async def serve(self, messages: AsyncIterable[str], send: Send) -> None:
        """One socket, until it ends. Raises `PageRefusedError`."""
        page, allowance, counted_at = None, float(MESSAGES_AT_ONCE), time.monotonic()
        try:
            async for text in messages:
                now = time.monotonic()
                allowance = min(MESSAGES_AT_ONCE, allowance + (now - counted_at) * MESSAGES_A_SECOND) - 1
                counted_at = now
                if allowance < 0:
                    raise PageRefusedError("This page sends too much.")
                message = parse_page_message(text)
                if page is None:
                    (page := self._admit(message)).attach(send, message, now - self._began)
                elif page is not self._page or page.send is not send:
                    raise PageRefusedError("Another page has taken over the strap.")
                else:
                    page.take(message)
                self._heard_at = now
                if message.kind == "alive":  # it comes after all that waited
                    self._report(Tick(page.now_s))
                    self._is_back.set()
        except gatt.MalformedPacketError:
            raise PageRefusedError("The gateway does not understand this page. Load it again.") from None
        finally:
            if page and page.send is send:
                page.send = None

    def _admit(self, hello: PageMessage) -> Page:
        if hello.kind != "hello" or not hello.page:
            raise PageRefusedError("This page did not say hello.")
        if self._page and self._page.id == hello.page:
            return self._page
        if self._page and self._page.send and time.monotonic() - self._heard_at < GIVES_WAY_S:
            raise PageRefusedError("Another page is relaying a strap. Close that one first.")
        now_s = max(time.monotonic() - self._began, self._page.now_s if self._page else 0)
        log.info("A page relays %s", hello.name or "a strap")
        self._page = Page(hello, now_s, self._report)
        return self._page

    async def _follow_pages(self) -> None:
        fallback = StreamFallback(self._timing, lambda: time.monotonic() - self._began)
        self._report(LinkChange(0, connected=False, problem=NO_PAGE))
        while True:
            while not (self._is_back.is_set() and (page := self._page)):
                await self._ask_if_alive()
            connecting = asyncio.create_task(self._keep_connected(page, fallback))
            try:
                while page is self._page and time.monotonic() - self._heard_at < BREAK_S:
                    await self._ask_if_alive()
                # Before the goodbyes, which may take a while: a connected strap that is silent rings at once.
                self._report(LinkChange(page.now_s, connected=False, problem=NO_PAGE))
                self._is_back.clear()
            finally:
                await abandon(connecting, self._timing.goodbye_s)

    async def _ask_if_alive(self) -> None:
        """The page answers, and does not ask: a hidden page's timers are slowed."""
        if self._page and self._page.send:
            self._page.send(json.dumps({"kind": "alive"}))
        await asyncio.sleep(ALIVE_EVERY_S)

    async def _keep_connected(self, page: Page, fallback: StreamFallback) -> None:
        timing, retry_s = self._timing, self._timing.first_retry_s
        while True:
            connection = Connection(client := PageClient(page, timing), fallback, self._ecg_rate_hz)
            try:
                page.client = client
                problem = await connection.run(self._release)
            except LinkError as error:
                problem = str(error)
            except TimeoutError:
                problem = "the strap is out of the browser's range, asleep, or held by another device"
            finally:
                page.client = None
            if connection.was_dropped and connection.connected_s is not None:
                fallback.link_dropped(page.now_s - connection.connected_s, connection.tried_streams)
            self._report(LinkChange(page.now_s, connected=False, problem=problem))
            retry_s = timing.first_retry_s if client.heard_s else min(2 * retry_s, timing.last_retry_s)
            await asyncio.sleep(timing.rest_s if problem == RELEASED else retry_s)

    def _report(self, event: LinkEvent | Tick) -> None:
        with contextlib.suppress(asyncio.QueueFull):
            self._events.put_nowait(event)
