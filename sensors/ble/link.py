"""Keeps a strap connected for as long as someone reads from it."""

import asyncio
import contextlib
import logging
import time
from collections.abc import AsyncGenerator

from sensors.ble.connection import CALL_S, Connection
from sensors.ble.finder import SCAN_S, find_strap
from sensors.readings import Reading, Tick
from sensors.strap.decoder import StrapDecoder
from sensors.strap.events import LinkChange, LinkEvent

QUEUED_EVENTS = 4096  # over 20 minutes of an H10; what is dropped beyond that shows as a gap
RETRY_S = 2.0

log = logging.getLogger(__name__)


class StrapLink:
    def __init__(self, strap_id: str) -> None:
        self._strap_id = strap_id
        self._began = time.monotonic()
        self._events: asyncio.Queue[LinkEvent] = asyncio.Queue(QUEUED_EVENTS)

    async def readings(self) -> AsyncGenerator[Reading, None]:
        """Never ends, and yields at least once a second, whatever the radio does."""
        decoder = StrapDecoder()
        connecting = asyncio.create_task(self._stay_connected())
        try:
            while True:
                event = None
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(1):
                        event = await self._events.get()
                for reading in decoder.decode(event) if event else []:
                    yield reading
                yield Tick(event.time_s if event else self._clock())
        finally:
            connecting.cancel()
            await asyncio.wait([connecting])

    def _clock(self) -> float:
        return time.monotonic() - self._began

    def _report(self, event: LinkEvent) -> None:
        with contextlib.suppress(asyncio.QueueFull):
            self._events.put_nowait(event)

    async def _stay_connected(self) -> None:
        while True:
            try:
                async with asyncio.timeout(SCAN_S + CALL_S):
                    device = await find_strap(self._strap_id)
                problem = f"strap {self._strap_id} is not in range, or is asleep"
                if device:
                    problem = await Connection(device, self._clock, self._report).run()
            except Exception as error:  # bleak and D-Bus raise many kinds, and none may end the night
                log.debug("Bluetooth failed", exc_info=True)
                problem = f"Bluetooth failed ({error or type(error).__name__})"
            self._report(LinkChange(self._clock(), connected=False, problem=problem))
            await asyncio.sleep(RETRY_S)
