"""A strap as a source of readings."""

import asyncio
import contextlib
import time
from collections.abc import AsyncGenerator, Callable

from sensors.ble.supervisor import Supervisor
from sensors.ble.timing import Timing, abandon
from sensors.readings import Reading, Tick
from sensors.strap.decoder import StrapDecoder
from sensors.strap.events import LinkEvent

QUEUED_EVENTS = 4096  # about 20 minutes of an H10; what is dropped beyond that shows as a gap
STOPPING_S = 15.0


class StrapLink:
    def __init__(
        self,
        strap_id: str,
        adapter: str | None = None,
        timing: Timing | None = None,
        monotonic: Callable[[], float] = time.monotonic,
    ) -> None:
        began = monotonic()
        self._clock: Callable[[], float] = lambda: monotonic() - began
        self._timing = timing or Timing()
        self._events: asyncio.Queue[LinkEvent] = asyncio.Queue(QUEUED_EVENTS)
        self._supervisor = Supervisor(strap_id, adapter, self._timing, self._clock, self._report)

    async def readings(self) -> AsyncGenerator[Reading, None]:
        """Never ends, and never falls silent, whatever the radio does. Closing it lets go of the strap."""
        decoder = StrapDecoder()
        connecting = asyncio.create_task(self._supervisor.run())
        try:
            while True:
                event = None
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(self._timing.tend_s):
                        event = await self._events.get()
                for reading in decoder.decode(event) if event else []:
                    yield reading
                if event or self._events.empty():  # a tick must not overtake what is queued
                    yield Tick(event.time_s if event else self._clock())
        finally:
            await abandon(connecting, STOPPING_S)

    def release(self) -> None:
        """The strap is off the body: stop its streams, disconnect, and leave it in peace to shut down."""
        self._supervisor.release.set()

    def _report(self, event: LinkEvent) -> None:
        with contextlib.suppress(asyncio.QueueFull):
            self._events.put_nowait(event)
