"""A browser as a source of readings. The handshake and all parsing are the same as with our own radio."""

import asyncio
import contextlib
import json
import logging
import time
from collections.abc import AsyncGenerator, AsyncIterable, Awaitable, Callable, Collection, Coroutine
from functools import partial
from typing import Any

from sensors.ble.client import LinkError
from sensors.ble.companion import all_companions, companions_of, follow_companion
from sensors.ble.connection import RELEASED, Connection
from sensors.ble.stream_fallback import StreamFallback
from sensors.ble.timing import Timing, abandon
from sensors.readings import STRAP, Reading, StrapState, Tick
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
NO_PAGE = "no browser is relaying the {0}; open the page, and tap Connect the {0}"

log = logging.getLogger(__name__)


class PageRefusedError(Exception):
    """It says why, in words for the page."""


class _Port:
    """For one sensor. It serves one page at a time."""

    def __init__(self, sensor: str, began: float, report: Callable[[LinkEvent | Reading], None]) -> None:
        self.sensor, self._began, self._report = sensor, began, report
        self._page: Page | None = None
        self._heard_at, self._is_back = -BREAK_S, asyncio.Event()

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
                    raise PageRefusedError(f"Another page has taken over the {self.sensor}.")
                else:
                    page.take(message)
                self._heard_at = now
                if message.kind == "alive":  # it comes after all that waited
                    self._report(Tick(page.now_s, self.sensor))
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
            raise PageRefusedError(f"Another page is relaying the {self.sensor}. Close that one first.")
        now_s = max(time.monotonic() - self._began, self._page.now_s if self._page else 0)
        log.info("A page relays %s", hello.name or f"the {self.sensor}")
        self._page = Page(hello, now_s, self._report if self.sensor == STRAP else lambda _: None)
        return self._page

    async def follow_pages(
        self, keep_connected: Callable[[Page], Coroutine[Any, Any, None]], goodbye_s: float
    ) -> None:
        while True:
            while not (self._is_back.is_set() and (page := self._page)):
                await self._ask_if_alive()
            connecting = asyncio.create_task(keep_connected(page))
            try:
                while page is self._page and time.monotonic() - self._heard_at < BREAK_S:
                    await self._ask_if_alive()
                # Before the goodbyes, which may take a while: a connected strap that is silent rings at once.
                self.report_lost(page.now_s)
                self._is_back.clear()
            finally:
                await abandon(connecting, goodbye_s)

    def report_lost(self, time_s: float, problem: str | None = None) -> None:
        problem = problem or NO_PAGE.format(self.sensor)
        if self.sensor == STRAP:
            self._report(LinkChange(time_s, connected=False, problem=problem))
        else:
            self._report(StrapState(time_s, problem=problem, sensor=self.sensor))

    async def _ask_if_alive(self) -> None:
        """The page answers, and does not ask: a hidden page's timers are slowed."""
        if self._page and self._page.send:
            self._page.send(json.dumps({"kind": "alive"}))
        await asyncio.sleep(ALIVE_EVERY_S)


class BrowserRelay:
    """Each sensor has a socket of its own. While the strap's has no page, time passes by the clock."""

    def __init__(
        self, timing: Timing | None = None, ecg_rate_hz: int | None = None, expected: Collection[str] = ()
    ) -> None:
        """A sensor beside the strap is missed from the start only if it is `expected`."""
        self._ecg_rate_hz, self._expected = ecg_rate_hz, {STRAP, *expected}
        self._timing, began = timing or Timing(), time.monotonic()
        self._events: asyncio.Queue[LinkEvent | Reading] = asyncio.Queue(QUEUED_EVENTS)
        names = (STRAP, *(each.sensor for each in all_companions()))
        self._ports = {name: _Port(name, began, self._report) for name in names}
        self._fallback = StreamFallback(self._timing, lambda: time.monotonic() - began)
        self._release = asyncio.Event()

    @property
    def services(self) -> list[str]:
        """A page may use only those that it named when the strap was chosen. It is found by the first."""
        standard = [gatt.HEART_RATE_SERVICE, gatt.BATTERY_SERVICE, gatt.INFORMATION_SERVICE]
        return [*standard, *(profile.service for profile in all_profiles())]

    @property
    def names(self) -> list[str]:
        """How those of straps begin that may not advertise the first service."""
        return [profile.name for profile in all_profiles()]

    @property
    def companions(self) -> dict[str, dict[str, list[str]]]:
        """For each other sensor, the services and the names by which it is found."""
        return {
            sensor: {
                "services": [each.service for each in own],
                "names": [n for each in own for n in each.names],
            }
            for sensor in self._ports
            if (own := companions_of(sensor))
        }

    def release(self) -> None:
        self._release.set()

    async def readings(self) -> AsyncGenerator[Reading, None]:
        decoder, following = StrapDecoder(), []
        for sensor, port in self._ports.items():
            if sensor in self._expected:
                port.report_lost(0)
            connect = partial(self._keep_strap if sensor == STRAP else self._keep_companion, port)
            following.append(asyncio.create_task(port.follow_pages(connect, self._timing.goodbye_s)))
        try:
            while True:
                event = await self._events.get()
                for reading in [event] if isinstance(event, Reading) else decoder.decode(event):
                    if reading.sensor == STRAP or not isinstance(reading, Tick):  # its page alone keeps time
                        yield reading
        finally:
            await asyncio.gather(*(abandon(each, self._timing.goodbye_s) for each in following))

    async def serve(self, messages: AsyncIterable[str], send: Send, sensor: str = STRAP) -> None:
        """One socket, until it ends. Raises `PageRefusedError`."""
        if sensor not in self._ports:
            raise PageRefusedError("The gateway knows no such sensor. Load this page again.")
        await self._ports[sensor].serve(messages, send)

    async def _keep_strap(self, port: _Port, page: Page) -> None:
        timing, retry_s = self._timing, self._timing.first_retry_s
        while True:
            connection = Connection(client := PageClient(page, timing), self._fallback, self._ecg_rate_hz)
            problem = await _through(page, client, connection.run(self._release), STRAP)
            if connection.was_dropped and connection.connected_s is not None:
                self._fallback.link_dropped(page.now_s - connection.connected_s, connection.tried_streams)
            port.report_lost(page.now_s, problem)
            retry_s = timing.first_retry_s if client.heard_s else min(2 * retry_s, timing.last_retry_s)
            await asyncio.sleep(timing.rest_s if problem == RELEASED else retry_s)

    async def _keep_companion(self, port: _Port, page: Page) -> None:
        while True:
            client = PageClient(page, self._timing)
            problem = await _through(
                page, client, follow_companion(client, port.sensor, self._report), port.sensor
            )
            port.report_lost(page.now_s, problem)
            await asyncio.sleep(self._timing.last_retry_s)

    def _report(self, event: LinkEvent | Reading) -> None:
        with contextlib.suppress(asyncio.QueueFull):
            self._events.put_nowait(event)


async def _through(page: Page, client: PageClient, connection: Awaitable[str], sensor: str) -> str:
    """Why that connection ended."""
    page.client = client
    try:
        return await connection
    except LinkError as error:
        return str(error)
    except TimeoutError:
        return f"the {sensor} is out of the browser's range, asleep, or held by another device"
    finally:
        page.client = None
